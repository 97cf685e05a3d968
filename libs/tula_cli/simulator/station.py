"""One simulated entity: its schedule, its past blocks and its scans."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from tula.blocks import BlockGrid
from tula.register import Entity
from tula_cli.simulator.boiler import Boiler
from tula_cli.simulator.signals import PROFILES, frequency_hz

_SPELL_EVERY_BLOCKS = 32
_SELLER_SPELL = range(-12, 2)
"""In blocks from the start: the demo opens in the 13th block of a sign run."""
_BUYER_SPELL = range(1)
_METER_ERROR = {"main": 1.0, "check": 1.0008, "standby": 0.9991}
_LOW_LIMIT = 0.55


class Station:
    def __init__(self, entity: Entity, grid: BlockGrid, started_at: datetime) -> None:
        self.entity, self._grid = entity, grid
        self._profile = PROFILES[entity.id]
        self._first_start = grid.floor(started_at)
        self._roles = [role for point in entity.points for role, _ in point.meters]
        self.meters = [meter for point in entity.points for _, meter in point.meters]
        self._scanned_at = self._first_start
        self._boilers = {
            unit.id: Boiler(
                output_mw=self._schedule_mw(started_at) / len(entity.units),
                ramp_mw_per_min=float(unit.capacity_mw) / 100,
            )
            for unit in entity.units
        }

    def schedule(self, day: date) -> dict[str, Any]:
        starts = [self._grid.start(day, block + 1) for block in range(self._grid.per_day)]
        lists = {"schedule_mw": [self._schedule_mw(start) for start in starts]}
        if self.entity.units:
            net_mw = round(0.94 * float(sum(unit.capacity_mw for unit in self.entity.units)), 1)
            lists["declared_capacity_mw"] = [net_mw] * len(starts)
        return {"entity": self.entity.id, "date": day, **lists}

    def past_blocks(self, day: date) -> dict[str, Any] | None:
        """The day's blocks that ended before the simulation began, as a meter would log them."""
        starts = (self._grid.start(day, block + 1) for block in range(self._grid.per_day))
        middles = [start + self._grid.length / 2 for start in starts if start < self._first_start]
        if not middles:
            return None
        powers_mw = (self._schedule_mw(at) + self._unplanned_mw(at) for at in middles)
        return {
            "entity": self.entity.id,
            "date": day,
            "energy_mwh": [round(mw / self._grid.per_hour, 4) for mw in powers_mw],
            "frequency_hz": [round(frequency_hz(at), 2) for at in middles],
        }

    def scan(self, at: datetime, corrections_mw: Mapping[str, float]) -> dict[str, Any]:
        """Times must not fall. Each unit follows its share of the schedule plus its correction."""
        seconds, self._scanned_at = (at - self._scanned_at).total_seconds(), at
        planned_mw, unplanned_mw, units = self._schedule_mw(at), self._unplanned_mw(at), {}
        for unit in self.entity.units:
            count, correction_mw = len(self.entity.units), corrections_mw.get(unit.id, 0)
            output_mw = self._boilers[unit.id].advance(planned_mw / count + correction_mw, seconds)
            units[unit.id] = {
                "setpoint_mw": planned_mw / count,
                "actual_mw": round(output_mw + unplanned_mw / count, 2),
                "correction_mw": correction_mw,
                "coordinated_control": True,
                "low_limit_mw": _LOW_LIMIT * float(unit.capacity_mw),
                "high_limit_mw": float(unit.capacity_mw),
            }
        followed_mw = sum(b.output_mw for b in self._boilers.values()) if units else planned_mw
        point_mw = (followed_mw + unplanned_mw) / len(self.entity.points)
        return {
            "time": at,
            "mw": [round(point_mw * _METER_ERROR[role], 3) for role in self._roles],
            "frequency_hz": round(frequency_hz(at), 3),
            "units": units or None,
        }

    def _schedule_mw(self, at: datetime) -> float:
        return round(self._profile.planned_mw(self._grid.floor(at) + self._grid.length / 2), 1)

    def _unplanned_mw(self, at: datetime) -> float:
        spell = _BUYER_SPELL if self.entity.kind.draws else _SELLER_SPELL
        block = (at - self._first_start) // self._grid.length
        troubled = (block - spell.start) % _SPELL_EVERY_BLOCKS < len(spell)
        return self._profile.drift_mw(at) + troubled * self._profile.trouble_mw
