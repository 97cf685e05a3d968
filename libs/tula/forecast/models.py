"""The median forecast for each family of entity, in the order of the windows' columns.

The constants were chosen by backtest; docs/forecast.md says on which days.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tula.forecast.averages import fading, mean_between, smooth
from tula.forecast.family import Family
from tula.forecast.history import Floats
from tula.forecast.recent import Recent

_RUNNING_SHARE_OF_PEAK = 0.15
_USUAL_WIND_SHARE_OF_PEAK = 0.35
_USUAL_WIND_WEIGHT_DAYS = 8


def median_mw(recent: Recent, family: Family) -> Floats:
    if is_stopped(recent, family):
        return np.full(recent.per_day, np.median(recent.mw[-1, -recent.blocks(1) :]))
    if not recent.idle[-1]:
        # Days of outage, or before commissioning, say nothing of a plant that runs now.
        recent = replace(recent, mw=recent.mw[~recent.idle])
    return np.clip(_MODELS[family](recent), recent.mw.min(), recent.mw.max())


def is_stopped(recent: Recent, family: Family) -> bool:
    """Idle for a whole day, or a station that is off at an hour when it always ran."""
    if family is Family.BUYER:
        return False
    if recent.idle[-1]:
        return True
    if family is not Family.THERMAL or len(recent.mw) < 2:
        return False
    last_hour = recent.mw[-4:, -recent.blocks(0.5) :].max(axis=1) / recent.peak_mw
    return bool(last_hour[-1] <= 0.01 and last_hour[:-1].min() > _RUNNING_SHARE_OF_PEAK)


def _toward_latest(recent: Recent, profile: Floats, hours: float) -> Floats:
    """Start from the last known block and fade into the profile."""
    miss = recent.mw[-1, -1] - profile[0]
    return np.asarray(profile + miss * np.exp(-recent.hours_ahead / hours))


def _at_latest_level(recent: Recent, days: Floats, levels: Floats) -> Floats:
    """Each past day as it would be at today's level: with a unit out, or demand up."""
    running = levels > _RUNNING_SHARE_OF_PEAK * recent.peak_mw
    ratios = np.divide(levels[-1], levels, out=np.ones_like(levels), where=running)
    return np.asarray(days * np.clip(ratios, 0, 2.5)[:, None])


def _middle_day(recent: Recent, days: Floats, weights: Floats, reach: float) -> Floats:
    """The weighted median of the days, with a vote for staying at the last value."""
    staying = np.full(recent.per_day, recent.mw[-1, -1])
    # Starting is costly, so a station that is off is likelier still to stay as it is.
    is_off = abs(staying[0]) < _RUNNING_SHARE_OF_PEAK * recent.peak_mw
    votes = np.append(weights / weights.sum(), 0.5 if is_off else 0.2)
    return mean_between(np.vstack([days, staying]), votes, 0.5 - reach, 0.5 + reach)


def _as_if_running(recent: Recent, days: Floats) -> Floats:
    """A station that has just started is taken to stay on, not to repeat its hours off."""
    latest_mw = days[-1, -1]
    off = days < 0.1 * latest_mw
    # One that starts and stops with the peaks is another matter.
    starts = np.count_nonzero(np.diff(off.reshape(-1).astype(int)) < 0)
    if latest_mw > _RUNNING_SHARE_OF_PEAK * recent.peak_mw and starts == 1:
        return np.where(off, latest_mw, days)
    return days


def _thermal(recent: Recent) -> Floats:
    days = _as_if_running(recent, recent.mw[-14:])
    # The evening peak shows what a station can give; at other hours it may be backed down.
    since_evening = recent.blocks(6) + -recent.unknown_blocks % recent.per_day
    levels = days[:, -since_evening:].max(axis=1)
    rescaled = _at_latest_level(recent, smooth(days, 0.15), levels)
    profile = _middle_day(recent, rescaled, fading(len(days), 0.7), 0.05)
    return _toward_latest(recent, profile, 1.5)


def _buyer(recent: Recent) -> Floats:
    days = recent.mw[-14:]
    since_evening = recent.blocks(4.5) + -recent.unknown_blocks % recent.per_day
    levels = np.quantile(days[:, -since_evening:], 0.9, axis=1)
    likeness = 1 / (1 + (10 * (levels - levels[-1]) / recent.peak_mw) ** 2)
    rescaled = _at_latest_level(recent, smooth(days, 0.5), levels)
    profile = _middle_day(recent, rescaled, fading(len(days), 0.9) * likeness, 0.12)
    return _toward_latest(recent, profile, 4)


def _wind(recent: Recent) -> Floats:
    # The square root is nearer to wind speed, whose swings are alike at every level.
    days = np.sqrt(np.clip(recent.mw[-21:] / recent.peak_mw, 0, None))
    own_weight = len(days) / (len(days) + _USUAL_WIND_WEIGHT_DAYS)
    level = own_weight * days.mean() + (1 - own_weight) * np.sqrt(_USUAL_WIND_SHARE_OF_PEAK)
    usual = level + smooth(days.mean(axis=0) - days.mean(), 1.25, circular=True)
    unusual = days[-1] - usual
    hours = recent.hours_ahead
    spell = 0.8 * unusual[-recent.blocks(0.5) :].mean()
    echo = 0.3 * smooth(unusual - unusual.mean(), 1.5)
    gust = unusual[-1] - spell - echo[0]
    root = usual + echo + spell * np.exp(-hours / 24) + gust * np.exp(-hours / 9)
    return np.asarray(np.clip(root, 0, 1) ** 2 * recent.peak_mw)


def _solar(recent: Recent) -> Floats:
    days = recent.mw[-14:]
    count = len(days)
    # Cloud only ever takes away, so the likeliest day lies above the middle of recent ones.
    repeated = mean_between(smooth(days, 0.125), fading(count, 0.6), 0.4, 1)
    clear = np.clip(smooth(mean_between(days, fading(count, 0.75), 0.6, 1), 0.25), 0, None)
    energy = mean_between(days.sum(axis=1, keepdims=True), fading(count, 0.3), 0.25, 0.75)
    dimmed = clear * energy / max(clear.sum(), 1e-3)
    # Under passing cloud the dents do not repeat, but the day's energy roughly does.
    cloudy = 1 - 1 / (1 + _roughness(days[-5:]) / 0.1)
    usual = (1 - cloudy) * repeated + cloudy * dimmed
    # A cloudless day shows the plant and the haze as they are now, and both last.
    cloudless = 0.65 / (1 + (_roughness(days[-1]) / 0.05) ** 4)
    return _toward_latest(recent, cloudless * days[-1] + (1 - cloudless) * usual, 8)


def _roughness(days: Floats) -> float:
    return float(np.abs(np.diff(days, 2)).mean() / max(np.abs(days).mean(), 1e-3))


_MODELS: dict[Family, Callable[[Recent], Floats]] = {
    Family.THERMAL: _thermal,
    Family.WIND: _wind,
    Family.SOLAR: _solar,
    Family.BUYER: _buyer,
}
