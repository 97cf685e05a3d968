"""How far the actual may fall from the median, judged by the model's own recent misses."""

from typing import NamedTuple

import numpy as np

from tula.forecast.averages import fading, smooth
from tula.forecast.family import Family
from tula.forecast.history import Floats
from tula.forecast.models import median_mw
from tula.forecast.recent import Recent

_TRIAL_DAYS = 10
_USUAL_WEIGHT_DAYS = 1.0


class _Misses(NamedTuple):
    usual_share: float
    """The mean miss as a share of output, which stands in while there is little history."""
    to_p10: float
    to_p90: float
    """From the median, in mean misses."""


_MISSES = {
    Family.THERMAL: _Misses(0.05, 1.8, 1.15),
    Family.WIND: _Misses(0.35, 1.4, 2.0),
    Family.SOLAR: _Misses(0.17, 2.0, 1.3),
    Family.BUYER: _Misses(0.045, 1.7, 1.6),
}


def quantiles_mw(recent: Recent, family: Family, median: Floats, shares: Floats) -> Floats:
    """A row for each of `shares`. Each side of the median has an exponential tail."""
    misses = _MISSES[family]
    tails = np.log(2 * np.minimum(shares, 1 - shares)) / np.log(0.2)
    steps = np.where(shares < 0.5, -misses.to_p10, misses.to_p90) * tails
    quantiles: Floats = median + steps[:, None] * _mean_miss_mw(recent, family, median)
    if family is Family.BUYER:
        return quantiles
    return np.maximum(quantiles, min(recent.mw.min(), 0))


def _mean_miss_mw(recent: Recent, family: Family, median: Floats) -> Floats:
    size = np.abs(median)
    if family is not Family.SOLAR:
        size = (size + np.abs(recent.mw[-7:]).mean()) / 2
    days_ahead = np.minimum(recent.hours_ahead / 24, 4)
    growth = (1 - 0.8 * np.exp(-8 * days_ahead)) * np.sqrt(np.maximum(days_ahead + 0.5, 1))
    usual = _MISSES[family].usual_share * size * growth * (1 + 1 / len(recent.mw))
    trials = _recent_misses(recent, family)
    if not trials:
        return np.asarray(usual)
    own = fading(len(trials), 0.85) @ np.array(trials)
    own = smooth(own, 0.5 if family is Family.SOLAR else 1.5)
    weight = len(trials) / (len(trials) + _USUAL_WEIGHT_DAYS)
    return np.asarray(weight * own + (1 - weight) * usual)


def _recent_misses(recent: Recent, family: Family) -> list[Floats]:
    """Forecast each recent day again, from what was known as long before it as now."""
    # Columns that have already passed today are next forecast one window further on.
    whole_days, part_day = divmod(recent.unknown_blocks, recent.per_day)
    ahead = min(whole_days, 3) + (np.arange(recent.per_day) < part_day)
    count, columns = len(recent.mw), np.arange(recent.per_day)
    most_known = count - 1 - int(ahead.max())
    return [
        np.abs(
            recent.mw[known + ahead, columns]
            - median_mw(recent.without_latest(count - known), family)
        )
        for known in range(max(1, most_known - _TRIAL_DAYS + 1), most_known + 1)
    ]
