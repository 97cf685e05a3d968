"""The latest weeks of a history, cut into 24-hour windows that end at its last known block.

Ending there, not at midnight, lets one model serve a day that is only part-known.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from tula.forecast.history import HISTORY_DAYS, Floats, History
from tula.kinds import Kind

# Nowhere in India is the sun up between these hours, IST.
_DUSK_HOUR, _DAWN_HOUR = 20, 4
_BRIDGED_GAP_HOURS = 2
_LEAST_KNOWN_SHARE = 0.5
_IDLE_SHARE_OF_PEAK = 0.01


@dataclass(frozen=True, kw_only=True)
class Recent:
    mw: Floats
    """A row a window, oldest first, with no gaps."""
    unknown_blocks: int
    """Between the last known block and the start of the day to forecast."""
    filled_blocks: int

    @property
    def per_day(self) -> int:
        return int(self.mw.shape[1])

    @property
    def peak_mw(self) -> float:
        return max(float(np.abs(self.mw).max()), 1e-3)

    @property
    def hours_ahead(self) -> Floats:
        """For each column, the time from the last known block to its turn in the forecast day."""
        skipped = (np.arange(self.per_day) - self.unknown_blocks) % self.per_day
        return (self.unknown_blocks + skipped + 1.0) * 24 / self.per_day

    @property
    def idle(self) -> np.ndarray:
        """Which windows show no output to speak of."""
        return np.asarray(self.mw.max(axis=1) <= _IDLE_SHARE_OF_PEAK * self.peak_mw)

    def blocks(self, hours: float) -> int:
        return max(1, round(hours * self.per_day / 24))

    def from_midnight(self, columns: Floats) -> Floats:
        """Put values in the order of the windows' columns into that of the day's blocks."""
        return np.roll(columns, -self.unknown_blocks, axis=-1)

    def without_latest(self, windows: int) -> Self:
        return replace(self, mw=self.mw[:-windows])


def night_blocks(per_day: int) -> np.ndarray:
    hours = np.arange(per_day) * 24 / per_day
    return (hours >= _DUSK_HOUR) | (hours < _DAWN_HOUR)


def recent_windows(history: History, day: date) -> Recent:
    """`history` must hold at least one actual, and none from `day` on."""
    per_day = history.grid.per_day
    series = history.actual_mw.reshape(-1)
    end = int(np.flatnonzero(~np.isnan(series))[-1]) + 1
    nights = np.tile(night_blocks(per_day), len(history.actual_mw))
    if history.kind is Kind.SOLAR and np.isnan(series[nights]).all():
        # Solar plants' logs often hold daylight hours only.
        first = int(np.isnan(series).argmin())
        series = np.where(nights & (np.arange(len(series)) > first - per_day // 2), 0, series)
    series = series[max(0, end - HISTORY_DAYS * per_day) : end]
    series = np.concatenate([np.full(-len(series) % per_day, np.nan), series])
    known = ~np.isnan(series).reshape(-1, per_day)
    kept = known.mean(axis=1) >= _LEAST_KNOWN_SHARE
    if not kept.any():
        kept = known.any(axis=1)
    kept[-1] = True
    bridged = _bridge_short_gaps(series, _BRIDGED_GAP_HOURS * history.grid.per_hour)
    return Recent(
        mw=_fill_from_other_days(bridged.reshape(-1, per_day)[kept]),
        unknown_blocks=(day - history.first_day).days * per_day - end,
        filled_blocks=int((~known[kept]).sum()),
    )


def _bridge_short_gaps(series: Floats, longest: int) -> Floats:
    known = np.flatnonzero(~np.isnan(series))
    places = np.arange(len(series))
    after = np.searchsorted(known, places)
    short = (after > 0) & (known[after] - known[after - 1] <= longest + 1)
    return np.where(short, np.interp(places, known, series[known]), series)


def _fill_from_other_days(windows: Floats) -> Floats:
    if not np.isnan(windows).any():
        return windows
    columns = np.arange(windows.shape[1])
    seen = ~np.isnan(windows).all(axis=0)
    medians = np.nanmedian(windows[:, seen], axis=0)
    usual = np.interp(columns, columns[seen], medians, period=len(columns))
    return np.where(np.isnan(windows), usual, windows)
