"""What `tula forecast` and `tula backtest` both ask about the entities."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from tula.errors import InputError
from tula.kinds import Kind
from tula.model import MAX_POWER_MW

if TYPE_CHECKING:
    from tula.forecast.history import History
    from tula.forecast.plant import Plant

_Command = TypeVar("_Command", bound=Callable[..., None])


def _power(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    # Unlike click's own range, this refuses NaN.
    if value is not None and not 0 < value <= MAX_POWER_MW:
        raise click.BadParameter(f"must be above 0 and at most {MAX_POWER_MW}")
    return value


_OPTIONS = (
    click.option("--entity", "names", multiple=True, help="Only this entity; may be repeated."),
    click.option(
        "--kind",
        type=click.Choice([kind.value for kind in Kind]),
        callback=lambda _context, _option, value: value and Kind(value),
        help="For entities whose kind the file does not give.",
    ),
    click.option(
        "--entities",
        "kinds_file",
        type=click.Path(path_type=Path),
        metavar="CSV",
        help="The columns entity and kind; outranks the files.",
    ),
    click.option("--tariff", metavar="ID_OR_FILE", help="By default the date chooses."),
    click.option(
        "--capacity",
        "capacity_mw",
        type=float,
        callback=_power,
        metavar="MW",
        help="Outranks the file's capacity.",
    ),
    click.option(
        "--ramp",
        "ramp_mw_per_min",
        type=float,
        callback=_power,
        metavar="MW_PER_MIN",
        help="By default 1% of capacity for thermal and nuclear stations, else no limit.",
    ),
    click.option(
        "--block-minutes", type=int, default=15, show_default=True, help="The length of a block."
    ),
)


def plant_options(command: _Command) -> _Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def plant_of(tariff: str | None, capacity_mw: float | None, ramp: float | None) -> "Plant":
    from tula.forecast.plant import Plant
    from tula_files.tariffs import builtin_tariffs, load_tariff

    book, pinned = builtin_tariffs(), load_tariff(tariff) if tariff else None
    return Plant(
        tariff_on=lambda day: pinned or book.on(day), capacity_mw=capacity_mw, ramp_mw_per_min=ramp
    )


def chosen(histories: "list[History]", names: tuple[str, ...]) -> "list[History]":
    by_name = {history.entity: history for history in histories}
    for name in names:
        if name not in by_name:
            some = ", ".join(list(by_name)[:8]) + (", ..." if len(by_name) > 8 else "")
            raise InputError(f"--entity: there is no {name!r}; the entities are {some}")
    return [by_name[name] for name in dict.fromkeys(names or by_name)]
