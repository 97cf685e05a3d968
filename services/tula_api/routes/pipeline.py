"""How far the services have got, and settling again on request."""

from datetime import datetime

from fastapi import APIRouter

from tula.model import Model
from tula_api.dependencies import Admin, AnyRole, Database, Days, Grid, PathEntity
from tula_runtime import redo
from tula_runtime.database import fetch_dicts

router = APIRouter(prefix="/v1", tags=["pipeline"])


class ServiceProgress(Model):
    service: str
    seen_at: datetime
    caught_up_at: datetime
    """The service has handled every message that Kafka held for it at this moment."""
    lag_messages: int


class Pipeline(Model):
    now: datetime
    block_minutes: int
    oldest_queued_at: datetime | None
    """Of the work that waits in the database: messages to publish, days to settle again."""
    services: list[ServiceProgress]


@router.get("/pipeline")
def get_pipeline(_: AnyRole, db: Database, grid: Grid) -> Pipeline:
    # Progress is read first: whatever a service had queued by then shows in the second query.
    services = fetch_dicts(db, "SELECT * FROM service_progress ORDER BY service", None)
    [(now, oldest_queued_at)] = db.execute(
        "SELECT now(), least((SELECT min(queued_at) FROM outbox),"
        " (SELECT min(queued_at) FROM redo_queue))"
    ).fetchall()
    return Pipeline(
        now=now,
        block_minutes=grid.minutes,
        oldest_queued_at=oldest_queued_at,
        services=[ServiceProgress(**row) for row in services],
    )


@router.post("/entities/{entity}/resettle", status_code=202)
def resettle(_: Admin, entity: PathEntity, days: Days, db: Database) -> dict[str, str]:
    """For after an upgrade that corrects a rule; changed inputs settle again by themselves."""
    span = redo.Span(entity.id, days.start, days.end)
    with db.transaction():
        redo.request(db, "aggregation", [span])
        redo.request(db, "settlement", [span])
    return {"status": "queued"}
