"""The rule that a deviation must change its sign every so many blocks."""

from decimal import Decimal

from pydantic import Field

from tula.kinds import Kind
from tula.model import Megawatts, Model


class SignRule(Model):
    """Every tariff has one, because the alarm works even where there is no charge."""

    blocks: int = Field(default=12, ge=1, le=1440)
    """The longest run that is allowed."""
    dead_band_mw: Megawatts = Decimal(20)
    share_pct: Decimal = Field(default=Decimal(0), ge=0, le=1000)
    """What a violation costs, as a share of the size of that block's base charge."""
    restarts_at_midnight: bool = True
    exempt: tuple[Kind, ...] = (Kind.SOLAR, Kind.WIND)
    infirm_exempt: bool = True

    def extend(self, run: int, surplus_mw: Decimal | None) -> int:
        """The run after one more block: positive for surplus, negative for shortfall."""
        if surplus_mw is None or abs(surplus_mw) <= self.dead_band_mw:
            return 0
        return max(run, 0) + 1 if surplus_mw > 0 else min(run, 0) - 1

    def violates(self, run: int) -> bool:
        """True of the 13th block of a run, the 25th, the 37th and so on."""
        return abs(run) > self.blocks and (abs(run) - 1) % self.blocks == 0
