"""Settled blocks, and how each was priced."""

import datetime as dt
from dataclasses import asdict
from decimal import Decimal
from typing import Annotated, Any

from fastapi import APIRouter, Path, Response
from pydantic import TypeAdapter

from tula.charges import BlockInput, Carry
from tula.model import Model
from tula_api.answers import TABULAR, Formatted
from tula_api.billing.moments import AsOf, fixed_moment
from tula_api.billing.versions import BlockChange, difference, load_blocks
from tula_api.dependencies import Database, Days, Grid, PathEntity, Staff
from tula_api.paging import Page, Paging
from tula_runtime.database import fetch_dicts
from tula_runtime.web.problems import BadField, Problem
from tula_schemas.settlements import SettledBlock
from tula_schemas.topics import Day, Moment

router = APIRouter(prefix="/v1", tags=["blocks"])

_INPUTS = TypeAdapter(BlockInput)
# The metering is that of the version priced, and not the block's latest.
_VERSIONS = """
    SELECT s.*, coalesce(b.sources, '{}') AS sources, coalesce(b.meters, '{}') AS meters
    FROM settlement_versions s
    LEFT JOIN block_versions b
      ON (b.entity, b.start, b.version) = (s.entity, s.start, s.block_version)
    WHERE s.entity = %s AND s.start = %s AND s.settled_at <= %s ORDER BY s.version"""


class Blocks(Page[SettledBlock]):
    as_of: dt.datetime
    """Send it as `as_of` to get this same answer at any later time."""


class Slice(Model):
    """One part of the deviation and its price. `amount_rs` is not yet rounded."""

    label: str
    energy_mwh: Decimal
    rate_paise: Decimal
    amount_rs: Decimal


class MeterEnergy(Model):
    energy_mwh: Decimal | None
    quality: str
    coverage: Decimal


class ExplainedVersion(BlockChange):
    changed: list[str]
    """What differs from the version before: inputs by name, `tariff`, `quality` or `carry`."""
    inputs: BlockInput
    slices: list[Slice]
    carry: Carry
    """The sign run and the outage as they stand after this block."""
    sources: dict[str, str]
    """Per boundary point, which meter counted: main, check, standby or missing."""
    meters: dict[str, MeterEnergy]


class Explanation(Model):
    as_of: dt.datetime
    current: ExplainedVersion
    """The version in force at `as_of`, which is also the last of `versions`."""
    versions: list[ExplainedVersion]
    tariffs: dict[str, dict[str, Any]]
    """The full text of each tariff that a version used, by its hash."""


@router.get("/entities/{entity}/blocks", response_model=Blocks, responses=TABULAR)
def get_blocks(
    _: Staff,
    entity: PathEntity,
    days: Days,
    answer: Formatted,
    paging: Paging,
    db: Database,
    as_of: AsOf = None,
) -> Response:
    """Each block's charge, in time order. Later pages show the same moment as the first."""
    as_of, last_sent = paging.after(tuple[Moment, Moment]) or (as_of, None)
    as_of = fixed_moment(db, as_of)
    start = max(days.start, last_sent + dt.timedelta(seconds=1)) if last_sent else days.start
    rows = load_blocks(db, entity.id, start, days.end, as_of=as_of, most=paging.fetch)
    rows, cursor = paging.cut(rows, lambda row: (as_of, row["start"]))
    return answer(
        Blocks(items=[SettledBlock(**row) for row in rows], next_cursor=cursor, as_of=as_of),
        name=f"{entity.id} blocks {days.first}",
        headers={"As-Of": as_of.isoformat()},
    )


@router.get(
    "/entities/{entity}/blocks/{date}/{block}", response_model=Explanation, responses=TABULAR
)
def explain_block(
    _: Staff,
    entity: PathEntity,
    date: Day,
    block: Annotated[int, Path(ge=1, description="1 starts at midnight IST.")],
    answer: Formatted,
    db: Database,
    grid: Grid,
    as_of: AsOf = None,
) -> Response:
    """Every version of one block's charge, with its meters, inputs, slices, rates and tariff."""
    if block > grid.per_day:
        raise BadField("block", f"a day has {grid.per_day} blocks")
    as_of = fixed_moment(db, as_of)
    rows = fetch_dicts(db, _VERSIONS, [entity.id, grid.start(date, block), as_of])
    if not rows:
        raise Problem(404, f"block {block} of {date} had not closed by {as_of.isoformat()}")
    versions = [_explained(row, before) for before, row in zip([None, *rows], rows, strict=False)]
    tariffs = db.execute(
        "SELECT tariff_hash, document FROM tariff_texts WHERE tariff_hash = ANY(%s)",
        [[row["tariff_hash"] for row in rows]],
    ).fetchall()
    return answer(
        Explanation(as_of=as_of, current=versions[-1], versions=versions, tariffs=dict(tariffs)),
        name=f"{entity.id} {date} block {block}",
        tables=("versions",),
    )


def _explained(row: dict[str, Any], before: dict[str, Any] | None) -> ExplainedVersion:
    meters = {
        meter: MeterEnergy(energy_mwh=energy_mwh, quality=quality, coverage=coverage)
        for meter, (energy_mwh, quality, coverage) in row["meters"].items()
    }
    fields = difference(row, before["net_rs"] if before else None)
    facts, earlier = _facts(row), _facts(before or row)
    changed = [name for name, value in facts.items() if earlier[name] != value]
    return ExplainedVersion(**fields | {"meters": meters, "changed": changed})


def _facts(row: dict[str, Any]) -> dict[str, object]:
    inputs = _INPUTS.validate_python(row["inputs"])
    others = {"tariff": row["tariff_hash"], "quality": row["quality"], "carry": row["carry"]}
    return asdict(inputs) | others
