"""Closed blocks: what they are made from, and a new version whenever that changes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta

from tula.blocks import BlockGrid, midnight
from tula.errors import InputError
from tula.metering import NET_METER, MeterRecord, meter_block
from tula.telemetry import Total
from tula_runtime.database import Db, Slot, digest, insert_rows, slot_arrays
from tula_runtime.redo import Span
from tula_runtime.worker.step import Work
from tula_schemas.blocks import BLOCKS, ClosedBlock, ClosedBlocks
from tula_schemas.readings import MeterRecords

Totals = dict[str, Total]


def store_records(db: Db, grid: BlockGrid, messages: Iterable[MeterRecords]) -> set[Slot]:
    rows, slots = [], set()
    for log in messages:
        if log.first_block + len(log.energy_mwh) - 1 > grid.per_day:
            raise InputError(f"the records run past block {grid.per_day}")
        values = zip(log.energy_mwh, log.frequency_hz, strict=True)
        for block, (energy_mwh, frequency_hz) in enumerate(values, log.first_block):
            start = grid.start(log.date, block)
            slots.add((log.entity, start))
            rows.append(
                {
                    "entity": log.entity,
                    "start": start,
                    "meter": log.meter or NET_METER,
                    "revision": log.revision,
                    "accepted_at": log.accepted_at,
                    "energy_mwh": energy_mwh,
                    "frequency_hz": frequency_hz,
                }
            )
    insert_rows(db, "meter_records", rows, then="ON CONFLICT DO NOTHING")
    return slots


def store_telemetry(db: Db, telemetry: dict[Slot, Totals]) -> set[Slot]:
    """Returns the gaps: blocks of the same days that lie between two with scans and have none."""
    if not telemetry:
        return set()
    rows = [{"entity": e, "start": start, "totals": t} for (e, start), t in telemetry.items()]
    insert_rows(db, "block_telemetry", rows, replace_on=("entity", "start"))
    days = list({(entity, midnight(start.date())) for entity, start in telemetry})
    gaps = db.execute(
        """SELECT day.entity, gap.start
           FROM unnest(%b::text[], %b::timestamptz[]) AS day (entity, start),
                (SELECT block_minutes * interval '1 minute' AS length FROM installation) block,
           LATERAL (SELECT min(start) AS first, max(start) AS last FROM block_telemetry
                    WHERE entity = day.entity
                      AND start >= day.start AND start < day.start + interval '24 hours'
                    HAVING max(start) - min(start) >= count(*) * block.length) seen,
                generate_series(seen.first, seen.last, block.length) AS gap (start)
           WHERE NOT EXISTS (
               SELECT FROM block_versions
               WHERE entity = day.entity AND start = gap.start OFFSET 0)""",
        slot_arrays(days),
    )
    return set(gaps.fetchall())


def closed_from_scans(db: Db, slots: Sequence[Slot]) -> list[Slot]:
    if not slots:
        return []
    return db.execute(
        """SELECT t.* FROM unnest(%b::text[], %b::timestamptz[]) AS wanted (entity, start),
           LATERAL (SELECT entity, start FROM block_telemetry
                    WHERE entity = wanted.entity AND start = wanted.start LIMIT 1) t""",
        slot_arrays(slots),
    ).fetchall()


def never_closed(
    db: Db, entities: list[str], first: datetime, last: datetime, length: timedelta
) -> set[Slot]:
    """Blocks from `first` to `last` for which live entities were expected to send scans."""
    rows = db.execute(
        """SELECT e.entity, due.start
           FROM entities e, generate_series(%s::timestamptz, %s, %s) AS due (start)
           WHERE e.entity = ANY(%b) AND due.start >= e.live_since AND NOT EXISTS (
               SELECT FROM block_versions
               WHERE entity = e.entity AND start = due.start OFFSET 0)""",
        [first, last, length, entities],
    )
    return set(rows.fetchall())


def blocks_within(db: Db, spans: Iterable[Span]) -> set[Slot]:
    query = (
        "SELECT entity, start FROM block_versions WHERE entity = %s AND start >= %s AND start < %s"
    )
    return {slot for span in spans for slot in db.execute(query, span)}


def close_blocks(work: Work, slots: Collection[Slot], telemetry: dict[Slot, Totals]) -> None:
    """Store and publish each block that differs from its last version.

    `telemetry` saves reading back what has just been stored.
    """
    if not slots:
        return
    ordered = sorted(slots)
    records = _records(work.db, ordered)
    stored = work.db.execute(
        """SELECT coalesce(last.version, 0), last.digest,
                  (SELECT totals FROM block_telemetry
                   WHERE wanted.unknown AND entity = wanted.entity AND start = wanted.start)
           FROM unnest(%b::text[], %b::timestamptz[], %b::boolean[])
                WITH ORDINALITY AS wanted (entity, start, unknown, position)
           LEFT JOIN LATERAL (SELECT version, digest FROM block_versions
                              WHERE entity = wanted.entity AND start = wanted.start
                              ORDER BY version DESC LIMIT 1) last ON true
           ORDER BY position""",
        [*slot_arrays(ordered), [slot not in telemetry for slot in ordered]],
    ).fetchall()
    rows = []
    closed: dict[tuple[str, date], list[ClosedBlock]] = defaultdict(list)
    for slot, (version, last_digest, stored_totals) in zip(ordered, stored, strict=True):
        entity, start = slot
        day, block = work.grid.locate(start)
        totals = telemetry.get(slot) or {k: Total(*v) for k, v in (stored_totals or {}).items()}
        metered = meter_block(
            work.register.entities[entity], day, totals, records[slot], grid=work.grid
        )
        content = {
            "energy_mwh": metered.energy_mwh,
            "frequency_hz": metered.frequency_hz,
            "quality": metered.quality,
            "coverage": metered.coverage,
            "sources": metered.sources,
            "meters": dict(sorted(metered.meters.items())),
        }
        if (new_digest := digest(content)) != last_digest:
            row = content | {"block": block, "version": version + 1, "digest": new_digest}
            rows.append(row | {"entity": entity, "start": start, "date": day})
            closed[entity, day].append(ClosedBlock.model_validate(row))
    insert_rows(work.db, "block_versions", rows)
    for (entity, day), blocks in closed.items():
        work.publish(BLOCKS, ClosedBlocks(entity=entity, date=day, blocks=blocks))


def _records(db: Db, slots: Sequence[Slot]) -> dict[Slot, dict[str, MeterRecord]]:
    records: dict[Slot, dict[str, MeterRecord]] = defaultdict(dict)
    rows = db.execute(
        """SELECT r.* FROM unnest(%b::text[], %b::timestamptz[]) AS wanted (entity, start),
           LATERAL (SELECT DISTINCT ON (meter) entity, start, meter, energy_mwh, frequency_hz
                    FROM meter_records WHERE entity = wanted.entity AND start = wanted.start
                    ORDER BY meter, revision DESC, accepted_at DESC) r""",
        slot_arrays(slots),
    )
    for entity, start, meter, energy_mwh, frequency_hz in rows:
        records[entity, start][meter] = MeterRecord(energy_mwh, frequency_hz)
    return records
