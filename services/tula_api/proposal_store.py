"""Reads proposals, sets them beside the day as it goes, and turns one into a schedule."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from tula.account.requests import first_open_block
from tula.blocks import BlockGrid, midnight
from tula_runtime import outbox
from tula_runtime.database import Db, fetch_dicts, insert_rows
from tula_runtime.kafka import record
from tula_runtime.web.problems import Problem
from tula_schemas.proposals import Acceptance, DayForecast, ForecastBlock, StoredProposal
from tula_schemas.revisions import REVISIONS, Revision, Series

_PROPOSALS = """
    SELECT p.id, p.entity, p.date, p.made_at, p.known_until, p.method, p.tariff, p.notes,
           (SELECT to_jsonb(a) - 'proposal' FROM proposal_acceptances a
            WHERE a.proposal = p.id) AS acceptance
    FROM proposals p"""

_BLOCKS = """
    SELECT slot.block::integer, slot.start,
           p.proposed_mw[slot.block] AS proposed_mw, p.p10_mw[slot.block] AS p10_mw,
           p.p50_mw[slot.block] AS p50_mw, p.p90_mw[slot.block] AS p90_mw,
           round(s.value * %(per_hour)s, 3) AS schedule_mw,
           round(CASE WHEN b.start IS NULL THEN r.mean_mw ELSE b.energy_mwh * %(per_hour)s END, 3)
               AS actual_mw,
           b.start IS NULL AND r.start IS NOT NULL AS running
    FROM generate_series(%(start)s, %(end)s - %(length)s, %(length)s)
             WITH ORDINALITY AS slot (start, block)
    LEFT JOIN proposals p ON p.id = %(proposal)s
    LEFT JOIN block_series s ON s.scope = %(entity)s AND s.series = 'schedule_mwh'
          AND s.start = slot.start AND s.start >= %(start)s AND s.start < %(end)s
    LEFT JOIN blocks b ON b.entity = %(entity)s
          AND b.start = slot.start AND b.start >= %(start)s AND b.start < %(end)s
    LEFT JOIN running_blocks r ON r.entity = %(entity)s AND r.start = slot.start
    ORDER BY slot.block"""


def find(db: Db, entity: str, proposal_id: int) -> StoredProposal:
    rows = fetch_dicts(db, _PROPOSALS + " WHERE entity = %s AND id = %s", [entity, proposal_id])
    if not rows:
        raise Problem(404, f"proposal: {entity} has no proposal {proposal_id}")
    return StoredProposal(**rows[0])


def newest(db: Db, entity: str, day: date) -> StoredProposal | None:
    query = _PROPOSALS + " WHERE entity = %s AND date = %s ORDER BY id DESC LIMIT 1"
    return next((StoredProposal(**row) for row in fetch_dicts(db, query, [entity, day])), None)


def listed(
    db: Db, entities: list[str] | None, first: date, last: date, *, after_id: int, limit: int
) -> list[StoredProposal]:
    where = """ WHERE coalesce(entity = ANY(%s::text[]), true) AND date BETWEEN %s AND %s
                  AND id > %s ORDER BY id LIMIT %s"""
    rows = fetch_dicts(db, _PROPOSALS + where, [entities, first, last, after_id, limit])
    return [StoredProposal(**row) for row in rows]


def beside_actual(
    db: Db, grid: BlockGrid, entity: str, day: date, proposal: StoredProposal | None
) -> DayForecast:
    wanted = {
        "entity": entity,
        "proposal": proposal.id if proposal else None,
        "start": midnight(day),
        "end": midnight(day + timedelta(1)),
        "length": grid.length,
        "per_hour": grid.per_hour,
    }
    blocks = [ForecastBlock(**row) for row in fetch_dicts(db, _BLOCKS, wanted)]
    return DayForecast(entity=entity, date=day, proposal=proposal, blocks=blocks)


def accept(
    db: Db, grid: BlockGrid, entity: str, proposal_id: int, *, by: str, now: datetime
) -> StoredProposal:
    """Records the acceptance and queues the schedule in one transaction. A repeat does nothing."""
    with db.transaction():
        query = "SELECT FROM proposals WHERE entity = %s AND id = %s FOR UPDATE"
        db.execute(query, [entity, proposal_id])
        proposal = find(db, entity, proposal_id)
        if proposal.acceptance is not None:
            return proposal
        day = proposal.date
        if (latest := newest(db, entity, day)) and latest.id != proposal_id:
            raise Problem(409, f"proposal {latest.id} for {day} is newer; review that one")
        in_force = _revision_in_force(db, entity, day)
        # A day's first schedule revises nothing, so it needs no notice.
        is_first = in_force is None and now < midnight(day)
        first_block = 1 if is_first else first_open_block(day, now, grid)
        if first_block > grid.per_day:
            raise Problem(409, f"it is too late to revise any block of {day}")
        # It takes the number in force, and wins by being later. A higher one would outrank the
        # despatch centre's next revision, which must have the last word.
        acceptance = Acceptance(
            accepted_at=now, accepted_by=by, first_block=first_block, revision=in_force or 0
        )
        insert_rows(db, "proposal_acceptances", [{"proposal": proposal_id, **dict(acceptance)}])
        outbox.enqueue(db, [record(REVISIONS, _schedule(db, grid, proposal, acceptance))])
    return proposal.model_copy(update={"acceptance": acceptance})


def _revision_in_force(db: Db, entity: str, day: date) -> int | None:
    [(revision,)] = db.execute(
        """SELECT max(revision) FROM block_series
           WHERE scope = %s AND series = 'schedule_mwh' AND start >= %s AND start < %s""",
        [entity, midnight(day), midnight(day + timedelta(1))],
    )
    return None if revision is None else int(revision)


def _schedule(
    db: Db, grid: BlockGrid, proposal: StoredProposal, acceptance: Acceptance
) -> Revision:
    [(proposed_mw,)] = db.execute("SELECT proposed_mw FROM proposals WHERE id = %s", [proposal.id])
    open_mw: list[Decimal] = proposed_mw[acceptance.first_block - 1 :]
    return Revision(
        entity=proposal.entity,
        date=proposal.date,
        first_block=acceptance.first_block,
        revision=acceptance.revision,
        accepted_at=acceptance.accepted_at,
        sent_by=acceptance.accepted_by,
        series={Series.SCHEDULE: [grid.to_mwh(mw) for mw in open_mw]},
    )
