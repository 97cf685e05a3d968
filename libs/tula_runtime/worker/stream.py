"""Feeds a `Committer` from Faust, and acknowledges what it has finished."""

import asyncio
import logging
import os
import signal
import ssl
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

import faust
import uvloop
from confluent_kafka import KafkaException
from faust.types import TP

from tula.errors import TulaError
from tula_runtime.database import connect_or_explain
from tula_runtime.dead_letters import Received
from tula_runtime.kafka import Publisher
from tula_runtime.migrate import require_migrated
from tula_runtime.process import collect_garbage_rarely, serve_health, start_logging
from tula_runtime.settings import KafkaSettings, ServiceSettings
from tula_runtime.worker.commit import Committer, Halt
from tula_runtime.worker.progress import Position, Progress
from tula_runtime.worker.step import Step

_BATCH_MESSAGES = 500
_BATCH_WAIT_S = 0.1
_TICK_S = 0.5
_STOP_WAIT_S = 10

log = logging.getLogger(__name__)


def run_worker(service: str, step: Step[Any], settings: ServiceSettings) -> NoReturn:
    """Run `step` in the consumer group `tula-<service>` until a signal or a failure."""
    start_logging(settings)
    with connect_or_explain(settings) as db:
        require_migrated(db, settings.grid)
    group, topics = f"tula-{service}", [topic.name for topic in step.topics]
    progress = Progress(settings, group, topics)
    try:
        progress.start()
    except KafkaException as error:
        raise TulaError(
            f"cannot read {', '.join(topics)} on {settings.kafka_servers} ({error.args[0].str()});"
            " check the Kafka settings, and that `tula migrate` has run"
        ) from None
    with Publisher(settings) as publisher:
        committer = Committer(service, step, settings, publisher, progress)
        serve_health(
            settings.host,
            settings.port,
            live=lambda: "messages wait and none is handled" if progress.stalled() else None,
            ready=lambda: committer.fault if progress.joined else "joining the consumer group",
        )
        asyncio.set_event_loop_policy(uvloop.EventLoopPolicy())  # for Faust's own thread too
        loop = asyncio.new_event_loop()
        asyncio.set_event_loop(loop)
        stream = _Stream(faust_app(group, settings), topics, committer, progress)
        collect_garbage_rarely()
        status = loop.run_until_complete(stream.run())
    # Faust can leave threads behind that would keep the process alive.
    logging.shutdown()
    sys.stdout.flush()
    os._exit(status)


def faust_app(group: str, settings: KafkaSettings) -> faust.App:
    return faust.App(
        group,
        broker=[f"kafka://{server.strip()}" for server in settings.kafka_servers.split(",")],
        broker_credentials=_credentials(settings),
        broker_commit_interval=1,
        broker_heartbeat_interval=1,
        broker_session_timeout=10,
        broker_request_timeout=30,
        broker_rebalance_timeout=25,
        broker_max_poll_records=_BATCH_MESSAGES,
        consumer_auto_offset_reset="earliest",
        datadir=tempfile.gettempdir(),
        tabledir=tempfile.gettempdir(),
        key_serializer="raw",
        value_serializer="raw",
        stream_buffer_maxsize=_BATCH_MESSAGES,
        stream_recovery_delay=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )


def _credentials(settings: KafkaSettings) -> Any:
    protocol = settings.kafka_security_protocol
    context = None
    if protocol.endswith("SSL"):
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
    if protocol.startswith("SASL") and settings.kafka_password:
        return faust.SASLCredentials(
            username=settings.kafka_username,
            password=settings.kafka_password.get_secret_value(),
            mechanism=settings.kafka_sasl_mechanism,
            ssl_context=context,
        )
    return faust.SSLCredentials(context) if context else None


class _Stream:
    def __init__(
        self, app: faust.App, topics: list[str], committer: Committer, progress: Progress
    ) -> None:
        self._app, self._committer, self._progress = app, committer, progress
        # One thread, so that a step never runs beside itself and never blocks the event loop.
        self._thread = ThreadPoolExecutor(1, "step")
        self._handled: dict[Position, int] = {}
        self._revocations = 0
        self._finished = asyncio.Event()
        self._status = 0
        app.agent(app.topic(*topics), name="consume", concurrency=1)(self._consume)
        signals: Any = app  # Faust's own types do not fit what it passes.
        signals.on_partitions_revoked.connect(self._on_revoked)
        signals.on_partitions_assigned.connect(self._on_assigned)

    async def run(self) -> int:
        loop = asyncio.get_running_loop()
        for stop_signal in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(stop_signal, self._finished.set)
        self._commit_only_what_was_handled()
        tasks = [loop.create_task(job) for job in (self._serve(), self._keep_ticking())]
        await self._finished.wait()
        self._committer.stopping.set()
        # Leaving the group hands the partitions over at once, not after the session times out.
        await asyncio.wait([loop.create_task(self._app.stop())], timeout=_STOP_WAIT_S)
        for task in tasks:
            task.cancel()
        return self._status

    def _fail(self, error: BaseException | None) -> None:
        if not self._finished.is_set():
            log.error("stopping: %s", error, exc_info=None if isinstance(error, Halt) else error)
            self._status = 1
            self._finished.set()

    async def _serve(self) -> None:
        try:
            await self._app.start()
            await self._app.wait()
            self._fail(self._app.crash_reason)
        except Exception as error:
            self._fail(error)

    async def _in_thread(self, job: Callable[..., None], *args: Any) -> None:
        await asyncio.get_running_loop().run_in_executor(self._thread, job, *args)

    async def _keep_ticking(self) -> None:
        try:
            while True:
                await self._in_thread(self._committer.tick)
                await asyncio.sleep(_TICK_S)
        except Exception as error:
            self._fail(error)

    async def _consume(self, stream: Any) -> None:
        async for events in stream.noack_take(_BATCH_MESSAGES, within=_BATCH_WAIT_S):
            try:
                # After a rebalance Faust seeks back, so what it read before comes again.
                generation = self._app.consumer_generation_id
                current = [e.message for e in events if e.message.generation_id == generation]
                if current and not self._finished.is_set():
                    await self._process(current)
            except Exception as error:
                self._fail(error)
            for event in events:
                await stream.ack(event)

    async def _process(self, messages: list[Any]) -> None:
        revocations, next_offsets = self._revocations, dict(self._handled)
        batch = []
        for message in messages:
            at = (message.topic, message.partition)
            if message.offset > next_offsets.get(at, message.offset):
                raise Halt(f"offset {next_offsets[at]} of {at} was skipped; a restart reads it")
            next_offsets[at] = message.offset + 1
            batch.append(Received(*at, message.offset, message.key or b"", message.value or b""))
        await self._in_thread(self._committer.process, batch)
        if revocations == self._revocations:
            self._handled = next_offsets
            self._progress.advance(next_offsets)

    def _commit_only_what_was_handled(self) -> None:
        """Faust acknowledges events that it skips in a rebalance, and can commit past a gap.

        So the offset to commit is taken from `_handled`, whatever has been acknowledged.
        """
        consumer: Any = self._app.consumer
        tidy_acknowledgements = consumer._new_offset

        def next_offset(tp: TP) -> int | None:
            tidy_acknowledgements(tp)
            return self._handled.get((tp.topic, tp.partition))

        consumer._new_offset = next_offset

    async def _on_revoked(self, _app: Any, _revoked: Any, **_: Any) -> None:
        self._revocations += 1
        self._handled = {}
        self._progress.revoke()

    async def _on_assigned(self, _app: Any, assigned: set[TP], **_: Any) -> None:
        await asyncio.to_thread(
            self._progress.assign, [(tp.topic, tp.partition) for tp in assigned]
        )
