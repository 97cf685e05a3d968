"""The simulated grid and weather. Each is a function of time, so a restart joins up smoothly."""

from collections.abc import Callable
from datetime import datetime
from math import cos, pi, sin, tau
from typing import NamedTuple

from tula.blocks import IST

_GOLDEN = 1.618034


def _wander(moment: datetime, shortest_min: float, phase: float) -> float:
    """A smooth signal from -1 to 1 that does not repeat: four sines of unrelated periods."""
    minutes = moment.timestamp() / 60
    periods = (shortest_min * (1 + _GOLDEN) ** octave for octave in range(4))
    return sum(sin(tau * minutes / period + phase * period) for period in periods) / 4


def _hour(moment: datetime) -> float:
    local = moment.astimezone(IST)
    return local.hour + local.minute / 60 + local.second / 3600


def _demand(moment: datetime) -> float:
    """From 0 before dawn to about 1 at the evening peak."""
    hour = _hour(moment)
    return 0.55 - 0.35 * cos(tau * (hour - 3) / 24) + 0.2 * cos(tau * (hour - 8.5) / 11.99)


def _sun(moment: datetime) -> float:
    return float(max(0.0, sin(pi * (_hour(moment) - 6.5) / 11.5)) ** 1.3)


def frequency_hz(moment: datetime) -> float:
    return 49.995 + 0.11 * _wander(moment, 17, 1) + 0.008 * _wander(moment, 1, 2)


def day_ahead_paise(moment: datetime) -> float:
    return 280 + 380 * _demand(moment) - 230 * _sun(moment) + 40 * _wander(moment, 90, 3)


class Profile(NamedTuple):
    planned_mw: Callable[[datetime], float]
    drift_mw: Callable[[datetime], float]
    """What the plan did not foresee."""
    trouble_mw: float = 0
    """Added during a spell of trouble, which the demo stages so that alerts have a cause."""


PROFILES = {
    "sim-thermal": Profile(
        lambda at: 980 + 220 * _demand(at) - 90 * _sun(at), lambda at: 14 * _wander(at, 23, 4)
    ),
    "sim-lignite": Profile(
        lambda at: 410 + 40 * _demand(at), lambda at: 8 * _wander(at, 19, 5), trouble_mw=-38
    ),
    "sim-solar": Profile(
        lambda at: 255 * _sun(at), lambda at: _sun(at) * (38 * _wander(at, 31, 6) - 6)
    ),
    "sim-wind": Profile(
        lambda at: 115 + 70 * _wander(at, 700, 7) - 25 * _sun(at),
        lambda at: 32 * _wander(at, 29, 8),
    ),
    "sim-city": Profile(
        lambda at: 620 + 330 * _demand(at), lambda at: 40 * _wander(at, 37, 9), trouble_mw=150
    ),
}
