"""Upload of an official account, to find where it differs from Tula's own blocks."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response

from tula.errors import InputError
from tula.model import Model, Text
from tula.register import Entity
from tula_api.answers import TABULAR, Formatted
from tula_api.billing.differences import AccountDifference, BlockDifference, compare, summarise
from tula_api.billing.moments import AsOf, fixed_moment
from tula_api.billing.versions import load_blocks
from tula_api.dependencies import (
    MAX_DAYS,
    Billing,
    ChosenEntities,
    CurrentRegister,
    Database,
    DayRange,
    Grid,
    PathEntity,
)
from tula_api.paging import MAX_FILE_ROWS
from tula_files.block_columns import Defaults
from tula_files.official_account import EntityAccount, read_entities
from tula_files.source import Source
from tula_runtime.web.problems import Problem

router = APIRouter(prefix="/v1", tags=["reconciliation"])

_BODY: dict[str, Any] = {
    "requestBody": {
        "description": "A regional power committee's weekly zip, or one file from it.",
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}
_one_at_a_time = asyncio.Lock()


class Unmatched(Model):
    official_name: str


class Reconciliation(Model):
    as_of: datetime
    entities: list[AccountDifference]
    unmatched: list[Unmatched]
    """In the account, but not among the entities compared."""
    items: list[BlockDifference]


async def _upload(request: Request) -> AsyncIterator[Source]:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise Problem(415, "send the file itself as the body, as curl --data-binary @FILE does")
    source = Source("the upload", await request.body())
    # Reading a region's week takes seconds; the others wait here, where they hold no connection.
    async with _one_at_a_time:
        yield source


Upload = Annotated[Source, Depends(_upload, scope="function")]


@dataclass
class _Comparison:
    db: Database
    register: CurrentRegister
    grid: Grid
    answer: Formatted
    as_of: AsOf = None
    all_blocks: Annotated[bool, Query(description="List blocks that agree too.")] = False

    def respond(self, upload: Source, by_name: dict[str, Entity], hint: str) -> Response:
        as_of = fixed_moment(self.db, self.as_of)
        items: list[BlockDifference] = []
        summaries: list[AccountDifference] = []
        unmatched = []
        for account in self._accounts(upload):
            if entity := by_name.get(_folded(account.entity)):
                blocks = self._compare(account, entity, as_of)
                summaries.append(summarise(account.entity, blocks))
                items += (each for each in blocks if each.reasons or self.all_blocks)
            else:
                unmatched.append(Unmatched(official_name=account.entity))
            if len(items) > MAX_FILE_ROWS:
                raise InputError(f"the answer would pass {MAX_FILE_ROWS} rows; split the upload")
        if not summaries:
            names = ", ".join(each.official_name for each in unmatched[:5])
            raise InputError(f"no name in the account ({names}) matches an entity; {hint}")
        return self.answer(
            Reconciliation(as_of=as_of, entities=summaries, unmatched=unmatched, items=items),
            name=f"differences {summaries[0].first_day}",
            tables=("items", "entities", "unmatched"),
        )

    def _accounts(self, upload: Source) -> Iterator[EntityAccount]:
        for account in read_entities(upload, Defaults(grid=self.grid)):
            if account.official_rs is None:
                lacking = "DSM Payable (Rs.) and DSM Receivable (Rs.)"
                raise InputError(f"{account.file}: is not an official account: it lacks {lacking}")
            yield account

    def _compare(
        self, account: EntityAccount, entity: Entity, as_of: datetime
    ) -> list[BlockDifference]:
        days = DayRange(account.blocks[0].day, account.blocks[-1].day)
        if (days.last - days.first).days >= MAX_DAYS:
            raise InputError(f"{account.file}: covers more than {MAX_DAYS} days; split it")
        ours = load_blocks(self.db, entity.id, days.start, days.end, as_of=as_of)
        return compare(account, entity, ours, partial(self.register.tariff_on, entity))


Comparison = Annotated[_Comparison, Depends()]


def _folded(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").replace("-", " ").split())


def _by_name(entities: Iterable[Entity]) -> dict[str, Entity]:
    """An id outranks a name, and a name that two entities share stands for neither."""
    ids: dict[str, list[Entity]] = {}
    names: dict[str, list[Entity]] = {}
    for entity in entities:
        ids.setdefault(_folded(entity.id), []).append(entity)
        given = [entity.name or entity.id, *(link.name for link in entity.series)]
        for name in set(map(_folded, given)):
            names.setdefault(name, []).append(entity)
    return {name: found[0] for name, found in (names | ids).items() if len(found) == 1}


@router.post(
    "/reconciliations", response_model=Reconciliation, responses=TABULAR, openapi_extra=_BODY
)
def reconcile_fleet(
    _: Billing, upload: Upload, entities: ChosenEntities, comparison: Comparison
) -> Response:
    """Compare every entity that the account names by its id, name or series. Stores nothing."""
    registered = comparison.register.entities.values()
    chosen = (each for each in registered if entities is None or each.id in entities)
    hint = "list it under the entity's `series`, or upload to the entity with `official_name`"
    return comparison.respond(upload, _by_name(chosen), hint)


@router.post(
    "/entities/{entity}/reconciliations",
    response_model=Reconciliation,
    responses=TABULAR,
    openapi_extra=_BODY,
)
def reconcile_entity(
    _: Billing,
    upload: Upload,
    entity: PathEntity,
    comparison: Comparison,
    official_name: Annotated[
        Text | None, Query(description="What the account calls it, if the register does not say.")
    ] = None,
) -> Response:
    """The same for one entity."""
    by_name = {_folded(official_name): entity} if official_name else _by_name([entity])
    return comparison.respond(upload, by_name, "give its name there as `official_name`")
