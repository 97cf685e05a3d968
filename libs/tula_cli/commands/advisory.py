"""`tula advisory`: the running advisory's controls, through the REST API."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import click

from tula.blocks import IST
from tula.model import MAX_POWER_MW
from tula_cli.client import Client, entity_path
from tula_cli.options import DAY, Number
from tula_cli.output import Format, format_option, note, print_json, print_rows
from tula_schemas.setpoints import (
    AdvisoryStatus,
    BlockGain,
    DayGain,
    Earnings,
    RecordedCommand,
    ResourceMove,
    UnitSetpoint,
)

_COMMAND_COLUMNS = ("id", "given_at", "given_by", "put_in", "band_mw", "note")


@click.group("advisory")
def command() -> None:
    """Watch and command the running set-point advisory. For a recorded file, see `advise`."""


@command.command()
@click.argument("entity")
@format_option
def status(entity: str, output_format: Format) -> None:
    """Show the latest advice: a row for each unit or, for a buyer, each resource to move."""
    with Client() as client:
        document = client.get(entity_path(entity, "/advisory"))
    if output_format == "json":
        print_json(document)
        return
    state = AdvisoryStatus.model_validate(document)
    ordered = "held out by an emergency" if state.held_out else "in" if state.put_in else "out"
    note(f"{entity}: {ordered}, {state.policy} policy, band ±{state.band_mw:g} MW")
    if (setpoint := state.setpoint) is None:
        note("There is no set-point yet.")
        return
    life = f"expires in {setpoint.expires_in_s:.0f} s" if setpoint.expires_in_s else "EXPIRED"
    note(f"{setpoint.mode} ({setpoint.reason}) at {setpoint.issued_at:%Y-%m-%d %H:%M:%S}; {life}")
    if setpoint.units:
        _print(tuple(UnitSetpoint.model_fields), setpoint.units, output_format)
    else:
        _print(tuple(ResourceMove.model_fields), setpoint.moves, output_format)


@command.command("set")
@click.argument("entity")
@click.option("--in/--out", "put_in", default=None, help="Put the advisory in or take it out.")
@click.option(
    "--band", type=Number("mw", 0, MAX_POWER_MW), help="The largest correction, either way."
)
@click.option("--note", "text", help="Kept with the command.")
@format_option
def give(
    entity: str, put_in: bool | None, band: Decimal | None, text: str | None, output_format: Format
) -> None:
    """Put the advisory in or out, or set its band."""
    if put_in is None and band is None:
        raise click.UsageError("give --in, --out or --band")
    body = {"put_in": put_in, "band_mw": None if band is None else float(band), "note": text}
    with Client() as client:
        recorded = client.post(entity_path(entity, "/advisory/commands"), body)
    _print(_COMMAND_COLUMNS, [RecordedCommand.model_validate(recorded)], output_format)


@command.command()
@click.argument("entity")
@format_option
def commands(entity: str, output_format: Format) -> None:
    """List the commands given, newest first."""
    with Client() as client:
        given = list(client.items(entity_path(entity, "/advisory/commands")))
    _print(_COMMAND_COLUMNS, map(RecordedCommand.model_validate, given), output_format)


@command.command()
@click.argument("entity")
@click.option("--from", "first", type=DAY, help="The first day; today if left out.")
@click.option("--to", "last", type=DAY, help="The last day; the first if left out.")
@click.option("--by", type=click.Choice(["block", "day"]), default="day", show_default=True)
@format_option
def earnings(
    entity: str, first: date | None, last: date | None, by: str, output_format: Format
) -> None:
    """Show what the correction itself earned after fuel. Here positive rupees are gained."""
    days = {"from": first or datetime.now(IST).date(), "to": last}
    with Client() as client:
        earned = Earnings(**client.get(entity_path(entity, "/advisory/earnings"), days))
    if by == "day":
        _print(tuple(DayGain.model_fields), earned.days, output_format)
    else:
        _print(tuple(BlockGain.model_fields), earned.blocks, output_format)


def _print(columns: Sequence[str], models: Iterable[Any], output_format: Format) -> None:
    def cell(value: object) -> object:
        rounds = output_format == "table" and isinstance(value, float)
        return Decimal(f"{value:.2f}") if rounds else value

    rows = [[cell(getattr(model, column)) for column in columns] for model in models]
    print_rows(columns, rows, output_format)
