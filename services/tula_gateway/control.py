"""Carries the set-point to the DCS. A stalled fetch does not stall the writing."""

import asyncio
import time
from collections.abc import Mapping

from prometheus_client import Gauge

from tula.advisory.advice import correction_in_force_mw
from tula_gateway.conditions import Conditions
from tula_gateway.device import Device, DeviceError
from tula_gateway.link import Link, LinkDown
from tula_gateway.register_map import Output, RegisterMap
from tula_schemas.setpoints import SetpointInForce, UnitSetpoint

LONGEST_LIFE_S = 120
"""No set-point is believed for longer, whatever it says."""
_HEARTBEAT_TOP = 32767
"""So that it reads the same as a signed or an unsigned word."""

WRITTEN = Gauge("tula_gateway_correction_mw", "The correction last written to the DCS", ["unit"])


def next_correction_mw(
    advice: UnitSetpoint | None, output: Output, *, expired: bool, last_mw: float, elapsed_s: float
) -> float:
    """It grows only at the unit's ramp rate, so the link's return brings no jump."""
    if advice is None or advice.ramp_mw_per_min <= 0 or (expired and output.on_expiry == "zero"):
        return 0.0
    if expired:
        return correction_in_force_mw(last_mw, advice.ramp_mw_per_min, elapsed_s)
    step_mw = advice.ramp_mw_per_min * elapsed_s / 60
    highest_mw = min(output.clamp_mw, max(last_mw, 0) + step_mw)
    lowest_mw = max(-output.clamp_mw, min(last_mw, 0) - step_mw)
    return min(max(advice.correction_mw, lowest_mw), highest_mw)


class Control:
    """Every time is on the monotonic clock, so a wrong or stepping wall clock changes nothing."""

    def __init__(
        self, register_map: RegisterMap, devices: Mapping[str, Device], conditions: Conditions
    ) -> None:
        self._map, self._devices, self._conditions = register_map, devices, conditions
        self._period_s = min(register_map.scan_s, 1)
        self._advice: dict[str, UnitSetpoint] = {}
        self._expires_at = 0.0
        self._written_mw = dict.fromkeys(register_map.outputs, 0.0)
        self._beats = dict.fromkeys(register_map.outputs, 0)

    def accept(self, setpoint: SetpointInForce, *, asked_at: float) -> None:
        """Its life is counted from the request, so time on the way shortens it."""
        self._advice = {advice.unit: advice for advice in setpoint.units}
        self._expires_at = asked_at + min(setpoint.expires_in_s, LONGEST_LIFE_S)

    async def keep_fetching(self, link: Link) -> None:
        while True:
            asked_at = time.monotonic()
            try:
                self.accept(await link.fetch_setpoint(self._map.entity), asked_at=asked_at)
                self._conditions.report("api", None)
            except LinkDown as error:
                self._conditions.report("api", str(error))
            await asyncio.sleep(self._period_s)

    async def keep_writing(self, unit: str) -> None:
        while True:
            due_at = time.monotonic() + self._period_s
            await self.write(unit)
            await asyncio.sleep(due_at - time.monotonic())

    async def write(self, unit: str) -> None:
        output = self._map.outputs[unit]
        advice, expired = self._advice.get(unit), time.monotonic() >= self._expires_at
        if self._expires_at:
            fault = "it has expired" if expired else None if advice else "the server gives none"
            self._conditions.report(f"set-point of {unit}", fault)
        last_mw = self._written_mw[unit]
        correction_mw = next_correction_mw(
            advice, output, expired=expired, last_mw=last_mw, elapsed_s=self._period_s
        )
        try:
            await self._put(unit, output, correction_mw)
        except DeviceError as error:
            # Without a heartbeat the DCS drops the correction, so the ramp starts again from zero.
            self._written_mw[unit] = 0.0
            self._conditions.report(f"writing to {unit}", str(error))
        else:
            self._conditions.report(f"writing to {unit}", None)

    async def withdraw(self) -> None:
        """Leaves zero in every unit that can be reached."""
        self._advice, self._expires_at = {}, 0.0
        await asyncio.gather(*(self.write(unit) for unit in self._map.outputs))

    async def _put(self, unit: str, output: Output, correction_mw: float) -> None:
        correction, heartbeat = output.correction, output.heartbeat
        words = correction.encode(correction_mw)
        await self._devices[correction.device].write(correction.address, words)
        self._written_mw[unit] = correction_mw
        WRITTEN.labels(unit).set(correction_mw)
        # Only after the correction: a beating heart vouches for the value beside it.
        self._beats[unit] = self._beats[unit] % _HEARTBEAT_TOP + 1
        await self._devices[heartbeat.device].write(heartbeat.address, [self._beats[unit]])
