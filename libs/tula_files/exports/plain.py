"""Tables from no known system: plants' own sheets, meter logs, and a column for each station."""

import re

from tula.register import NATIONAL_AREA
from tula.series import Quantity
from tula_files.exports.series import Export
from tula_files.exports.wide import Wide
from tula_files.source import warn
from tula_files.table.columns import Column, positions_of, split_heading

_MEANINGS = (
    (Quantity.DECLARED_CAPACITY, Column("declared_capacity_mw", aliases=("dc",))),
    (Quantity.SCHEDULE, Column("schedule_mw")),
    (Quantity.ACTUAL, Column("actual_mw", aliases=("energy", "net energy", "active energy"))),
    (Quantity.ANCILLARY, Column("ancillary_mw")),
    (Quantity.CAPACITY, Column("capacity_mw")),
    (Quantity.FREQUENCY, Column("frequency_hz")),
    (Quantity.DAY_AHEAD, Column("day_ahead_paise", aliases=("dam", "dam price"))),
    (Quantity.REAL_TIME, Column("real_time_paise", aliases=("rtm", "rtm price"))),
    (Quantity.ANCILLARY_CHARGE, Column("ancillary_charge_paise")),
    (Quantity.NORMAL_RATE, Column("normal_rate_paise")),
    (Quantity.REFERENCE_RATE, Column("reference_rate_paise")),
    (Quantity.ACP, Column("acp_paise")),
)
_SHARED_BY_AREA = {"paise", "hz"}


def plain_table(wide: Wide) -> Export:
    meanings = _meanings(wide)
    title = " ".join(wide.header.titles).lower()
    load_unit = "mwh" if re.search(r"\bmwh\b", title) else "mw"
    of_one_party = any(unit not in _SHARED_BY_AREA for _, unit in meanings.values())
    assumed = False
    found = wide.series()
    for column, series in found:
        quantity, unit = meanings.get(column.key, (None, None))
        series.quantity = quantity
        series.party = series.party or series.meter or column.group or None
        if quantity is None:
            is_total = split_heading(column.heading).stem in ("total", "grandtotal")
            series.is_detail = of_one_party or is_total or bool(series.party and meanings)
            if not series.is_detail:
                series.party = series.party or column.title
        elif unit in _SHARED_BY_AREA and not series.party and not of_one_party:
            series.area = series.area or NATIONAL_AREA
        if series.unit is None and unit in _SHARED_BY_AREA:
            series.unit = unit
        elif series.unit is None and (quantity or is_total or not series.is_detail):
            series.unit, assumed = load_unit, True
    if assumed and load_unit == "mw":
        warn(wide.table.name, "columns without a unit are taken as MW")
    return Export(wide.table.name, "table of blocks", [series for _, series in found])


def _meanings(wide: Wide) -> dict[str, tuple[Quantity, str | None]]:
    """For each party's columns, the one that best fits each quantity."""
    meanings: dict[str, tuple[Quantity, str | None]] = {}
    for group in dict.fromkeys(column.group for column in wide.columns):
        free = [column for column in wide.columns if column.group == group]
        for quantity, wanted in _MEANINGS:
            if groups := positions_of(wanted, [column.heading for column in free]):
                meanings[free.pop(groups[0][0]).key] = quantity, split_heading(wanted.name).unit
    return meanings
