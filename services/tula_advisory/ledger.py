"""The energy that the correction put into each block, and the rupees that it earned there."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import islice

from pydantic import TypeAdapter

from tula.advisory.earnings import CorrectedBlock, correction_earnings
from tula.blocks import midnight
from tula.charges import ZERO, BlockInput
from tula.errors import InputError
from tula_advisory.station import Addition
from tula_runtime.database import Db, insert_rows
from tula_runtime.worker.step import Work

# Pricing a day takes some milliseconds, and set-points wait behind it.
_DAYS_PER_TICK = 8
_INPUTS = TypeAdapter(BlockInput)


def add(work: Work, additions: Sequence[Addition]) -> None:
    """One addition at most for each block."""
    rows = [
        {
            "entity": each.entity,
            "start": each.start,
            "date": day,
            "block": block,
            "correction_mwh": each.correction_mwh,
            "fuel_rs": each.fuel_rs,
            "confirmed": each.confirmed,
            "stale": True,
        }
        for each in additions
        for day, block in [work.grid.locate(each.start)]
    ]
    then = """ON CONFLICT (entity, start) DO UPDATE SET
                  correction_mwh = correction_blocks.correction_mwh + excluded.correction_mwh,
                  fuel_rs = correction_blocks.fuel_rs + excluded.fuel_rs,
                  confirmed = correction_blocks.confirmed AND excluded.confirmed, stale = true"""
    insert_rows(work.db, "correction_blocks", rows, then=then)


def mark_stale(db: Db, days: Collection[tuple[str, date]]) -> None:
    """One marked block is enough to have its whole day priced again."""
    db.execute(
        """UPDATE correction_blocks c SET stale = true
           FROM unnest(%b::text[], %b::timestamptz[]) AS day (entity, start),
           LATERAL (SELECT min(start) AS start FROM correction_blocks
                    WHERE entity = day.entity AND start >= day.start
                      AND start < day.start + interval '24 hours') first
           WHERE c.entity = day.entity AND c.start = first.start AND NOT c.stale""",
        [[entity for entity, _ in days], [midnight(day) for _, day in days]],
    )


def price_stale_days(work: Work) -> None:
    stale = work.db.execute(
        "SELECT entity, date FROM correction_blocks WHERE stale AND start <= %s ORDER BY start",
        [work.now - work.grid.length],
    )
    ours = (day for day in dict.fromkeys(stale) if work.owns(day[0]))
    for entity, day in islice(ours, _DAYS_PER_TICK):
        _price_day(work, entity, day)


def _price_day(work: Work, entity: str, day: date) -> None:
    """From the inputs that settlement stored, so that the gain agrees with the bill."""
    span = {"entity": entity, "from": midnight(day), "to": midnight(day + timedelta(days=1))}
    rows = work.db.execute(
        """SELECT s.start, s.inputs::text, c.correction_mwh, c.fuel_rs, c.deviation_rs, c.gain_rs
           FROM settlements s LEFT JOIN correction_blocks c USING (entity, start)
           WHERE s.entity = %(entity)s AND s.start >= %(from)s AND s.start < %(to)s
           ORDER BY s.start""",
        span,
    ).fetchall()
    blocks = [
        CorrectedBlock(_INPUTS.validate_json(inputs), *(() if mwh is None else (mwh, fuel_rs)))
        for _, inputs, mwh, fuel_rs, *_ in rows
    ]
    tariff_on = partial(work.register.tariff_on, work.register.entities[entity])
    try:
        earnings = correction_earnings(blocks, tariff_on, grid=work.grid)
    except InputError:
        earnings = []  # No tariff covers the day, so its blocks are pending too.
    changed = [
        {
            "entity": entity,
            "start": start,
            "date": day,
            "block": earned.block,
            "correction_mwh": ZERO,
            "fuel_rs": ZERO,
            "confirmed": True,
            "stale": False,
            "deviation_rs": earned.deviation_rs,
            "gain_rs": earned.gain_rs,
        }
        for (start, _, mwh, _, *stored), earned in zip(rows, earnings, strict=False)
        # A block without any correction gains only where an earlier one broke a sign run.
        if [earned.deviation_rs, earned.gain_rs] != stored and (mwh is not None or earned.gain_rs)
    ]
    then = """ON CONFLICT (entity, start) DO UPDATE SET
                  deviation_rs = excluded.deviation_rs, gain_rs = excluded.gain_rs"""
    insert_rows(work.db, "correction_blocks", changed, then=then)
    work.db.execute(
        """UPDATE correction_blocks SET stale = false
           WHERE entity = %(entity)s AND start >= %(from)s AND start < %(to)s
             AND stale AND start <= %(ended)s""",
        span | {"ended": work.now - work.grid.length},
    )
