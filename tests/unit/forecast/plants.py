"""Made-up plants whose right forecast is known."""

from datetime import date, timedelta

import numpy as np

from tula.blocks import QUARTER_HOURS
from tula.forecast.history import History, PastBlock
from tula.forecast.plant import Plant
from tula.kinds import Kind
from tula_files.tariffs import builtin_tariffs

DAY = date(2025, 3, 20)
HOURS = (np.arange(96) + 0.5) / 4
SUN = np.clip(np.sin((HOURS - 6.5) / 12 * np.pi), 0, None) * (HOURS > 6) * (HOURS < 19)
TWO_SHIFT = np.where((HOURS > 10) & (HOURS < 16), 300.0, 500.0)
PLANT = Plant(tariff_on=builtin_tariffs().on)


def history(days_mw, kind=Kind.GENERAL_SELLER, *, last=DAY - timedelta(1), grid=QUARTER_HOURS):
    blocks = [
        PastBlock(last - timedelta(len(days_mw) - 1 - index), block, mw)
        for index, day_mw in enumerate(days_mw)
        for block, mw in enumerate(day_mw, start=1)
    ]
    return History.of("Plant", kind, blocks, grid)


def noisy(day_mw, days, deviation_mw, seed=1):
    return day_mw + np.random.default_rng(seed).normal(0, deviation_mw, (days, len(day_mw)))
