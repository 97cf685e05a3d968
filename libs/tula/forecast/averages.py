"""Smoothing along a day, and robust averages across days."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tula.forecast.history import Floats


def smooth(days: Floats, hours: float, *, circular: bool = False) -> Floats:
    """Gaussian smoothing of each 24-hour row, with a standard deviation of `hours`."""
    per_day = days.shape[-1]
    deviation = hours * per_day / 24
    reach = int(3 * deviation) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    columns = np.arange(-reach, per_day + reach)
    padded = days.take(columns, axis=-1, mode="wrap" if circular else "clip")
    return np.asarray(sliding_window_view(padded, len(kernel), axis=-1) @ kernel / kernel.sum())


def fading(count: int, per_step: float) -> Floats:
    """Weights that sum to 1, for `count` things with the newest last."""
    weights = per_step ** np.arange(count, dtype=float)[::-1]
    return np.asarray(weights / weights.sum())


def mean_between(days: Floats, weights: Floats, low: float, high: float) -> Floats:
    """For each column, the mean of the values between two weighted quantiles.

    A narrow range is a median that does not jump when the weights change a little.
    """
    order = np.argsort(days, axis=0)
    shares = weights[order] / weights.sum()
    reached = shares.cumsum(axis=0)
    inside = np.clip(np.minimum(reached, high) - np.maximum(reached - shares, low), 0, None)
    return np.asarray((inside * np.take_along_axis(days, order, axis=0)).sum(axis=0) / (high - low))
