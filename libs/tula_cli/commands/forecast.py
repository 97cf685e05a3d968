"""`tula forecast`: a day's proposed schedule from a file of past output."""

from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import click

from tula.blocks import BlockGrid
from tula.errors import InputError
from tula.kinds import Kind
from tula_cli.forecast_options import chosen, plant_of, plant_options
from tula_cli.options import DAY
from tula_cli.output import Format, format_option, note, print_rows

_COLUMNS = ("entity", "date", "block", "schedule_mw", "p10_mw", "p50_mw", "p90_mw", "method")


@click.command("forecast")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--day",
    type=DAY,
    help="The day to propose; only earlier days are used. By default the day after the last.",
)
@plant_options
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw history, proposal and actual in this .png, .svg or .pdf file.",
)
@format_option
def command(
    files: tuple[Path, ...],
    day: date | None,
    names: tuple[str, ...],
    kind: Kind | None,
    kinds_file: Path | None,
    tariff: str | None,
    capacity_mw: float | None,
    ramp_mw_per_min: float | None,
    block_minutes: int,
    plot: Path | None,
    output_format: Format,
) -> None:
    """Propose a day's schedule from past output.

    FILES have the columns entity, date, block and actual_mw, and may have kind and capacity_mw.
    A regional power committee's weekly zips will do too.
    """
    from tula.forecast.propose import NoHistoryError, propose
    from tula_files.history import read_histories
    from tula_files.official_account import read_kinds
    from tula_files.progress import progress

    plant = plant_of(tariff, capacity_mw, ramp_mw_per_min)
    kinds = read_kinds(kinds_file) if kinds_file else None
    grid = BlockGrid(block_minutes)
    histories = chosen(read_histories(files, grid, kind=kind, kinds=kinds, before=day), names)
    place = ", ".join(map(str, files))
    last_days = [history.last_known_day for history in histories if not history.is_empty]
    if not last_days:
        raise InputError(f"{place}: no actual is given")
    target = day or max(last_days) + timedelta(1)

    made, skipped = [], []
    with progress("Forecasting") as report:
        for done, history in enumerate(histories):
            report(done / len(histories))
            try:
                made.append((history, propose(history, target, plant)))
            except NoHistoryError as error:
                skipped.append(f"{error}, so it is left out")
    if not made:
        raise InputError(f"{place}: no actual is known before {target}; choose a later --day")
    for remark in (*skipped, *(f"{p.entity}: {text}" for _, p in made for text in p.notes)):
        note(remark)

    if plot is not None:
        from tula_cli.forecast_plot import MOST_PANELS, plot_proposals

        plot_proposals(plot, made[:MOST_PANELS])
        if len(made) > MOST_PANELS:
            note(f"The plot shows the first {MOST_PANELS} entities; choose others with --entity.")
    rows = (
        (p.entity, p.day, block, *(Decimal(f"{mw:.2f}") for mw in powers), p.method.value)
        for _, p in made
        for block, powers in enumerate(
            zip(p.schedule_mw, p.p10_mw, p.p50_mw, p.p90_mw, strict=True), start=1
        )
    )
    print_rows(_COLUMNS, rows, output_format)
