"""Versions of blocks' charges: as they stood at a moment, and as they changed."""

from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from typing import Any

from psycopg import sql

from tula_runtime.database import Db, fetch_dicts
from tula_schemas.settlements import SettledBlock

_COLUMNS = sql.SQL(", ").join(map(sql.Identifier, SettledBlock.model_fields))


class BlockChange(SettledBlock):
    """A block's charge beside an earlier one."""

    previous_net_rs: Decimal | None
    """Null if there was none, or it was pending."""
    difference_rs: Decimal
    """What to add to the account: `net_rs` less `previous_net_rs`, null counting as nothing."""


class FeedEntry(BlockChange):
    sequence: int
    """Rises with every change and is never used twice; it may skip numbers."""


def difference(row: dict[str, Any], previous_net_rs: Decimal | None) -> dict[str, Any]:
    """The fields that make `row` a `BlockChange`."""
    nothing = Decimal("0.00")
    difference_rs = (row["net_rs"] or nothing) - (previous_net_rs or nothing)
    return row | {"previous_net_rs": previous_net_rs, "difference_rs": difference_rs}


def load_blocks(
    db: Db, entity: str, start: datetime, end: datetime, *, as_of: datetime, most: int | None = None
) -> list[dict[str, Any]]:
    """The fields of `SettledBlock`, in time order."""
    query = sql.SQL(
        """SELECT DISTINCT ON (start) {} FROM settlement_versions
           WHERE entity = %s AND start >= %s AND start < %s AND settled_at <= %s
           ORDER BY start, version DESC LIMIT %s"""
    ).format(_COLUMNS)
    return fetch_dicts(db, query, [entity, start, end, as_of, most])


def last_sequence(db: Db, as_of: datetime) -> int:
    """Of the changes made up to a moment; 0 if there are none."""
    row = db.execute(
        """SELECT seq FROM settlement_versions WHERE settled_at <= %s
           ORDER BY settled_at DESC, seq DESC LIMIT 1""",
        [as_of],
    ).fetchone()
    return int(row[0]) if row else 0


def load_changes(
    db: Db, entities: Collection[str] | None, *, after: int, through: int, most: int
) -> list[FeedEntry]:
    query = sql.SQL(
        """SELECT {}, seq AS sequence,
                  (SELECT net_rs FROM settlement_versions p
                   WHERE p.entity = s.entity AND p.start = s.start AND p.version = s.version - 1
                  ) AS previous_net_rs
           FROM settlement_versions s
           WHERE seq > %(after)s AND seq <= %(through)s
             AND (%(entities)s::text[] IS NULL OR entity = ANY(%(entities)s))
           ORDER BY seq LIMIT %(most)s"""
    ).format(_COLUMNS)
    chosen = None if entities is None else list(entities)
    rows = fetch_dicts(
        db, query, {"after": after, "through": through, "entities": chosen, "most": most}
    )
    return [FeedEntry(**difference(row, row["previous_net_rs"])) for row in rows]
