"""Drops old telemetry, on any edition of the database."""

from datetime import datetime

from psycopg import sql

from tula_runtime.database import Db

_ROWS_A_CALL = 100_000


def drop_older(db: Db, table: str, time_column: str, oldest: datetime) -> None:
    """Whole chunks of a hypertable; of a plain table, a bounded number of rows a call."""
    if db.execute("SELECT FROM pg_inherits WHERE inhparent = %s::regclass", [table]).rowcount:
        db.execute(
            "SELECT drop_chunks(%s::regclass, older_than => %s::timestamptz)", [table, oldest]
        )
        return
    # Entity by entity, because that is how the table's index starts.
    query = sql.SQL(
        """DELETE FROM {table} WHERE ctid = ANY(ARRAY(
               SELECT old.ctid FROM entities e, LATERAL (
                   SELECT ctid FROM {table} WHERE entity = e.entity AND {time} < %s) old
               LIMIT %s))"""
    ).format(table=sql.Identifier(table), time=sql.Identifier(time_column))
    db.execute(query, [oldest, _ROWS_A_CALL])
