"""The `scans` table: a row per scan, loaded by binary COPY."""

import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from hashlib import blake2b
from zlib import crc32

from tula.blocks import from_epoch_ms
from tula.telemetry import Columns
from tula_runtime.database import Db, insert_rows
from tula_schemas.readings import Scans

# PostgreSQL's binary COPY format. Packing it here is several times quicker than psycopg's
# array adapter, which was most of the worker's time.
_COPY_HEADER = b"PGCOPY\n\xff\r\n\x00" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_POSTGRES_EPOCH_MS = 946_684_800_000
_INT4_OID = 23
_NULL = struct.pack("!i", -1)
_INT4 = struct.Struct("!ii").pack
_UINT4 = struct.Struct("!iI").pack
_TIME_AND_LAYOUT = struct.Struct("!iqiq").pack
_ARRAY_HEAD = struct.Struct("!6i").pack


@lru_cache(maxsize=20_000)
def _layout_id(meters: tuple[str, ...]) -> int:
    return int.from_bytes(blake2b("\n".join(meters).encode(), digest_size=8).digest(), signed=True)


def _array_with_nulls(values: Sequence[int | None]) -> bytes:
    elements = b"".join([_NULL if value is None else _INT4(4, value) for value in values])
    return _ARRAY_HEAD(20 + len(elements), 1, 1, _INT4_OID, len(values), 1) + elements


def _copy_rows(scans: Scans) -> Iterator[bytes]:
    name, count, layout = scans.entity.encode(), len(scans.meters), _layout_id(scans.meters)
    head = struct.pack("!hi", 6, len(name)) + name
    cells: list[int | None] = [20 + 8 * count, 1, 0, _INT4_OID, count, 1, *[4, 0] * count]
    pack_array = struct.Struct(f"!{len(cells)}i").pack
    columns = zip(scans.times_ms, scans.frequency_uhz, scans.rows_kw, strict=True)
    for time_ms, frequency_uhz, values in columns:
        cells[7::2] = values
        try:
            array = pack_array(*cells)
        except struct.error:
            array = _array_with_nulls(values)
        fields = (
            _TIME_AND_LAYOUT(8, (time_ms - _POSTGRES_EPOCH_MS) * 1000, 8, layout)
            + (_NULL if frequency_uhz is None else _INT4(4, frequency_uhz))
            + array
        )
        yield head + fields + _UINT4(4, crc32(fields))


class ScanStore:
    def __init__(self) -> None:
        self._layouts: set[tuple[str, ...]] = set()
        self._staged_on: Db | None = None

    def store(self, db: Db, messages: Sequence[Scans]) -> None:
        """Use a new store after a rollback: this one remembers what it has created."""
        if self._staged_on is not db:
            db.execute(
                "CREATE TEMP TABLE IF NOT EXISTS staged_scans (LIKE scans) ON COMMIT DELETE ROWS"
            )
            self._staged_on = db
        if new := {message.meters for message in messages} - self._layouts:
            rows = [{"layout": _layout_id(meters), "meters": meters} for meters in sorted(new)]
            insert_rows(db, "scan_layouts", rows, then="ON CONFLICT DO NOTHING")
            self._layouts |= new
        rows_bytes = b"".join([row for message in messages for row in _copy_rows(message)])
        with db.cursor().copy("COPY staged_scans FROM STDIN (FORMAT binary)") as copy:
            copy.write(_COPY_HEADER + rows_bytes + _COPY_TRAILER)
        db.execute("INSERT INTO scans SELECT * FROM staged_scans ON CONFLICT DO NOTHING")


def load(db: Db, entity: str, from_ms: int, to_ms: int) -> list[Columns]:
    """The stored scans of a span, a set of columns for each layout of meters."""
    layouts: dict[int, list[tuple[int, list[int | None], int | None]]] = defaultdict(list)
    rows = db.execute(
        """SELECT layout, (extract(epoch FROM time) * 1000)::bigint, values_kw, frequency_uhz
           FROM scans WHERE entity = %s AND time >= %s AND time < %s ORDER BY time""",
        [entity, from_epoch_ms(from_ms), from_epoch_ms(to_ms)],
        binary=True,
    )
    for row in rows.fetchall():
        layouts[row[0]].append(row[1:])
    if not layouts:
        return []
    named = db.execute(
        "SELECT layout, meters FROM scan_layouts WHERE layout = ANY(%s)", [list(layouts)]
    )
    return [
        Columns.from_rows(meters, *zip(*layouts[layout], strict=True)) for layout, meters in named
    ]


def drop_older(db: Db, oldest: datetime) -> None:
    """Whole chunks where `scans` is a hypertable; elsewhere a bounded number of rows a call."""
    if db.execute("SELECT FROM pg_inherits WHERE inhparent = 'scans'::regclass").rowcount:
        db.execute("SELECT drop_chunks('scans', older_than => %s::timestamptz)", [oldest])
    else:
        db.execute(
            """DELETE FROM scans WHERE ctid = ANY(ARRAY(
                   SELECT s.ctid FROM entities e, LATERAL (
                       SELECT ctid FROM scans WHERE entity = e.entity AND time < %s) s
                   LIMIT 200000))""",
            [oldest],
        )
