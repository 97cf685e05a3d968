"""How far a worker has got, judged against the broker's own offsets."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition

from tula_runtime.kafka import client_config
from tula_runtime.settings import KafkaSettings

Position = tuple[str, int]
"""A topic and one of its partitions."""

_POLL_S = 0.5
_STALL_S = 120

log = logging.getLogger(__name__)


class Progress:
    """A busy worker is never at the very end, so it is compared with where the end has been."""

    def __init__(self, settings: KafkaSettings, group: str, topics: Sequence[str]) -> None:
        # Never subscribes, so it does not join the group: it only reads its offsets.
        self._config = client_config(settings) | {"group.id": group, "enable.auto.commit": False}
        self._topics = topics
        self._lock = threading.Lock()
        self._assigned: frozenset[Position] | None = None
        self._next: dict[Position, int] = {}
        self._ends: deque[tuple[datetime, dict[Position, int]]] = deque(maxlen=600)
        self._advanced_at = time.monotonic()
        self.partition_count = 0
        self.caught_up_at: datetime | None = None
        self.lag: dict[Position, int] = {}

    def start(self) -> None:
        """Raises `KafkaException` if the cluster or a topic is not there."""
        self._client = Consumer(self._config)
        self._count_partitions()
        threading.Thread(target=self._watch, name="offsets", daemon=True).start()

    @property
    def joined(self) -> bool:
        return self._assigned is not None

    @property
    def partitions(self) -> frozenset[int]:
        return frozenset(partition for _, partition in self._assigned or ())

    def revoke(self) -> None:
        with self._lock:
            self._assigned, self.caught_up_at, self.lag = None, None, {}
            self._next.clear()
            self._ends.clear()

    def assign(self, positions: Iterable[Position]) -> None:
        # Adding partitions to a topic causes a rebalance; a failure keeps the known count.
        with suppress(KafkaException):
            self._count_partitions()
        self._assigned = frozenset(positions)

    def advance(self, next_offsets: dict[Position, int]) -> None:
        with self._lock:
            self._next |= next_offsets
            self._advanced_at = time.monotonic()
            self._compare()

    def stalled(self) -> bool:
        """Whether there has long been work to do and none of it has been done."""
        return time.monotonic() - self._advanced_at > _STALL_S

    def _count_partitions(self) -> None:
        for name in self._topics:
            topic = self._client.list_topics(name, timeout=10).topics[name]
            if topic.error is not None:
                raise KafkaException(topic.error)
            self.partition_count = len(topic.partitions)

    def _compare(self) -> None:
        if self._ends:
            self.lag = {at: max(0, end - self._next[at]) for at, end in self._ends[-1][1].items()}
        while self._ends and all(self._next[at] >= end for at, end in self._ends[0][1].items()):
            self.caught_up_at = self._ends.popleft()[0]

    def _watch(self) -> None:
        while True:
            time.sleep(_POLL_S)
            try:
                self._client.poll(0)
                self._sample()
            except KafkaException as error:
                log.warning("cannot read offsets: %s", error)
            if not any(self.lag.values()):
                self._advanced_at = time.monotonic()

    def _sample(self) -> None:
        assigned, asked_at = self._assigned, datetime.now(UTC)
        if not assigned:
            return
        ends = self._offsets(assigned, OFFSET_END)
        starts: dict[Position, int] = {}
        if unknown := [at for at in assigned if at not in self._next]:
            starts = self._offsets(unknown, OFFSET_BEGINNING)
            for done in self._client.committed([TopicPartition(*at) for at in unknown], timeout=3):
                at = (done.topic, done.partition)
                starts[at] = max(starts[at], done.offset)
        with self._lock:
            if self._assigned is assigned:
                self._next = starts | self._next
                self._ends.append((asked_at, ends))
                self._compare()

    def _offsets(self, positions: Iterable[Position], which: int) -> dict[Position, int]:
        asked = [TopicPartition(*at, which) for at in positions]
        answers = self._client.offsets_for_times(asked, timeout=3)
        for answer in answers:
            if answer.error is not None:
                raise KafkaException(answer.error)
        return {(answer.topic, answer.partition): answer.offset for answer in answers}
