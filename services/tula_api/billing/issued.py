"""Weekly statements once issued. A revision is frozen; a later correction is the next one."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from tula.account.payment import due_date, late_surcharge_rs
from tula.blocks import BlockGrid
from tula.periods import Period
from tula_api.billing.totals import Statement, load_statements
from tula_api.dependencies import DayRange
from tula_runtime.database import Db, fetch_dicts


class StatementRevision(Statement):
    """The whole week as this revision has it, and how that differs from the one before."""

    revision: int
    """0 is the original."""
    status: Literal["issued", "draft"]
    """A draft shows the corrections since the last issue, and moves until it is issued."""
    changed_blocks: int
    """Blocks whose schedule, actual or rupees differ from the revision before."""
    difference_rs: Decimal
    """What this revision bills: its `net_rs` less that of the one before."""
    as_of: datetime
    """Its blocks are the versions that stood at this moment."""
    issued_at: datetime | None = None
    issued_on: date | None = None
    issued_by: str | None = None
    note: str | None = None
    due_on: date | None = None
    paid_on: date | None = None
    """The day for which `late_surcharge_rs` is worked out. Tula keeps no record of payments."""
    late_surcharge_rs: Decimal | None = None
    """On a payable `difference_rs`, if all of it is paid on `paid_on`."""

    def paid(self, day: date) -> "StatementRevision":
        if self.issued_on is None:
            return self
        due_on = due_date(self.issued_on)
        surcharge_rs = late_surcharge_rs(self.difference_rs, due=due_on, until=day)
        terms = {"due_on": due_on, "paid_on": day, "late_surcharge_rs": surcharge_rs}
        return self.model_copy(update=terms)


_REVISIONS = """
    SELECT * FROM issued_statements WHERE issued_at <= %(as_of)s AND (first_day, entity) IN (
        SELECT first_day, entity FROM issued_statements
        WHERE revision = 0 AND issued_at <= %(as_of)s AND first_day BETWEEN %(first)s AND %(last)s
          AND (%(entities)s::text[] IS NULL OR entity = ANY(%(entities)s))
          AND (first_day, entity COLLATE "C") >= (%(from_week)s, %(from_entity)s)
        ORDER BY first_day, entity COLLATE "C" LIMIT %(most)s)
    ORDER BY first_day, entity COLLATE "C", revision"""

_CHANGED_BLOCKS = """
    SELECT issued.entity, issued.first_day, count(*)
    FROM unnest(%(entities)s::text[], %(weeks)s::date[], %(moments)s::timestamptz[])
         AS issued (entity, first_day, as_of),
    LATERAL (SELECT DISTINCT ON (start) start, schedule_mwh, actual_mwh, net_rs
             FROM settlement_versions
             WHERE entity = issued.entity AND start >= issued.first_day::timestamptz
               AND start < (issued.first_day + 7)::timestamptz
               AND settled_at > issued.as_of AND settled_at <= %(as_of)s
             ORDER BY start DESC, version DESC) new
    LEFT JOIN LATERAL (SELECT schedule_mwh, actual_mwh, net_rs FROM settlement_versions
                       WHERE entity = issued.entity AND start = new.start
                         AND settled_at <= issued.as_of
                       ORDER BY version DESC LIMIT 1) old ON true
    WHERE (new.schedule_mwh, new.actual_mwh, new.net_rs)
          IS DISTINCT FROM (old.schedule_mwh, old.actual_mwh, old.net_rs)
    GROUP BY 1, 2"""


def is_changed(block: dict[str, Any], before: dict[str, Any]) -> bool:
    """Agrees with the count of changed blocks. `before` is empty for a new block."""
    return any(block[name] != before.get(name) for name in ("schedule_mwh", "actual_mwh", "net_rs"))


def load_revisions(
    db: Db,
    days: DayRange,
    entities: Collection[str] | None,
    *,
    issued_by: datetime | None = None,
    starting: tuple[date, str] = (date.min, ""),
    most_statements: int | None = None,
) -> list[StatementRevision]:
    """The issued revisions of the weeks that `days` touches, by week, entity and number."""
    parameters = {
        "first": Period.WEEK.first_day(days.first),
        "last": days.last,
        "entities": None if entities is None else list(entities),
        "as_of": issued_by or "infinity",
        "from_week": starting[0],
        "from_entity": starting[1],
        "most": most_statements,
    }
    rows = fetch_dicts(db, _REVISIONS, parameters)
    return [StatementRevision(**row, status="issued") for row in rows]


def drafts(
    db: Db, grid: BlockGrid, issued: Sequence[StatementRevision], as_of: datetime
) -> list[StatementRevision]:
    """The next revision of each statement that has been corrected since its last in `issued`."""
    latest = {(each.entity, each.first_day): each for each in issued}
    counts = db.execute(
        _CHANGED_BLOCKS,
        {
            "entities": [entity for entity, _ in latest],
            "weeks": [week for _, week in latest],
            "moments": [each.as_of for each in latest.values()],
            "as_of": as_of,
        },
    )
    changed = {(entity, week): count for entity, week, count in counts}
    revisions = []
    for week in {week for _, week in changed}:
        entities = [entity for entity, its_week in changed if its_week == week]
        for statement in _statements(db, grid, week, entities, as_of):
            key = (statement.entity, week)
            revisions.append(_draft(statement, latest[key], changed[key], as_of))
    return revisions


def originals(
    db: Db, grid: BlockGrid, week: date, entities: Collection[str] | None, as_of: datetime
) -> list[StatementRevision]:
    """What revision 0 would be, for each of the entities that has a block in the week."""
    return [
        _draft(each, None, each.settled_blocks + each.pending_blocks, as_of)
        for each in _statements(db, grid, week, entities, as_of)
    ]


def _statements(
    db: Db, grid: BlockGrid, week: date, entities: Collection[str] | None, as_of: datetime
) -> list[Statement]:
    days = DayRange(week, week)
    return load_statements(db, grid, Period.WEEK, days, entities=entities, as_of=as_of)


def _draft(
    statement: Statement, before: StatementRevision | None, changed_blocks: int, as_of: datetime
) -> StatementRevision:
    return StatementRevision(
        **dict(statement),
        revision=before.revision + 1 if before else 0,
        status="draft",
        changed_blocks=changed_blocks,
        difference_rs=statement.net_rs - (before.net_rs if before else 0),
        as_of=as_of,
    )
