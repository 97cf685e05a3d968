"""Empties the buffer into ingestion: what is live first, and the backlog in the gaps."""

import asyncio
import time
from collections import deque
from datetime import UTC, datetime

from prometheus_client import Counter, Gauge

from tula.blocks import to_epoch_ms
from tula_gateway.buffer import Buffer, Parcel, Stored
from tula_gateway.conditions import Conditions
from tula_gateway.link import Link, LinkDown, Refused
from tula_schemas.ingestion import Scan

_LIVE_SCANS = 3
_PARCEL_BYTES = 64_000
"""A live scan waits behind at most one parcel: 8 s of a 64 kbit/s line."""
_HOLD_S = 300

SENT = Counter("tula_gateway_sent_scans", "Scans that ingestion accepted")
DROPPED = Counter("tula_gateway_dropped_scans", "Scans lost because the buffer was full")
WAITING = Gauge("tula_gateway_buffered_scans", "Scans on disk that ingestion has not accepted")
DRIFT = Gauge("tula_gateway_clock_drift_seconds", "How far the clock is ahead of the server's")


class Uplink:
    def __init__(
        self, buffer: Buffer, link: Link, conditions: Conditions, *, most_drift_s: float
    ) -> None:
        self._buffer, self._link, self._conditions = buffer, link, conditions
        self._most_drift_s = most_drift_s
        self._live_ids: deque[int] = deque(maxlen=_LIVE_SCANS)
        self._scanned = asyncio.Event()
        self._release_at = 0.0

    def add(self, scan: Scan) -> None:
        dropped_before = self._buffer.dropped
        self._live_ids.append(self._buffer.add(scan))
        if dropped := self._buffer.dropped - dropped_before:
            DROPPED.inc(dropped)
            self._conditions.report("buffer", "it is full, so the oldest scans are being dropped")
        WAITING.set(self._buffer.waiting)
        self._scanned.set()

    async def run(self) -> None:
        """Each new scan is the cue for another try, so a dead link costs one request a scan."""
        while True:
            await self._scanned.wait()
            self._scanned.clear()
            await self.flush()

    async def flush(self) -> None:
        """Sends until nothing is left or the link fails."""
        if time.monotonic() >= self._release_at:
            self._buffer.release()
            self._release_at = time.monotonic() + _HOLD_S
        try:
            while True:
                # One of each in turn: on a slow link there is always something live to send.
                await self._send_next(first_id=self._live_ids[0])
                if not await self._send_next(first_id=0):
                    break
        except LinkDown as error:
            self._conditions.report("ingestion", f"{error}; scans are kept on disk")
        if not self._buffer.waiting:
            self._conditions.report("buffer", None)
            self._conditions.report("refused scans", None)

    async def _send_next(self, *, first_id: int) -> bool:
        parcel = self._buffer.parcel(first_id=first_id, most_bytes=_PARCEL_BYTES)
        if parcel is None:
            return False
        try:
            await self._link.post_readings(parcel.request_body())
        except Refused as refusal:
            self._buffer.hold(self._to_blame(parcel, refusal))
            self._conditions.report("refused scans", f"{refusal}; they are kept and tried again")
        else:
            self._buffer.remove(parcel.scans)
            SENT.inc(len(parcel.scans))
            WAITING.set(self._buffer.waiting)
        self._conditions.report("ingestion", None)
        self._check_clock()
        return True

    def _to_blame(self, parcel: Parcel, refusal: Refused) -> list[Stored]:
        """A request is refused whole, but a scan too old or too new must not keep back the rest."""
        index = refusal.mistimed_index
        if index is None or index >= len(parcel.scans):
            return parcel.scans
        server = self._link.server_time
        now_ms = to_epoch_ms(server.latest if server else datetime.now(UTC))
        edge_ms = parcel.scans[index].time_ms
        if edge_ms > now_ms:
            return [scan for scan in parcel.scans if scan.time_ms > now_ms]
        return [scan for scan in parcel.scans if scan.time_ms <= edge_ms]

    def _check_clock(self) -> None:
        if self._link.server_time is None:
            return
        drift_s = self._link.server_time.drift_s
        DRIFT.set(drift_s)
        fault = (
            f"it is {abs(drift_s):.1f} s {'ahead of' if drift_s > 0 else 'behind'} the server's,"
            " so energy may fall in the wrong block; check the GPS or NTP source"
        )
        self._conditions.report("clock", fault if abs(drift_s) > self._most_drift_s else None)
