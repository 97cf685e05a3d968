"""What a stream service implements, and what it is given to work with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, TypeVar

from tula.blocks import BlockGrid
from tula_runtime.database import Db
from tula_runtime.kafka import Record, record
from tula_runtime.register import Register
from tula_schemas.topics import Event, MessageT, Topic

InputT = TypeVar("InputT", bound=Event)


@dataclass
class Work:
    """One open transaction. No other replica of the service is working on the same entities."""

    db: Db
    register: Register
    grid: BlockGrid
    now: datetime
    caught_up_at: datetime | None
    """Every message that Kafka held for this worker at that moment has been handled."""
    owns: Callable[[str], bool]
    """Whether an entity is on one of this worker's partitions."""
    durable: list[Record] = field(default_factory=list)
    fleeting: list[Record] = field(default_factory=list)

    def publish(self, topic: Topic[MessageT], message: MessageT, *, durable: bool = True) -> None:
        """Sent after the commit. A durable message is sent even if the worker dies in between;
        one that the next will soon replace need not be."""
        (self.durable if durable else self.fleeting).append(record(topic, message))


class Step(ABC, Generic[InputT]):
    """Its methods run one at a time, each in a transaction, and may block.

    Any message can come again, so every write must be idempotent. Raising `InputError` makes a
    dead letter of the message at fault.
    """

    topics: Sequence[Topic[Any]]

    @abstractmethod
    def handle(self, work: Work, messages: Sequence[InputT]) -> None:
        """Messages come in order per entity, and every entity is in the register."""

    @abstractmethod
    def tick(self, work: Work) -> None:
        """Called about twice a second, for what depends on the clock."""

    @abstractmethod
    def forget(self) -> None:
        """Drop all that is cached: a transaction failed, or another replica has had a turn."""
