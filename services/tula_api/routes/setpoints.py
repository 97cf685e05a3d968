"""The advisory's set-points: the one in force, for gateways and operators, and past ones."""

from fastapi import APIRouter

from tula_api.dependencies import AnyRole, ChosenEntities, Database, Days, PathEntity, Staff
from tula_api.paging import Page, Paging
from tula_runtime.database import Db, fetch_dicts
from tula_runtime.web.problems import Problem
from tula_schemas.setpoints import Setpoint, SetpointInForce
from tula_schemas.topics import Moment

router = APIRouter(prefix="/v1", tags=["advisory"])


def setpoints_in_force(db: Db, entities: list[str] | None) -> list[SetpointInForce]:
    """The latest of each entity that has one; None is the whole fleet."""
    rows = fetch_dicts(
        db,
        """SELECT *, greatest(extract(epoch FROM expires_at - now()), 0)::float AS expires_in_s
           FROM latest_setpoints WHERE %(all)s OR entity = ANY(%(entities)s) ORDER BY entity""",
        {"all": entities is None, "entities": entities or []},
    )
    return [SetpointInForce.model_validate(row) for row in rows]


@router.get("/setpoints")
def list_setpoints(_: AnyRole, entities: ChosenEntities, db: Database) -> Page[SetpointInForce]:
    """The latest set-point of each entity that the key reaches."""
    return Page[SetpointInForce](items=setpoints_in_force(db, entities))


@router.get("/entities/{entity}/setpoint")
def get_setpoint(_: AnyRole, entity: PathEntity, db: Database) -> SetpointInForce:
    """The latest set-point. Apply it only while `expires_in_s` is above zero."""
    for setpoint in setpoints_in_force(db, [entity.id]):
        return setpoint
    cause = "no fresh reading has come" if entity.advisory else "it has no `advisory` section"
    raise Problem(404, f"entity: {entity.id} has no set-point yet: {cause}")


@router.get("/entities/{entity}/setpoints")
def get_setpoint_history(
    _: Staff, entity: PathEntity, days: Days, db: Database, paging: Paging
) -> Page[Setpoint]:
    """Every set-point issued, oldest first."""
    rows = fetch_dicts(
        db,
        """SELECT * FROM setpoints
           WHERE entity = %s AND issued_at >= %s AND issued_at < %s
             AND issued_at > coalesce(%s::timestamptz, '-infinity')
           ORDER BY issued_at LIMIT %s""",
        [entity.id, days.start, days.end, paging.after(Moment), paging.fetch],
    )
    page, cursor = paging.cut(rows, lambda row: row["issued_at"])
    return Page[Setpoint](items=[Setpoint.model_validate(row) for row in page], next_cursor=cursor)
