"""Schedules, prices and outages: the log of revisions, and the value in force for each block."""

from collections.abc import Iterable
from datetime import timedelta

from tula.blocks import midnight
from tula.errors import InputError
from tula_runtime import redo
from tula_runtime.database import Lock, digest, hold, insert_rows
from tula_runtime.inputs import CARRIED_PRICES
from tula_runtime.redo import Span
from tula_runtime.worker.step import Work
from tula_schemas.revisions import Revision, Series

_NEWER_WINS = """WHERE (excluded.revision, excluded.accepted_at, coalesce(excluded.value, -1e9))
    > (block_series.revision, block_series.accepted_at, coalesce(block_series.value, -1e9))"""


def store(work: Work, revisions: list[Revision]) -> list[Span]:
    """Returns what must be settled again now. An area's prices queue that for every entity."""
    log = [
        {"scope": each.key, "digest": digest(each), **each.model_dump(exclude={"entity", "area"})}
        for each in revisions
    ]
    insert_rows(work.db, "revisions", log, then="ON CONFLICT DO NOTHING")
    insert_rows(
        work.db,
        "block_series",
        _block_rows(work, revisions),
        replace_on=("scope", "start", "series"),
        then=_NEWER_WINS,
    )
    _queue_areas(work, [each for each in revisions if each.area is not None])
    return [_span(work, each) for each in revisions if each.entity is not None]


def _block_rows(work: Work, revisions: Iterable[Revision]) -> list[dict[str, object]]:
    """One row a block and series, since an upsert cannot touch a row twice."""
    best: dict[tuple[object, ...], tuple[tuple[object, ...], dict[str, object]]] = {}
    for each in revisions:
        for series, values in each.series.items():
            if each.first_block + len(values) - 1 > work.grid.per_day:
                raise InputError(f"{series} runs past block {work.grid.per_day}")
            for block, value in enumerate(values, each.first_block):
                key = (each.key, each.date, block, series)
                rank = (each.revision, each.accepted_at, value is not None, value or 0)
                if key not in best or best[key][0] < rank:
                    row = {
                        "scope": each.key,
                        "start": work.grid.start(each.date, block),
                        "series": series,
                        "block": block,
                        "value": value,
                        "revision": each.revision,
                        "accepted_at": each.accepted_at,
                    }
                    best[key] = (rank, row)
    return [row for _, row in best.values()]


def _span(work: Work, revision: Revision) -> Span:
    # The day's mean price, which every block may use, follows the day-ahead prices.
    first_block = 1 if Series.DAY_AHEAD in revision.series else revision.first_block
    next_day = midnight(revision.date + timedelta(days=1))
    return Span(revision.key, work.grid.start(revision.date, first_block), next_day)


def _queue_areas(work: Work, revisions: list[Revision]) -> None:
    if not revisions:
        return
    hold(work.db, Lock.REGISTER)  # or an entity being added could miss the change
    work.register.refresh(work.db)
    for area in {each.area for each in revisions}:
        spans = [_area_span(work, each) for each in revisions if each.area == area]
        first, last = min(s.from_start for s in spans), max(s.to_start for s in spans)
        entities = (each for each in work.register.entities.values() if each.price_area == area)
        redo.request(work.db, "settlement", (Span(each.id, first, last) for each in entities))


def _area_span(work: Work, revision: Revision) -> Span:
    """A price also stands in on later days, up to the next that has all of its own."""
    span = _span(work, revision)
    for series in revision.series.keys() & set(CARRIED_PRICES):
        complete_day = work.db.execute(
            """SELECT min(start) FROM block_series
               WHERE scope = %s AND series = %s AND start >= %s AND value IS NOT NULL
               GROUP BY start::date HAVING count(*) = %s ORDER BY 1 LIMIT 1""",
            [span.entity, series.value, span.to_start, work.grid.per_day],
        ).fetchone()
        span = span._replace(to_start=complete_day[0] if complete_day else redo.END)
    return span
