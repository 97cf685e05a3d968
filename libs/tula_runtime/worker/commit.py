"""The one commit order: decode, run the step, commit, publish and await delivery.

The caller acknowledges only once `process` has returned.
"""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import psycopg
from prometheus_client import Counter, Gauge, Histogram
from pydantic import ValidationError

from tula.errors import InputError, TulaError, describe_invalid
from tula_runtime import dead_letters, outbox
from tula_runtime.database import Db, connect, insert_rows
from tula_runtime.dead_letters import Received
from tula_runtime.kafka import KafkaUnavailable, Publisher, partition_of
from tula_runtime.register import Register
from tula_runtime.settings import DatabaseSettings
from tula_runtime.worker.progress import Progress
from tula_runtime.worker.step import Step, Work
from tula_schemas.dead_letters import DEAD_LETTERS
from tula_schemas.topics import Event

_RESCUE_AFTER = timedelta(seconds=5)
_MOST_UNEXPECTED = 20
_PASSING = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.IdleInTransactionSessionTimeout,
    psycopg.errors.ReadOnlySqlTransaction,
    KafkaUnavailable,
)

MESSAGES = Counter("tula_messages", "Messages handled")
DEAD = Counter("tula_dead_letters", "Messages that could not be used")
RETRIES = Counter("tula_retries", "Attempts that failed because a server was away")
BATCH_SECONDS = Histogram("tula_batch_seconds", "From taking a batch to its delivery")
LAG = Gauge("tula_lag_messages", "Messages waiting on this worker's partitions")
PARTITIONS = Gauge("tula_partitions", "Partitions that this worker holds")

log = logging.getLogger(__name__)


class Halt(TulaError):
    """The worker must stop without acknowledging its batch."""


class Committer:
    def __init__(
        self,
        service: str,
        step: Step[Any],
        settings: DatabaseSettings,
        publisher: Publisher,
        progress: Progress,
    ) -> None:
        self.fault: str | None = "starting"
        self.stopping = threading.Event()
        self._service, self._step, self._settings = service, step, settings
        self._publisher, self._progress = publisher, progress
        self._topics = {topic.name: topic for topic in step.topics}
        self._register = Register()
        self._db: Db | None = None
        self._turns: dict[int, int] = {}
        LAG.set_function(lambda: sum(progress.lag.values()))
        PARTITIONS.set_function(lambda: len(progress.partitions))

    def process(self, batch: Sequence[Received]) -> None:
        """Blocks until each message has had its effect or is a dead letter."""
        with BATCH_SECONDS.time():
            self._isolate(batch)
        MESSAGES.inc(len(batch))

    def tick(self) -> None:
        if self._progress.partitions:
            self._retry(lambda: self._commit(self._step.tick, ()))
        self._retry(lambda: outbox.publish_due(self._connection(), self._publisher))

    def _isolate(self, batch: Sequence[Received]) -> None:
        """Halve a batch that fails until the message at fault stands alone."""
        try:
            self._retry(lambda: self._commit(partial(self._handle, batch), batch))
        except Halt:
            raise
        except Exception as error:
            if len(batch) > 1:
                self._isolate(batch[: len(batch) // 2])
                self._isolate(batch[len(batch) // 2 :])
            else:
                reject = partial(self._reject, batch[0], error)
                self._retry(lambda: self._commit(reject, batch))

    def _retry(self, attempt: Callable[[], None]) -> None:
        pause_s = 0.05
        while True:
            try:
                attempt()
            except _PASSING as error:
                RETRIES.inc()
                self.fault = f"waiting for a server: {error}"
                log.warning("%s", self.fault)
                if self._db is not None:
                    self._db.close()
                if self.stopping.wait(pause_s):
                    raise Halt("stopped while waiting for a server") from None
                pause_s = min(2 * pause_s, 2)
            else:
                self.fault = None
                return

    def _commit(self, action: Callable[[Work], None], batch: Sequence[Received]) -> None:
        db = self._connection()
        partitions = self._progress.partitions | {message.partition for message in batch}
        count = self._progress.partition_count
        work = Work(
            db=db,
            register=self._register,
            grid=self._settings.grid,
            now=datetime.now(UTC),
            caught_up_at=self._progress.caught_up_at,
            owns=lambda key: partition_of(key, count) in partitions,
        )
        expected, self._turns = self._turns, {}
        with db.transaction():
            turns = self._take_turn(work, partitions)
            if turns != {partition: turn + 1 for partition, turn in expected.items()}:
                self._step.forget()
            self._register.refresh(db)
            action(work)
            entry = outbox.enqueue(db, work.durable, delay=_RESCUE_AFTER) if work.durable else None
        self._turns = turns
        self._publisher.deliver(work.fleeting + work.durable)
        if entry is not None:
            outbox.discard(db, entry)

    def _take_turn(self, work: Work, partitions: frozenset[int]) -> dict[int, int]:
        """Lock the partitions and count one more turn on each.

        A count that is not the last plus one means that memory cannot be trusted. This is what
        makes harmless a paused worker that wakes after its partitions have moved.
        """
        lag = self._progress.lag
        rows = [
            {
                "service": self._service,
                "partition": partition,
                "turn": 1,
                "seen_at": work.now,
                "caught_up_at": work.caught_up_at,
                "lag_messages": sum(lag.get((topic, partition), 0) for topic in self._topics),
            }
            for partition in sorted(partitions)
        ]
        then = """ON CONFLICT (service, partition) DO UPDATE SET
                      turn = worker_partitions.turn + 1, seen_at = excluded.seen_at,
                      lag_messages = excluded.lag_messages,
                      caught_up_at = greatest(worker_partitions.caught_up_at, excluded.caught_up_at)
                  RETURNING partition, turn"""
        return dict(insert_rows(work.db, "worker_partitions", rows, then=then).fetchall())

    def _handle(self, batch: Sequence[Received], work: Work) -> None:
        messages = []
        for received in batch:
            try:
                messages.append(self._decode(received))
            except InputError as error:
                self._reject(received, error, work)
        if messages:
            self._step.handle(work, messages)

    def _decode(self, received: Received) -> Event:
        try:
            message: Event = self._topics[received.topic].decode(received.value)
        except ValidationError as error:
            raise InputError(describe_invalid(error)) from None
        entity = getattr(message, "entity", None)
        if entity is not None and entity not in self._register.entities:
            raise InputError(f"entity {entity} is not in the register")
        if partition_of(message.key, self._progress.partition_count) != received.partition:
            raise InputError(f"not on the partition that murmur2 gives for the key {message.key}")
        return message

    def _reject(self, received: Received, error: Exception, work: Work) -> None:
        unexpected = not isinstance(error, InputError)
        if unexpected:
            log.error("the step failed on %s", received[:3], exc_info=error)
            if dead_letters.recent_unexpected(work.db, self._service) >= _MOST_UNEXPECTED:
                raise Halt("too many messages fail unexpectedly; see `tula dead-letters list`")
        reason = f"{type(error).__name__}: {error}" if unexpected else str(error)
        letter = dead_letters.store(work.db, self._service, received, reason, unexpected=unexpected)
        if letter is not None:
            DEAD.inc()
            work.publish(DEAD_LETTERS, letter)

    def _connection(self) -> Db:
        if self._db is None or self._db.closed:
            self._db = connect(self._settings)
        return self._db
