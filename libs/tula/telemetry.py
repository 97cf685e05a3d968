"""Time-weighted sums of readings, in integers, so that no order of arrival changes them.

A channel is one meter, or frequency. Its reading stands until its next one, or for `hold_ms`.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import mul
from statistics import fmean, median
from typing import NamedTuple

from tula.model import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ

MICROHERTZ_PER_HZ = 1_000_000
_PROBE_SPREAD_RPM = 6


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


@dataclass(frozen=True, slots=True)
class Columns:
    """Scans in columns: a value or None per channel at each of the times, which never fall."""

    times_ms: Sequence[int]
    channels: dict[str, Sequence[int | None]]

    @classmethod
    def from_rows(
        cls,
        meters: Sequence[str],
        times_ms: Sequence[int],
        rows_kw: Sequence[Sequence[int | None]],
        frequency_uhz: Sequence[int | None],
    ) -> "Columns":
        columns = zip(*rows_kw, strict=True)
        channels: dict[str, Sequence[int | None]] = dict(zip(meters, columns, strict=True))
        if any(frequency_uhz):
            channels[frequency_channel(meters)] = frequency_uhz
        return cls(times_ms, channels)


class Integrator:
    """Accumulates one entity's channels into blocks."""

    def __init__(self, *, block_ms: int, hold_ms: int) -> None:
        self.block_ms = block_ms
        self.hold_ms = min(hold_ms, block_ms)
        self.latest: dict[str, tuple[int, int]] = {}
        """Each channel's newest (time, value), whose interval is not yet credited."""
        self._sums: dict[int, dict[str, list[int]]] = defaultdict(dict)

    def follows(self, scans: Columns) -> bool:
        """Whether every scan is newer than all that its channels already hold."""
        first_ms, latest = scans.times_ms[0], self.latest
        return all(a < b for a, b in pairwise(scans.times_ms)) and all(
            latest[channel][0] < first_ms for channel in scans.channels if channel in latest
        )

    def add(self, scans: Columns) -> None:
        """Add scans that `follow` those held."""
        times = scans.times_ms
        start_ms = times[0] - times[0] % self.block_ms
        one_block = times[-1] < start_ms + self.block_ms
        weights = [min(b - a, self.hold_ms) for a, b in pairwise(times)]
        covered_ms, sums = sum(weights), self._sums[start_ms]
        for channel, values in scans.channels.items():
            if one_block and None not in values:
                whole: Sequence[int] = values  # type: ignore[assignment]
                self._step(channel, times[0], whole[0])
                total = sums.setdefault(channel, [0, 0])
                total[0] += sum(map(mul, whole, weights))
                total[1] += covered_ms
                self.latest[channel] = (times[-1], whole[-1])
            else:
                for time_ms, value in zip(times, values, strict=True):
                    if value is not None:
                        self._step(channel, time_ms, value)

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
            for channel, values in part.channels.items():
                readings = merged[channel]
                for time_ms, value in zip(part.times_ms, values, strict=True):
                    if value is not None and value <= readings.get(time_ms, value):
                        readings[time_ms] = value
        for channel, readings in merged.items():
            for time_ms in sorted(readings):
                self._step(channel, time_ms, readings[time_ms])

    def totals(self, start_ms: int, *, until_ms: int | None = None) -> dict[str, Total]:
        """A block's channels, with each newest reading held to `until_ms` or the block's end."""
        end_ms = start_ms + self.block_ms if until_ms is None else until_ms
        sums = self._sums.get(start_ms, {})
        totals = {}
        for channel, (time_ms, value) in self.latest.items():
            integral, covered_ms = sums.get(channel, (0, 0))
            held_ms = max(0, min(time_ms + self.hold_ms, end_ms) - max(time_ms, start_ms))
            if covered_ms + held_ms:
                totals[channel] = Total(integral + value * held_ms, covered_ms + held_ms)
        return totals

    def drop_before(self, start_ms: int) -> None:
        for old_ms in [old_ms for old_ms in self._sums if old_ms < start_ms]:
            del self._sums[old_ms]

    def _step(self, channel: str, time_ms: int, value: int) -> None:
        previous = self.latest.get(channel)
        self.latest[channel] = (time_ms, value)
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
