"""The cheapest path through a day that keeps within limits and ramp."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tula.forecast.history import Floats

STEPS_PER_MW = 100
"""Schedules are whole hundredths of a MW, so rounding cannot break a limit afterwards."""

_CHOICES = np.union1d(np.arange(1, 12) / 48, np.arange(1, 13) / 12)[:, None]
"""Shares of the way from the median to the band's edge; fine near it, for a smooth schedule."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    floor_mw: float
    ceiling_mw: Floats
    ramp_mw_per_block: float | None = None
    previous_mw: float | None = None
    """The block before the first, where it is known."""


def cheapest_schedule(
    low_mw: Floats,
    median_mw: Floats,
    high_mw: Floats,
    limits: Limits,
    cost_of: Callable[[Floats], Floats],
) -> Floats:
    """Choose between `low_mw` and `high_mw`, leaving that band only where a limit forces it.

    `cost_of` takes rows of candidate schedules and gives the cost of each block of each.
    """
    ramp = math.inf if limits.ramp_mw_per_block is None else _steps(limits.ramp_mw_per_block)
    floor = np.ceil(limits.floor_mw * STEPS_PER_MW)
    ceiling = _highest_under(_steps(limits.ceiling_mw), ramp)
    floors = np.full_like(ceiling, floor)
    if limits.previous_mw is not None and ramp < math.inf:
        previous = np.clip(np.round(limits.previous_mw * STEPS_PER_MW), floor, ceiling[0])
        reach = ramp * np.arange(1, len(ceiling) + 1)
        floors = np.maximum(floor, previous - reach)
        ceiling = np.minimum(ceiling, previous + reach)

    # One candidate keeps to the ramp throughout, so there is always a way.
    median = np.round(median_mw * STEPS_PER_MW)
    eased = (_highest_under(median, ramp) - _highest_under(-median, ramp)) // 2
    spread = [median_mw + _CHOICES * (edge - median_mw) for edge in (low_mw, high_mw)]
    rows = np.vstack([eased, median, np.round(np.vstack(spread) * STEPS_PER_MW)])
    candidates = np.clip(rows, floors, ceiling)
    path = _cheapest_path(candidates, cost_of(candidates / STEPS_PER_MW), ramp)
    return np.asarray(candidates[path, np.arange(len(path))] / STEPS_PER_MW)


def _steps(power_mw: Floats | float) -> Floats:
    return np.asarray(np.floor(np.multiply(power_mw, STEPS_PER_MW) + 1e-6))


def _highest_under(values: Floats, ramp: Floats | float) -> Floats:
    """The highest curve that never exceeds `values` and keeps to the ramp."""
    if ramp == math.inf:
        return values
    places = np.arange(len(values))
    return np.asarray((values + ramp * np.abs(places[:, None] - places)).min(axis=1))


def _cheapest_path(candidates: Floats, costs: Floats, ramp: Floats | float) -> list[int]:
    """Dynamic programming over the blocks; gives the row chosen in each."""
    totals, came_from = costs[:, 0], []
    for block in range(1, candidates.shape[1]):
        allowed = np.abs(candidates[:, block, None] - candidates[:, block - 1]) <= ramp
        options = np.where(allowed, totals, np.inf)
        came_from.append(options.argmin(axis=1))
        totals = options.min(axis=1) + costs[:, block]
    path = [int(totals.argmin())]
    for sources in reversed(came_from):
        path.append(int(sources[path[-1]]))
    return path[::-1]
