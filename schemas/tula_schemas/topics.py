"""The topic list, and what every message has in common."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, AwareDatetime, ConfigDict, Field, TypeAdapter

from tula.model import Model

TOPIC_NAMES = (
    "tula.readings",
    "tula.running-blocks",
    "tula.blocks",
    "tula.revisions",
    "tula.settlements",
    "tula.setpoints",
    "tula.alerts",
    "tula.dead-letters",
)
FIRST_YEAR, LAST_YEAR = 2000, 2099

_Dated = TypeVar("_Dated", date, datetime)


def _in_this_century(value: _Dated) -> _Dated:
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return value


Day = Annotated[date, AfterValidator(_in_this_century)]
Moment = Annotated[AwareDatetime, AfterValidator(_in_this_century)]
BlockNumber = Annotated[int, Field(ge=1, le=1440)]
RevisionNumber = Annotated[int, Field(ge=0, le=1_000_000)]


class Event(Model):
    """Ignores unknown fields, so that an old consumer survives a newer producer."""

    model_config = ConfigDict(extra="ignore")

    @property
    def key(self) -> str:
        """What the message is partitioned by: its entity, unless it says otherwise."""
        return str(self.__dict__["entity"])


MessageT = TypeVar("MessageT", bound=Event)


@dataclass(frozen=True)
class Topic(Generic[MessageT]):
    name: str
    message_type: Any
    """An `Event` class, or a union of them."""
    summary: str

    @cached_property
    def adapter(self) -> TypeAdapter[MessageT]:
        return TypeAdapter(self.message_type)

    def decode(self, value: bytes) -> MessageT:
        return self.adapter.validate_json(value)
