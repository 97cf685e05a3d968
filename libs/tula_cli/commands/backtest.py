"""`tula backtest`: how the forecast would have done on a user's own history."""

import math
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tula.blocks import BlockGrid
from tula.errors import InputError
from tula.kinds import Kind
from tula_cli.forecast_options import chosen, plant_of, plant_options
from tula_cli.options import DAY
from tula_cli.output import Format, format_option, note, print_rows

if TYPE_CHECKING:
    from tula.forecast.backtest import Score

_COLUMNS = (
    "group",
    "entities",
    "forecast",
    "error",
    "vs_polynomial",
    "vs_yesterday",
    "loss_rs",
    "coverage",
)
_DEFAULT_DAYS = 7


@click.command("backtest")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--from", "first", type=DAY, help="By default a week before --to.")
@click.option("--to", "last", type=DAY, help="By default the last day.")
@click.option(
    "--made-at",
    type=click.DateTime(["%H:%M"]),
    metavar="HH:MM",
    help="See the day before only up to this time, as the daily service does.",
)
@click.option(
    "--by", type=click.Choice(["class", "entity"]), default="class", help="What a group is."
)
@plant_options
@format_option
def command(
    files: tuple[Path, ...],
    first: date | None,
    last: date | None,
    made_at: datetime | None,
    by: str,
    kinds_file: Path | None,
    names: tuple[str, ...],
    kind: Kind | None,
    tariff: str | None,
    capacity_mw: float | None,
    ramp_mw_per_min: float | None,
    block_minutes: int,
    output_format: Format,
) -> None:
    """Score the forecast on past days, against simple rivals.

    Each day is forecast from earlier days only. FILES are as for `tula forecast`.
    """
    from tula.forecast.backtest import backtest, by_family, combined
    from tula_files.history import read_histories
    from tula_files.official_account import read_kinds
    from tula_files.progress import progress

    plant = plant_of(tariff, capacity_mw, ramp_mw_per_min)
    kinds = read_kinds(kinds_file) if kinds_file else None
    histories = read_histories(files, BlockGrid(block_minutes), kind=kind, kinds=kinds)
    histories = [history for history in chosen(histories, names) if not history.is_empty]
    if not names:
        # A link's flow changes direction, so it has no mean output to scale its error by.
        histories = [history for history in histories if history.kind is not Kind.INTER_REGIONAL]
    if not histories:
        raise InputError("the files hold no actual of a station or a buyer")
    last_day = last or max(history.last_known_day for history in histories)
    first_day = first or _week_to(last_day)
    if first_day > last_day:
        raise InputError(f"--from {first_day} is after the last day, {last_day}")

    scores = []
    with progress("Backtesting") as report:
        for done, history in enumerate(histories):
            report(done / len(histories))
            days = [day for day in history.days if first_day <= day <= last_day]
            if score := backtest(history, days, plant, made_at=made_at.time() if made_at else None):
                scores.append(score)
    if not scores:
        raise InputError(
            f"from {first_day} to {last_day} no entity has both output and an earlier day"
        )
    note(f"Scored {len(scores)} entities from {first_day} to {last_day}.")
    if left_out := len(histories) - len(scores):
        note(f"Left out {left_out} with next to no output on those days, or no earlier day.")
    groups = [*(scores if by == "entity" else by_family(scores)), combined("all", scores)]
    rows = [row for group in groups for row in _rows(group)]
    print_rows(_COLUMNS, rows, output_format)


def _week_to(last_day: date) -> date:
    return last_day - min(timedelta(_DEFAULT_DAYS - 1), last_day - date.min)


def _rows(score: "Score") -> Iterator[tuple[object, ...]]:
    from tula.forecast.backtest import CONTENDERS

    errors = dict(zip(CONTENDERS, map(float, score.error), strict=True))
    rivals = (errors["polynomial"], errors["yesterday"])
    for (name, error), loss_rs in zip(errors.items(), score.loss_rs, strict=True):
        yield (
            score.name,
            score.entities,
            name,
            Decimal(f"{error:.4f}"),
            *(Decimal(f"{error / rival:.3f}") if rival > 1e-9 else None for rival in rivals),
            None if math.isnan(loss_rs) else Decimal(round(loss_rs)),
            Decimal(f"{score.coverage:.3f}") if name == "p50" else None,
        )
