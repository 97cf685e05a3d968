"""Alerts in the database, which both the alerting service and the API change."""

from collections.abc import Sequence
from typing import Any, LiteralString

from tula.alerts.alert import Alert
from tula_runtime.database import Db, fetch_dicts, insert_rows
from tula_runtime.keys import Caller
from tula_schemas.alerts import AlertChange


def select(db: Db, rest: LiteralString, params: Any) -> list[Alert]:
    """`rest` follows `SELECT a.* FROM alerts a`."""
    return [Alert(**row) for row in fetch_dicts(db, "SELECT a.* FROM alerts a " + rest, params)]


def save(db: Db, alerts: Sequence[Alert]) -> None:
    """Those that exist must have been selected FOR UPDATE in this transaction."""
    if alerts:
        insert_rows(db, "alerts", [vars(alert) for alert in alerts], replace_on=("id",))


def log_changes(db: Db, alerts: Sequence[Alert], *, by: Caller | None = None) -> list[AlertChange]:
    """Record new versions, and give the messages that the same transaction must publish."""
    rows = [
        {
            "alert": alert.id,
            "version": alert.version,
            "state": alert.state,
            "changed_at": alert.changed_at,
            "message": alert.message,
            "resolution": alert.resolution,
            "changed_by": by and by.name,
            "key_id": by and by.key_id,
            "note": by and alert.note,
        }
        for alert in alerts
    ]
    if rows:
        insert_rows(db, "alert_events", rows)
    return [AlertChange(**vars(alert)) for alert in alerts]
