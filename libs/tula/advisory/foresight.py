"""An upper bound on what any controller could earn, knowing every block's frequency beforehand.

Dynamic programming over the correction at each block's end. The band is cut into cells, and each
block may start and end anywhere in its cells, whatever its neighbours chose. That only adds
freedom, so the result is never below the true best, and it tends to it as the cells shrink.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_CELLS = 101
_KWH_PER_MW_S = 1000 / 3600

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True, kw_only=True)
class KnownBlock:
    times_s: tuple[float, ...]
    """When the correction may change, counted from the last such time in the block before."""
    seconds: tuple[float, ...]
    """How long each of those corrections stands in this block."""
    raising_gain_paise: float
    """The gain on a kWh of surplus, after fuel."""
    lowering_gain_paise: float
    """The gain on a kWh of shortfall, after fuel."""
    limit_mw_s: float


def foresight_gain_rs(blocks: Iterable[KnownBlock], band_mw: float, ramp_mw_per_s: float) -> float:
    """The most that can be earned from a start at zero, inside the band, ramp and volume limit."""
    best_paise = np.full(_CELLS, -np.inf)
    best_paise[_CELLS // 2] = 0
    for block in blocks:
        most_mw_s, reachable = _reach(block.times_s, block.seconds, band_mw, ramp_mw_per_s)
        most_mw_s = np.clip(most_mw_s, -block.limit_mw_s, block.limit_mw_s)
        least_mw_s = -most_mw_s[::-1, ::-1]
        # Gain is linear on each side of zero, so its best is at an end or at zero.
        choices = np.stack([least_mw_s, most_mw_s, np.clip(0, least_mw_s, most_mw_s)])
        rates = np.where(choices > 0, block.raising_gain_paise, -block.lowering_gain_paise)
        gain_paise = np.where(reachable, (choices * rates).max(axis=0) * _KWH_PER_MW_S, -np.inf)
        best_paise = (best_paise[:, None] + gain_paise).max(axis=0)
    return float(best_paise.max()) / 100


@lru_cache(maxsize=16)
def _reach(
    times_s: tuple[float, ...], seconds: tuple[float, ...], band_mw: float, ramp_mw_per_s: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """From each cell to each: the most energy on the way, and whether the ramp gets there."""
    edges_mw = np.linspace(-band_mw, band_mw, _CELLS + 1)
    bottoms_mw, tops_mw = edges_mw[:-1], edges_mw[1:]
    ramped_mw = ramp_mw_per_s * np.array(times_s)
    leaving_mw = np.minimum(tops_mw[:, None] + ramped_mw, band_mw)
    arriving_mw = tops_mw[:, None] + (ramped_mw[-1] - ramped_mw)
    weights_s = np.array(seconds)
    most_mw_s = np.array([np.minimum(path_mw, arriving_mw) @ weights_s for path_mw in leaving_mw])
    rise_mw = bottoms_mw[None, :] - tops_mw[:, None]
    return most_mw_s, np.maximum(rise_mw, rise_mw.T) <= ramped_mw[-1]
