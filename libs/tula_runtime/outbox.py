"""Messages stored with the transaction that caused them, so that a crash cannot lose them."""

from collections.abc import Sequence
from datetime import timedelta

from tula_runtime.database import Db
from tula_runtime.kafka import Publisher, Record


def enqueue(db: Db, records: Sequence[Record], *, delay: timedelta = timedelta(0)) -> int:
    """Any running worker publishes them within a second of `delay` passing."""
    topics, keys, payloads = ([entry[field] for entry in records] for field in range(3))
    [(entry_id,)] = db.execute(
        "INSERT INTO outbox (due_at, topics, keys, payloads)"
        " VALUES (clock_timestamp() + %s, %b::text[], %b::text[], %b::bytea[]) RETURNING id",
        [delay, topics, keys, payloads],
    ).fetchall()
    return int(entry_id)


def discard(db: Db, entry_id: int) -> None:
    db.execute("DELETE FROM outbox WHERE id = %s", [entry_id])


def publish_due(db: Db, publisher: Publisher) -> None:
    with db.transaction():
        entries = db.execute(
            """WITH taken AS (
                   DELETE FROM outbox WHERE id IN (
                       SELECT id FROM outbox WHERE due_at <= now()
                       ORDER BY id LIMIT 200 FOR UPDATE SKIP LOCKED)
                   RETURNING *)
               SELECT topics, keys, payloads FROM taken ORDER BY id""",
            binary=True,
        ).fetchall()
        publisher.deliver([Record(*each) for entry in entries for each in zip(*entry, strict=True)])
