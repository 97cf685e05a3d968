"""The moment at which charges are viewed. Every billing query is made as of one."""

import re
from datetime import datetime
from typing import Annotated

from fastapi import Query
from pydantic import BeforeValidator

from tula.blocks import IST
from tula_runtime.database import Db, Lock
from tula_runtime.web.problems import BadField
from tula_schemas.topics import Moment


def _restore_plus(value: object) -> object:
    # The plus of `+05:30` arrives as a space unless the client escaped it.
    return re.sub(r"(:[\d.]+) (\d\d:?\d\d)$", r"\1+\2", value) if isinstance(value, str) else value


QueryMoment = Annotated[Moment, BeforeValidator(_restore_plus)]
AsOf = Annotated[
    QueryMoment | None, Query(description="Answer as things stood at this moment, with its zone.")
]


def fixed_moment(db: Db, asked: datetime | None) -> datetime:
    """A moment whose view can never change: `asked`, or else that of the latest change."""
    [(latest, now)] = db.execute(
        "SELECT max(settled_at), clock_timestamp() FROM settlement_versions"
    ).fetchall()
    if asked is None and latest is not None:
        return latest  # type: ignore[no-any-return]
    moment: datetime = (asked or now).astimezone(IST)  # the database refuses some zones
    if moment > now:
        raise BadField("as_of", f"is in the future; the time is now {now.isoformat()}")
    if latest is None or moment > latest:
        # A batch stamped before the moment may not have committed yet.
        db.execute("SELECT pg_advisory_xact_lock_shared(%s)", [int(Lock.SETTLEMENTS)])
    return moment
