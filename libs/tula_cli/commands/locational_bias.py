"""`tula locational-bias`."""

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tula.model import MAX_POWER_MW, MAX_RATE_PAISE
from tula_cli.options import Number
from tula_cli.output import Format, format_option, note, print_json, print_rows

if TYPE_CHECKING:
    from tula.account.bias_studies import StepStudy

_COLUMNS = ("bus", "name", "role", "deviation_mw", "allocated_loss_mw", "rate_paise")


@click.command("locational-bias")
@click.argument("network")
@click.option(
    "--load-step",
    "step_mw",
    type=Number("mw", -MAX_POWER_MW, MAX_POWER_MW),
    required=True,
    help="How much more each load draws than its schedule.",
)
@click.option(
    "--rate",
    "rate_paise",
    type=Number("paise", 0, MAX_RATE_PAISE),
    required=True,
    help="The deviation rate before the bias, in paise/kWh.",
)
@click.option("--plot", type=click.Path(path_type=Path), help="Draw it to a .png, .svg or .pdf.")
@format_option
def command(
    network: str, step_mw: Decimal, rate_paise: Decimal, plot: Path | None, output_format: Format
) -> None:
    """Share the losses that deviations cause, as a rate for each bus.

    NETWORK is a pandapower case (case14) or a network file. Rupees are for a 15-minute block.
    For a day of stored charges, see `tula account bias`.
    """
    # Imported late: they take seconds, and `tula --help` loads every command.
    from tula.account.bias_studies import study_load_step
    from tula_files.networks import load_network

    study = study_load_step(load_network(network), step_mw, rate_paise)
    if plot:
        _draw(plot, study, f"{Path(network).name}, {step_mw} MW more at each load", rate_paise)
    if output_format == "json":
        print_json(study.model_dump())
        return
    rows = ([getattr(bus, column) for column in _COLUMNS] for bus in study.buses)
    print_rows(_COLUMNS, rows, output_format)
    tell = click.echo if output_format == "table" else note
    tell(
        f"\nExtra loss: {study.extra_loss_mw} MW"
        f"\nPool without the bias: Rs {study.pool_without_rs}"
        f"\nPool with the bias: Rs {study.pool_with_rs}"
    )


def _draw(path: Path, study: "StepStudy", title: str, rate_paise: Decimal) -> None:
    from tula_files.bias_plot import draw_bias

    draw_bias(
        path,
        title=f"{title}: pool Rs {study.pool_without_rs}, and Rs {study.pool_with_rs} biased",
        labels=[str(bus.bus) for bus in study.buses],
        draws=[bus.role == "load" for bus in study.buses],
        panels={
            "Deviation (MW)": [float(bus.deviation_mw) for bus in study.buses],
            "Bias (paise/kWh)": [float(bus.rate_paise - rate_paise) for bus in study.buses],
        },
    )
