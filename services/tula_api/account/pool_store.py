"""The pool's entries, from the newest settlements."""

from collections.abc import Sequence
from datetime import date

from tula.account.bias_studies import PoolBlock
from tula.account.pool import Entry, PoolPeriod
from tula_api.dependencies import DayRange
from tula_runtime.database import Db
from tula_runtime.web.problems import BadField

_MOST_ENTRIES = 200_000
_BLOCKS = """
    SELECT entity, date, block, greatest(net_rs, 0.00), greatest(-net_rs, 0.00),
           (net_rs IS NULL)::int
    FROM settlements WHERE entity = ANY(%(parties)s) AND start >= %(start)s AND start < %(end)s
    LIMIT %(limit)s"""
_DAYS = """
    SELECT entity, date, NULL, payable_rs, receivable_rs, pending_blocks FROM daily_totals
    WHERE entity = ANY(%(parties)s) AND date BETWEEN %(first)s AND %(last)s LIMIT %(limit)s"""


def load_entries(db: Db, parties: Sequence[str], days: DayRange, by: PoolPeriod) -> list[Entry]:
    bounds = {"first": days.first, "last": days.last, "start": days.start, "end": days.end}
    rows = db.execute(
        _BLOCKS if by == "block" else _DAYS,
        bounds | {"parties": list(parties), "limit": _MOST_ENTRIES + 1},
    ).fetchall()
    if len(rows) > _MOST_ENTRIES:
        raise BadField("to", f"the account would pass {_MOST_ENTRIES} entries; ask for fewer days")
    return [Entry(*row) for row in rows]


def load_settled_blocks(db: Db, parties: Sequence[str], day: date) -> list[PoolBlock]:
    days = DayRange(day, day)
    rows = db.execute(
        """SELECT entity, block, schedule_mwh, deviation_mwh, net_rs, sign_rs FROM settlements
           WHERE entity = ANY(%s) AND start >= %s AND start < %s AND net_rs IS NOT NULL
           ORDER BY start, entity""",
        [list(parties), days.start, days.end],
    )
    return [PoolBlock(*row) for row in rows]
