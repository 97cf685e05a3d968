"""An entity's past, as the forecast sees it: a row a day, a column a block, NaN where unknown."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tula.blocks import QUARTER_HOURS, BlockGrid, midnight
from tula.kinds import Kind

Floats = NDArray[np.float64]
Number = Decimal | float | None

HISTORY_DAYS = 28
"""No older day changes a forecast."""


@dataclass(frozen=True, slots=True)
class PastBlock:
    day: date
    block: int
    actual_mw: Number
    capacity_mw: Number = None
    frequency_hz: Number = None
    rate_paise: Number = None
    """What the entity's deviations are priced from: its reference rate or the normal rate."""


def rate_paise(kind: Kind | None, reference: Number, normal: Number) -> Number:
    """Which of the two a `PastBlock` carries."""
    return normal if reference is None or (kind is not None and kind.draws) else reference


@dataclass(frozen=True, kw_only=True)
class History:
    entity: str
    kind: Kind | None
    """None if nobody said; the model is then chosen by the shape of the output."""
    grid: BlockGrid
    first_day: date
    actual_mw: Floats
    capacity_mw: Floats
    frequency_hz: Floats
    rate_paise: Floats

    @classmethod
    def of(
        cls,
        entity: str,
        kind: Kind | None,
        blocks: Iterable[PastBlock],
        grid: BlockGrid = QUARTER_HOURS,
    ) -> Self:
        """From at least one block, in any order."""
        past = list(blocks)
        days = np.array([block.day.toordinal() for block in past])
        cells = np.full((4, days.max() - days.min() + 1, grid.per_day), np.nan)
        values = [(b.actual_mw, b.capacity_mw, b.frequency_hz, b.rate_paise) for b in past]
        cells[:, days - days.min(), [b.block - 1 for b in past]] = np.array(values, float).T
        return cls(
            entity=entity,
            kind=kind,
            grid=grid,
            first_day=date.fromordinal(days.min()),
            actual_mw=cells[0],
            capacity_mw=cells[1],
            frequency_hz=cells[2],
            rate_paise=cells[3],
        )

    @property
    def days(self) -> list[date]:
        return [self.first_day + timedelta(index) for index in range(len(self.actual_mw))]

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.actual_mw).all())

    @property
    def last_known_day(self) -> date:
        """Of a history that is not empty."""
        known = np.flatnonzero(~np.isnan(self.actual_mw).all(axis=1))
        return self.first_day + timedelta(int(known[-1]))

    def until(self, moment: datetime) -> Self:
        """A copy that holds only the blocks that had ended by `moment`."""
        ended = max(0, (moment - midnight(self.first_day)) // self.grid.length)

        def cut(values: Floats) -> Floats:
            kept = values[: -(-ended // self.grid.per_day)].copy()
            kept.reshape(-1)[ended:] = np.nan
            return kept

        return replace(
            self,
            actual_mw=cut(self.actual_mw),
            capacity_mw=cut(self.capacity_mw),
            frequency_hz=cut(self.frequency_hz),
            rate_paise=cut(self.rate_paise),
        )

    def actual_on(self, day: date) -> Floats:
        index = (day - self.first_day).days
        if 0 <= index < len(self.actual_mw):
            return np.array(self.actual_mw[index])
        return np.full(self.grid.per_day, np.nan)

    def latest_capacity_mw(self) -> float | None:
        """The highest of the last day that has one. Accounts give infirm plants a 0: no figure."""
        by_day = np.nan_to_num(self.capacity_mw).max(axis=1)
        return float(by_day[by_day > 0][-1]) if by_day.any() else None
