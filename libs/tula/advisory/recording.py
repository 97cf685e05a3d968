"""Cuts a record of frequency into blocks, each sample standing until the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from statistics import median

from tula.blocks import BlockGrid

_LONE_SAMPLE_S = 10.0
_SAMPLES_TO_EXPIRY = 3


@dataclass(slots=True)
class RecordedBlock:
    start_s: float
    samples: list[int] = field(default_factory=list)
    """Positions in the record. The first may have been taken in the block before."""
    seconds: list[float] = field(default_factory=list)
    """How long each of them stands in this block."""


@dataclass(frozen=True, slots=True)
class Recording:
    times_s: Sequence[float]
    """Strictly rising."""
    frequencies_hz: Sequence[Decimal | None]

    def spacing_s(self) -> float:
        gaps_s = [later - earlier for earlier, later in pairwise(self.times_s)]
        return median(gaps_s) if gaps_s else _LONE_SAMPLE_S

    def valid_s(self, least_s: float) -> float:
        """How long a sample stands. Judged on the first few, so that no later one changes it."""
        opening = Recording(self.times_s[:6], self.frequencies_hz[:6])
        return max(least_s, _SAMPLES_TO_EXPIRY * opening.spacing_s())

    def blocks(self, grid: BlockGrid, valid_s: float) -> list[RecordedBlock]:
        block_s = grid.minutes * 60
        blocks: list[RecordedBlock] = []
        next_times_s = [*self.times_s[1:], self.times_s[-1] + self.spacing_s()]
        for index, (from_s, next_s) in enumerate(zip(self.times_s, next_times_s, strict=True)):
            to_s = min(next_s, from_s + valid_s)
            while from_s < to_s:
                start_s = from_s - from_s % block_s
                if not blocks or blocks[-1].start_s != start_s:
                    blocks.append(RecordedBlock(start_s))
                until_s = min(to_s, start_s + block_s)
                blocks[-1].samples.append(index)
                blocks[-1].seconds.append(until_s - from_s)
                from_s = until_s
        return blocks
