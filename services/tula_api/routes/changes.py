"""The feed of new and corrected charges."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from tula_api.answers import TABULAR, Formatted
from tula_api.billing.moments import QueryMoment, fixed_moment
from tula_api.billing.versions import FeedEntry, last_sequence, load_changes
from tula_api.dependencies import ChosenEntities, Database, Staff
from tula_api.paging import Page, Paging, to_cursor

router = APIRouter(prefix="/v1", tags=["blocks"])

_Sequence = Annotated[int, Field(ge=0, lt=2**63)]


class Changes(Page[FeedEntry]):
    resume_cursor: str
    """Store it with the items, and send it as `cursor` at the next poll. Never null."""


@router.get("/changes", response_model=Changes, responses=TABULAR)
def get_changes(
    _: Staff,
    entities: ChosenEntities,
    answer: Formatted,
    paging: Paging,
    db: Database,
    since: Annotated[
        QueryMoment | None,
        Query(description="With no cursor, start after this moment: a statement's `as_of`, say."),
    ] = None,
) -> Response:
    """Every version of every charge, once each, in the order in which they were stored."""
    after = paging.after(_Sequence)
    if after is None:
        after = last_sequence(db, since) if since else 0
    newest = last_sequence(db, fixed_moment(db, None))
    entries = load_changes(db, entities, after=after, through=newest, most=paging.fetch)
    items, next_cursor = paging.cut(entries, lambda entry: entry.sequence)
    resume_cursor = next_cursor or to_cursor(max(after, newest))
    return answer(
        Changes(items=items, next_cursor=next_cursor, resume_cursor=resume_cursor),
        name="changes",
        headers={"Resume-Cursor": resume_cursor},
    )
