"""The limiter and filters that the controller is built from."""

from dataclasses import dataclass
from math import exp


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def lagged(output: float, target: float, elapsed_s: float, time_constant_s: float) -> float:
    """A first-order lag, exact for any length of step."""
    if time_constant_s <= 0:
        return target
    return target + (output - target) * exp(-elapsed_s / time_constant_s)


@dataclass(slots=True)
class HuntingFilter:
    """A lead-lag filter, s / (1 + Ts), whose output is the smoothed rate of change of frequency."""

    limit_hz_per_min: float
    lag_s: float
    _lagged_hz: float = 0
    _at_s: float | None = None
    _calm_from_s: float = 0

    def observe(self, at_s: float, frequency_hz: float) -> None:
        if self._at_s is None:
            self._lagged_hz = frequency_hz
        elif at_s > self._at_s:
            self._lagged_hz = lagged(self._lagged_hz, frequency_hz, at_s - self._at_s, self.lag_s)
        else:
            return
        self._at_s = at_s
        if abs(frequency_hz - self._lagged_hz) / self.lag_s * 60 > self.limit_hz_per_min:
            # The rate passes through zero at each turn of a swing, so calm has to last.
            self._calm_from_s = at_s + self.lag_s

    def is_hunting(self, now_s: float) -> bool:
        return now_s < self._calm_from_s
