"""Statements: sums of charges by entity and period."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from tula.blocks import BlockGrid
from tula.model import Model
from tula.periods import Period
from tula_api.dependencies import DayRange
from tula_runtime.database import Db, fetch_dicts
from tula_runtime.day_sums import DAY_SUMS


class Statement(Model):
    """One entity's period. Energies and rupees count settled blocks only."""

    entity: str
    first_day: date
    last_day: date
    settled_blocks: int
    pending_blocks: int
    """Closed, but waiting for a schedule, a rate or a reading."""
    absent_blocks: int
    """Of which nothing is known: not yet closed, or never sent."""
    estimated_blocks: int
    schedule_mwh: Decimal
    actual_mwh: Decimal
    deviation_mwh: Decimal
    base_rs: Decimal
    additional_rs: Decimal
    sign_rs: Decimal
    payable_rs: Decimal
    """The sum of the blocks in which the entity pays."""
    receivable_rs: Decimal
    """The sum of the blocks in which it is paid, as a positive amount."""
    net_rs: Decimal
    """Payable less receivable."""


class FleetTotal(Model):
    """One period's statements added up. Sellers' and buyers' energies do not add."""

    first_day: date
    last_day: date
    entities: int
    settled_blocks: int
    pending_blocks: int
    absent_blocks: int
    estimated_blocks: int
    base_rs: Decimal
    additional_rs: Decimal
    sign_rs: Decimal
    payable_rs: Decimal
    receivable_rs: Decimal
    net_rs: Decimal


_ADDED = [name for name in FleetTotal.model_fields if name.endswith(("_blocks", "_rs"))]

# `daily_totals` serves every day that has not changed since the moment; the rest are added afresh.
_STATEMENTS = f"""
    WITH changed AS MATERIALIZED (
        SELECT DISTINCT entity, date FROM settlement_versions
        WHERE (SELECT max(settled_at) FROM settlement_versions) > %(as_of)s  -- mostly not: no scan
          AND settled_at > %(as_of)s AND start >= %(start)s AND start < %(end)s
          AND (%(entities)s::text[] IS NULL OR entity = ANY(%(entities)s))
    ), days AS (
        SELECT entity, date, settled_blocks, pending_blocks, estimated_blocks, schedule_mwh,
               actual_mwh, deviation_mwh, base_rs, additional_rs, sign_rs, payable_rs,
               receivable_rs, net_rs
        FROM daily_totals
        WHERE date BETWEEN %(first)s AND %(last)s
          AND (%(entities)s::text[] IS NULL OR entity = ANY(%(entities)s))
          AND (entity, date) NOT IN (SELECT entity, date FROM changed)
        UNION ALL
        SELECT c.entity, c.date, sums.* FROM changed c, LATERAL (
            SELECT {DAY_SUMS}
            FROM (SELECT DISTINCT ON (start) * FROM settlement_versions
                  WHERE entity = c.entity AND settled_at <= %(as_of)s
                    AND start >= c.date::timestamptz AND start < (c.date + 1)::timestamptz
                  ORDER BY start DESC, version DESC) stood
            HAVING count(*) > 0) sums
    )
    SELECT entity, date_trunc(%(period)s, date::timestamp)::date AS first_day,
           sum(settled_blocks)::int AS settled_blocks, sum(pending_blocks)::int AS pending_blocks,
           sum(estimated_blocks)::int AS estimated_blocks, sum(schedule_mwh) AS schedule_mwh,
           sum(actual_mwh) AS actual_mwh, sum(deviation_mwh) AS deviation_mwh,
           sum(base_rs) AS base_rs, sum(additional_rs) AS additional_rs, sum(sign_rs) AS sign_rs,
           sum(payable_rs) AS payable_rs, sum(receivable_rs) AS receivable_rs, sum(net_rs) AS net_rs
    FROM days GROUP BY 1, 2"""


def whole_periods(period: Period, days: DayRange) -> DayRange:
    return DayRange(period.first_day(days.first), period.last_day(days.last))


def load_statements(
    db: Db,
    grid: BlockGrid,
    period: Period,
    days: DayRange,
    *,
    entities: Collection[str] | None,
    as_of: datetime,
) -> list[Statement]:
    """Of each period that `days` touches, by period and entity. One with no block is left out."""
    days = whole_periods(period, days)
    parameters = {
        "period": period.value,
        "first": days.first,
        "last": days.last,
        "start": days.start,
        "end": days.end,
        "as_of": as_of,
        "entities": None if entities is None else list(entities),
    }
    statements = []
    for row in fetch_dicts(db, _STATEMENTS, parameters):
        last_day = period.last_day(row["first_day"])
        blocks = ((last_day - row["first_day"]).days + 1) * grid.per_day
        absent_blocks = blocks - row["settled_blocks"] - row["pending_blocks"]
        statements.append(Statement(**row, last_day=last_day, absent_blocks=absent_blocks))
    return sorted(statements, key=lambda each: (each.first_day, each.entity))


def fleet_totals(statements: Sequence[Statement]) -> list[FleetTotal]:
    """`statements` are in the order of their periods."""
    totals = []
    for (first_day, last_day), grouped in groupby(statements, lambda s: (s.first_day, s.last_day)):
        group = list(grouped)
        sums = {name: sum(getattr(each, name) for each in group) for name in _ADDED}
        totals.append(
            FleetTotal(first_day=first_day, last_day=last_day, entities=len(group), **sums)
        )
    return totals
