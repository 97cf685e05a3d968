"""A coal unit's output as it follows its set-point: rate-limited, late and lagging."""

from dataclasses import dataclass, field
from math import ceil

from tula.advisory.signals import clamp, lagged

_LONGEST_STEP_S = 5


@dataclass(slots=True, kw_only=True)
class Boiler:
    """The load demand ramps to the set-point; the mills follow it, and the steam follows them.

    Two lags in series give the slow start of a real unit, and never overshoot.
    """

    output_mw: float
    ramp_mw_per_min: float
    mill_lag_s: float = 20
    steam_lag_s: float = 45
    _demand_mw: float = field(init=False)
    _firing_mw: float = field(init=False)

    def __post_init__(self) -> None:
        self._demand_mw = self._firing_mw = self.output_mw

    def advance(self, setpoint_mw: float, seconds: float) -> float:
        """Run for `seconds` at a set-point, correction included. Returns the output at the end."""
        steps = ceil(seconds / _LONGEST_STEP_S)
        for _ in range(steps):
            step_s = seconds / steps
            reach_mw = self.ramp_mw_per_min / 60 * step_s
            self._demand_mw += clamp(setpoint_mw - self._demand_mw, -reach_mw, reach_mw)
            self._firing_mw = lagged(self._firing_mw, self._demand_mw, step_s, self.mill_lag_s)
            self.output_mw = lagged(self.output_mw, self._firing_mw, step_s, self.steam_lag_s)
        return self.output_mw
