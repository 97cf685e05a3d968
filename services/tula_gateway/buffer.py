"""Scans on disk, from the moment they are taken until ingestion has accepted them."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from tula.blocks import to_epoch_ms
from tula.errors import TulaError
from tula_schemas.ingestion import Scan

_PAGE_BYTES = 4096
_DROPPED_AT_ONCE = 20
_TABLES = """
CREATE TABLE IF NOT EXISTS layouts (id INTEGER PRIMARY KEY, header TEXT NOT NULL UNIQUE);
CREATE TABLE IF NOT EXISTS scans (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    layout INTEGER NOT NULL REFERENCES layouts,
    time_ms INTEGER NOT NULL,
    held INTEGER NOT NULL DEFAULT 0,
    body TEXT NOT NULL
);
"""


class Stored(NamedTuple):
    id: int
    time_ms: int
    body: str


class Parcel(NamedTuple):
    """Scans that share an entity and a list of meters: one request's worth."""

    header: str
    scans: list[Stored]
    """Newest first: ingestion names the first that is too old, which then stands for the rest."""

    def request_body(self) -> str:
        scans = ",".join(scan.body for scan in self.scans)
        return f'{{"batches":[{self.header[:-1]},"scans":[{scans}]}}]}}'


class Buffer:
    """Each scan keeps the meter list it was taken with, so the map can change under a backlog."""

    def __init__(self, db: sqlite3.Connection, entity: str, meters: Sequence[str]) -> None:
        self._db = db
        header = json.dumps({"entity": entity, "meters": list(meters)})
        db.execute("INSERT OR IGNORE INTO layouts (header) VALUES (?)", [header])
        self._layout = db.execute("SELECT id FROM layouts WHERE header = ?", [header]).fetchone()[0]
        self.waiting: int = db.execute("SELECT count(*) FROM scans").fetchone()[0]
        self.dropped = 0

    def add(self, scan: Scan) -> int:
        """Returns its id once it is on the disk. When there is no room, the oldest scans go."""
        row = [self._layout, to_epoch_ms(scan.time), scan.model_dump_json(exclude_defaults=True)]
        while True:
            try:
                added = self._db.execute(
                    "INSERT INTO scans (layout, time_ms, body) VALUES (?, ?, ?)", row
                )
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_FULL or not self.waiting:
                    raise
                self._drop_oldest()
            else:
                self.waiting += 1
                assert added.lastrowid is not None
                return added.lastrowid

    def parcel(self, *, first_id: int = 0, most_bytes: int) -> Parcel | None:
        """The oldest scans from `first_id` on, apart from those that are held."""
        rows = self._db.execute(
            """SELECT header, scans.id, time_ms, body
               FROM scans CROSS JOIN layouts ON layouts.id = layout
               WHERE scans.id >= ? AND NOT held ORDER BY scans.id""",
            [first_id],
        )
        parcel, size = None, 0
        with closing(rows):
            for header, *stored in rows:
                parcel = parcel or Parcel(header, [])
                if header != parcel.header or size >= most_bytes:
                    break
                parcel.scans.append(Stored(*stored))
                size += len(parcel.scans[-1].body)
        return parcel and Parcel(parcel.header, parcel.scans[::-1])

    def remove(self, scans: Iterable[Stored]) -> None:
        self.waiting -= self._for_each("DELETE FROM scans", scans)

    def hold(self, scans: Iterable[Stored]) -> None:
        """Keep them out of the way of the others until `release`."""
        self._for_each("UPDATE scans SET held = 1", scans)

    def release(self) -> None:
        self._db.execute("UPDATE scans SET held = 0 WHERE held")

    def _for_each(self, statement: str, scans: Iterable[Stored]) -> int:
        ids = json.dumps([scan.id for scan in scans])
        where = " WHERE id IN (SELECT value FROM json_each(?))"
        return self._db.execute(statement + where, [ids]).rowcount

    def _drop_oldest(self) -> None:
        dropped = self._db.execute(
            "DELETE FROM scans WHERE id IN (SELECT id FROM scans ORDER BY id LIMIT ?)",
            [_DROPPED_AT_ONCE],
        ).rowcount
        self.waiting -= dropped
        self.dropped += dropped


@contextmanager
def open_buffer(
    path: Path, entity: str, meters: Sequence[str], *, most_bytes: int
) -> Iterator[Buffer]:
    """Locks the file against a second gateway. A failure of the disk becomes a TulaError."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TulaError(f"cannot make the folder of the buffer {path}: {error.strerror}") from None
    try:
        with closing(sqlite3.connect(path, isolation_level=None, timeout=0)) as db:
            db.executescript(
                f"""PRAGMA page_size = {_PAGE_BYTES};
                    PRAGMA locking_mode = EXCLUSIVE;
                    PRAGMA synchronous = FULL;
                    PRAGMA max_page_count = {most_bytes // _PAGE_BYTES};
                    BEGIN EXCLUSIVE; {_TABLES} COMMIT;"""
            )
            yield Buffer(db, entity, meters)
    except sqlite3.Error as error:
        busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        cause = "another gateway is using it" if busy else str(error)
        raise TulaError(f"the buffer {path} cannot be used: {cause}") from None
