"""Time-weighted sums of readings, in integers, so that no order of arrival changes them.

A channel is one meter, or frequency. Its reading stands until its next one, or for `hold_ms`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import lt, sub
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tula.model import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ

MICROHERTZ_PER_HZ = 1_000_000
NO_READING = -(2**31)
_PROBE_SPREAD_RPM = 6

Matrix = NDArray[np.int64]


def frequency_from_speeds(speeds_rpm: Iterable[float | None]) -> float | None:
    """The mean of the sound probes: those near synchronous speed and near their median."""
    low, high = MIN_FREQUENCY_HZ * 60, MAX_FREQUENCY_HZ * 60
    plausible = [rpm for rpm in speeds_rpm if rpm is not None and low <= rpm <= high]
    if not plausible:
        return None
    middle = median(plausible)
    sound = [rpm for rpm in plausible if abs(rpm - middle) <= _PROBE_SPREAD_RPM]
    return fmean(sound) / 60 if sound else None


def frequency_channel(meters: Sequence[str]) -> str:
    """`/` for an entity's own scans; `lender/` for those that carry borrowed meters."""
    lender, slash, _ = meters[0].partition("/") if meters else ("", "", "")
    return f"{lender}/" if slash else "/"


class Total(NamedTuple):
    """A channel over one block: value x milliseconds, and the milliseconds covered."""

    integral: int
    covered_ms: int


def as_matrix(rows: Sequence[Sequence[int | None]] | Sequence[int | None]) -> Matrix:
    """None becomes `NO_READING`."""
    try:
        return np.array(rows, dtype=np.int64)
    except TypeError:
        return np.nan_to_num(np.array(rows, dtype=np.float64), nan=NO_READING).astype(np.int64)


@dataclass(frozen=True, slots=True)
class Columns:
    """Scans: a row of `values` for each of the times, which never fall, and a column a channel."""

    times_ms: Sequence[int]
    channels: tuple[str, ...]
    values: Matrix
    whole: bool
    """Whether every channel has a reading in every scan."""

    @classmethod
    def of_meters(
        cls, meters: tuple[str, ...], times_ms: Sequence[int], values: Matrix
    ) -> "Columns":
        """`values` has each meter's kW and then microhertz. Silent channels are left out."""
        channels = (*meters, frequency_channel(meters))
        if values.min() > NO_READING:
            return cls(times_ms, channels, values, whole=True)
        heard = values.max(axis=0) > NO_READING
        values = values[:, heard]
        whole = bool((values > NO_READING).all())
        return cls(times_ms, tuple(compress(channels, heard)), values, whole)

    def readings(self) -> Iterator[tuple[str, int, int]]:
        """(channel, time, value), in time order within each channel."""
        for channel, values in zip(self.channels, self.values.T.tolist(), strict=True):
            for time_ms, value in zip(self.times_ms, values, strict=True):
                if value != NO_READING:
                    yield channel, time_ms, value


@dataclass(slots=True)
class _Run:
    """Whole scans of the same channels in one block, summed side by side: the usual case."""

    channels: tuple[str, ...]
    start_ms: int
    last_ms: int
    last_values: Matrix
    integrals: Matrix
    covered_ms: int = 0


class Integrator:
    """Accumulates one entity's channels into blocks."""

    def __init__(self, *, block_ms: int, hold_ms: int) -> None:
        self.block_ms = block_ms
        self.hold_ms = min(hold_ms, block_ms)
        self._latest: dict[str, tuple[int, int]] = {}
        self._sums: dict[int, dict[str, list[int]]] = defaultdict(dict)
        self._run: _Run | None = None

    @property
    def latest(self) -> dict[str, tuple[int, int]]:
        """Each channel's newest (time, value), whose interval is not yet credited."""
        self._credit_run()
        return self._latest

    def follows(self, scans: Columns) -> bool:
        """Whether every scan is newer than all that its channels already hold."""
        times = scans.times_ms
        if not all(map(lt, times, times[1:])):
            return False
        if self._run and self._run.channels == scans.channels:
            return self._run.last_ms < times[0]
        latest = self.latest
        return all(latest[channel][0] < times[0] for channel in scans.channels if channel in latest)

    def add(self, scans: Columns) -> None:
        """Add scans that `follow` those held."""
        times, values, run = scans.times_ms, scans.values, self._run
        start_ms = times[0] - times[0] % self.block_ms
        side_by_side = scans.whole and times[-1] < start_ms + self.block_ms
        if not (
            side_by_side and run and (run.start_ms, run.channels) == (start_ms, scans.channels)
        ):
            self._credit_run()
            self._run = None
            if not side_by_side:
                for reading in scans.readings():
                    self._step(*reading)
                return
            for channel, value in zip(scans.channels, values[0].tolist(), strict=True):
                self._step(channel, times[0], value)
            run = _Run(scans.channels, start_ms, times[0], values[0], np.zeros_like(values[0]))
        weights = np.minimum(list(map(sub, times, [run.last_ms, *times])), self.hold_ms)
        run.integrals += weights[0] * run.last_values + np.einsum(
            "s,sc->c", weights[1:], values[:-1]
        )
        run.covered_ms += int(weights.sum())
        run.last_ms, run.last_values, self._run = times[-1], values[-1].copy(), run

    def add_unordered(self, parts: Sequence[Columns]) -> None:
        """Fill an empty integrator from scans that may overlap or repeat.

        Where a channel has two values for one instant the lower counts: any fixed choice
        would do, and "the later to arrive" is not one.
        """
        if len(parts) == 1 and self.follows(parts[0]):
            self.add(parts[0])
            return
        merged: dict[str, dict[int, int]] = defaultdict(dict)
        for part in parts:
            for channel, time_ms, value in part.readings():
                merged[channel][time_ms] = min(value, merged[channel].get(time_ms, value))
        for channel, readings in merged.items():
            for time_ms in sorted(readings):
                self._step(channel, time_ms, readings[time_ms])

    def totals(self, start_ms: int, *, until_ms: int | None = None) -> dict[str, Total]:
        """A block's channels, with each newest reading held to `until_ms` or the block's end."""
        end_ms = start_ms + self.block_ms if until_ms is None else until_ms
        latest, totals = self.latest, {}
        sums = self._sums.get(start_ms, {})
        for channel, (time_ms, value) in latest.items():
            integral, covered_ms = sums.get(channel, (0, 0))
            held_ms = max(0, min(time_ms + self.hold_ms, end_ms) - max(time_ms, start_ms))
            if covered_ms + held_ms:
                totals[channel] = Total(integral + value * held_ms, covered_ms + held_ms)
        return totals

    def drop_before(self, start_ms: int) -> None:
        self._credit_run()
        for old_ms in [old_ms for old_ms in self._sums if old_ms < start_ms]:
            del self._sums[old_ms]

    def _credit_run(self) -> None:
        run = self._run
        if run is None or not run.covered_ms:
            return
        sums = self._sums[run.start_ms]
        columns = zip(run.channels, run.integrals.tolist(), run.last_values.tolist(), strict=True)
        for channel, integral, value in columns:
            total = sums.setdefault(channel, [0, 0])
            total[0] += integral
            total[1] += run.covered_ms
            self._latest[channel] = (run.last_ms, value)
        run.integrals[:], run.covered_ms = 0, 0

    def _step(self, channel: str, time_ms: int, value: int) -> None:
        previous = self._latest.get(channel)
        self._latest[channel] = (time_ms, value)
        if previous is None:
            return
        from_ms, held = previous
        to_ms = min(time_ms, from_ms + self.hold_ms)
        while from_ms < to_ms:
            start_ms = from_ms - from_ms % self.block_ms
            span_ms = min(to_ms, start_ms + self.block_ms) - from_ms
            total = self._sums[start_ms].setdefault(channel, [0, 0])
            total[0] += held * span_ms
            total[1] += span_ms
            from_ms += span_ms
