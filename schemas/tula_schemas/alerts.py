"""Messages on `tula.alerts`; the REST API shows an alert in the same form."""

from datetime import datetime

from pydantic import ConfigDict

from tula.alerts.alert import Alert, Resolution, State
from tula.model import Model, Text
from tula_schemas.topics import Event, Topic


class AlertChange(Alert, Event):
    """An alert just after a change of state. `id` and `version` tell a repeat from news."""

    model_config = ConfigDict(extra="ignore")


ALERTS: Topic[AlertChange] = Topic(
    "tula.alerts", AlertChange, "Alerts as they fire, are acknowledged and resolve."
)


class Acknowledgement(Model):
    note: Text | None = None


class AlertEvent(Model):
    """One step in an alert's life."""

    version: int
    state: State
    changed_at: datetime
    message: str
    resolution: Resolution | None
    changed_by: str | None
    """The name of the key that acknowledged it; null for what the service did."""
    key_id: str | None
    note: str | None


class SignRun(Model):
    entity: str
    start: datetime | None
    """Of the newest settled block; null if there is none."""
    run: int
    """The blocks in the run that it ends, across midnight: positive for surplus."""
    charged_run: int
    """As the tariff counts it; 0 where it has no sign charge."""
    current: bool
    """False once the next block is overdue."""
