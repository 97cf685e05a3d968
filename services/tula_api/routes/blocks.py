"""Settled blocks and daily totals."""

from datetime import date
from decimal import Decimal

from fastapi import APIRouter

from tula.model import Model
from tula_api.dependencies import Database, Days, PathEntity, Staff
from tula_runtime.database import fetch_dicts
from tula_schemas.settlements import SettledBlock

router = APIRouter(prefix="/v1", tags=["billing"])


class Blocks(Model):
    items: list[SettledBlock]
    next_cursor: str | None = None


class DayTotal(Model):
    entity: str
    date: date
    settled_blocks: int
    pending_blocks: int
    estimated_blocks: int
    schedule_mwh: Decimal
    actual_mwh: Decimal
    deviation_mwh: Decimal
    base_rs: Decimal
    additional_rs: Decimal
    sign_rs: Decimal
    payable_rs: Decimal
    receivable_rs: Decimal
    net_rs: Decimal


class DayTotals(Model):
    items: list[DayTotal]


@router.get("/entities/{entity}/blocks")
def get_blocks(_: Staff, entity: PathEntity, days: Days, db: Database) -> Blocks:
    query = (
        "SELECT * FROM settlements WHERE entity = %s AND start >= %s AND start < %s ORDER BY start"
    )
    rows = fetch_dicts(db, query, [entity.id, days.start, days.end])
    return Blocks(items=[SettledBlock(**row) for row in rows])


@router.get("/entities/{entity}/days")
def get_days(_: Staff, entity: PathEntity, days: Days, db: Database) -> DayTotals:
    query = "SELECT * FROM daily_totals WHERE entity = %s AND date BETWEEN %s AND %s ORDER BY date"
    rows = fetch_dicts(db, query, [entity.id, days.first, days.last])
    return DayTotals(items=[DayTotal(**row) for row in rows])
