"""The desk screen and its figures. Its commands go through the other routes."""

from datetime import datetime

from fastapi import APIRouter

from tula.blocks import IST
from tula_api.dependencies import CurrentRegister, Database, Grid, PathEntity, Staff
from tula_api.desk import shell
from tula_api.desk.snapshot import Snapshot, stalled_services
from tula_api.desk.views import DeskFleet, DeskStation

router = APIRouter(tags=["desk"])
router.include_router(shell.router)


@router.get("/v1/desk")
def get_desk_fleet(caller: Staff, register: CurrentRegister, grid: Grid, db: Database) -> DeskFleet:
    """The running block of every entity that the key reaches."""
    now = datetime.now(IST)
    reached = [entity for id, entity in sorted(register.entities.items()) if caller.reaches(id)]
    return DeskFleet(
        now=now,
        block_minutes=grid.minutes,
        user=caller.name,
        role=caller.role,
        stalled_services=stalled_services(db, now),
        entities=Snapshot(db, register, grid, reached, now).fleet(),
    )


@router.get("/v1/entities/{entity}/desk")
def get_desk_station(
    _: Staff, entity: PathEntity, register: CurrentRegister, grid: Grid, db: Database
) -> DeskStation:
    """One entity's previous, running and next block, and its day."""
    return Snapshot(db, register, grid, [entity], datetime.now(IST)).station()
