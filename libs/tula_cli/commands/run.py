"""`tula run`."""

import importlib

import click

SERVICES = (
    "ingestion",
    "aggregation",
    "settlement",
    "advisory",
    "alerting",
    "api",
    "forecast",
    "gateway",
)


@click.command("run")
@click.argument("service", type=click.Choice(SERVICES))
def command(service: str) -> None:
    """Run one service, set up by TULA_* variables."""
    importlib.import_module(f"tula_{service}.service").main()
