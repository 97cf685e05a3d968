"""Projects a block's final mean frequency from the past alone."""

from bisect import bisect_left
from dataclasses import dataclass
from math import ceil

from tula.advisory.signals import clamp, lagged

NOMINAL_HZ = 50.0
_LEVEL_S = 6 * 3600
_LAGS_S = (30, 300, 1800)
# The mean over a horizon, as weights on the latest reading and on its three lags, then the
# standard error in Hz. Least squares on the national grid's 16 and 17 June 2019.
_HORIZONS_S = (0, 60, 150, 300, 450, 600, 900, 1800)
_FITS = (
    (1.00, 0.00, 0.00, 0.00, 0.003),
    (1.06, -0.09, 0.00, 0.02, 0.010),
    (1.04, -0.11, -0.01, 0.05, 0.016),
    (1.11, -0.29, 0.05, 0.08, 0.023),
    (1.10, -0.41, 0.14, 0.08, 0.028),
    (1.06, -0.48, 0.24, 0.07, 0.030),
    (0.93, -0.49, 0.36, 0.04, 0.033),
    (0.75, -0.41, 0.41, -0.03, 0.037),
)
_FLAT_PRIOR_HOURS = 4
_PATTERN_MEMORY_HOURS = 48


@dataclass(frozen=True, slots=True)
class Projection:
    mean_hz: float
    error_hz: float
    """One standard deviation."""


class _HourlyPattern:
    """Schedules and loads switch on the hour, so each minute of it has a usual offset."""

    def __init__(self) -> None:
        self._offsets_hz = [0.0] * 60
        self._hours_seen = [0] * 60
        self._hour_mean_hz: float | None = None
        self._minute = 0
        self._sum_hz = 0.0
        self._count = 0

    def observe(self, at_s: float, elapsed_s: float, frequency_hz: float) -> None:
        minute = int(at_s // 60)
        if minute != self._minute and self._count:
            self._learn(self._minute % 60, self._sum_hz / self._count)
            self._sum_hz, self._count = 0.0, 0
        before_hz = frequency_hz if self._hour_mean_hz is None else self._hour_mean_hz
        self._hour_mean_hz = lagged(before_hz, frequency_hz, elapsed_s, 3600)
        self._minute = minute
        self._sum_hz += frequency_hz - self._hour_mean_hz
        self._count += 1

    def _learn(self, slot: int, offset_hz: float) -> None:
        self._hours_seen[slot] += 1
        weight = min(self._hours_seen[slot] + _FLAT_PRIOR_HOURS, _PATTERN_MEMORY_HOURS)
        self._offsets_hz[slot] += (offset_hz - self._offsets_hz[slot]) / weight

    def mean_offset_hz(self, from_s: float, to_s: float) -> float:
        first = int(from_s // 60)
        minutes = range(first, max(ceil(to_s / 60), first + 1))
        return sum([self._offsets_hz[minute % 60] for minute in minutes]) / len(minutes)


class FrequencyProjector:
    """An hourly pattern, learnt as it runs, plus a linear forecast of what the pattern leaves."""

    def __init__(self) -> None:
        self._pattern = _HourlyPattern()
        self._at_s: float | None = None
        self._level_hz = NOMINAL_HZ
        self._latest_hz = NOMINAL_HZ
        self._lags_hz = [NOMINAL_HZ] * len(_LAGS_S)

    def observe(self, at_s: float, frequency_hz: float) -> None:
        if self._at_s is None:
            self._lags_hz = [frequency_hz] * len(_LAGS_S)
        elif at_s <= self._at_s:
            return
        elapsed_s = 0 if self._at_s is None else at_s - self._at_s
        self._at_s = at_s
        self._pattern.observe(at_s, elapsed_s, frequency_hz)
        self._latest_hz = frequency_hz - self._pattern.mean_offset_hz(at_s, at_s)
        self._level_hz = lagged(self._level_hz, self._latest_hz, elapsed_s, _LEVEL_S)
        self._lags_hz = [
            lagged(lag_hz, self._latest_hz, elapsed_s, lag_s)
            for lag_hz, lag_s in zip(self._lags_hz, _LAGS_S, strict=True)
        ]

    def project(self, mean_hz: float, *, start_s: float, now_s: float, end_s: float) -> Projection:
        """The block's final mean, given its mean from `start_s` to `now_s`."""
        left_s = clamp(end_s - now_s, 0, end_s - start_s)
        *weights, error_hz = _fit_for(left_s)
        rest_hz = self._level_hz + self._pattern.mean_offset_hz(now_s, end_s)
        for weight, reading_hz in zip(weights, (self._latest_hz, *self._lags_hz), strict=True):
            rest_hz += weight * (reading_hz - self._level_hz)
        share_left = left_s / (end_s - start_s)
        return Projection(mean_hz + share_left * (rest_hz - mean_hz), share_left * error_hz)


def _fit_for(horizon_s: float) -> list[float]:
    after = max(bisect_left(_HORIZONS_S, horizon_s), 1)
    near_s, far_s = _HORIZONS_S[after - 1], _HORIZONS_S[after]
    share = (horizon_s - near_s) / (far_s - near_s)
    pairs = zip(_FITS[after - 1], _FITS[after], strict=True)
    return [near + share * (far - near) for near, far in pairs]
