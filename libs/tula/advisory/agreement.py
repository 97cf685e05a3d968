"""How closely the advisory's corrections follow those that a unit logged."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import StatisticsError, correlation, fmean


@dataclass(frozen=True, slots=True)
class Agreement:
    """None where the logged or the advised corrections do not vary enough to say."""

    correlation: float | None
    mean_difference_mw: float
    raised_too_percent: float | None
    """Of the samples at which the log raises output, those at which the advisory does too."""
    lowered_too_percent: float | None


def agreement(advised_mw: Sequence[float], logged_mw: Sequence[float | None]) -> Agreement:
    """Over the samples that have a logged correction; there must be one."""
    pairs = [(a, b) for a, b in zip(advised_mw, logged_mw, strict=True) if b is not None]

    def followed_percent(side: int) -> float | None:
        followed = [side * advised > 0 for advised, logged in pairs if side * logged > 0]
        return round(100 * fmean(followed), 1) if followed else None

    try:
        pearson = round(correlation([a for a, _ in pairs], [b for _, b in pairs]), 2)
    except StatisticsError:
        pearson = None
    difference_mw = round(fmean(abs(advised - logged) for advised, logged in pairs), 2)
    return Agreement(pearson, difference_mw, followed_percent(1), followed_percent(-1))
