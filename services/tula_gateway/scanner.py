"""Reads every device at once and makes one scan of the answers."""

import asyncio
from collections.abc import Mapping
from datetime import datetime

from tula.model import MAX_FREQUENCY_HZ, MAX_POWER_MW, MIN_FREQUENCY_HZ
from tula_gateway.conditions import Conditions
from tula_gateway.device import Answer, Device, spans_of
from tula_gateway.register_map import RegisterMap, UnitSignals
from tula_gateway.signals import Flag, Number, Power
from tula_schemas.ingestion import Scan
from tula_schemas.readings import UnitState

_SHARE_OF_SCAN = 0.8
"""No device may take longer, so that the next scan starts on time."""
_INFORMATIVE = ("actual_mw", "correction_mw")
"""A unit's other signals guard the advisory, and must not be guessed."""


def open_devices(register_map: RegisterMap) -> dict[str, Device]:
    deadline_s = register_map.scan_s * _SHARE_OF_SCAN
    return {
        name: Device(address, deadline_s=deadline_s)
        for name, address in register_map.devices.items()
    }


async def read_devices(
    register_map: RegisterMap, devices: Mapping[str, Device]
) -> dict[str, Answer]:
    signals = [signal for _, signal in register_map.inputs()]
    names = sorted({signal.device for signal in signals})
    reads = (devices[name].read(spans_of(s for s in signals if s.device == name)) for name in names)
    return dict(zip(names, await asyncio.gather(*reads), strict=True))


def build_scan(
    register_map: RegisterMap, answers: Mapping[str, Answer], time: datetime, conditions: Conditions
) -> Scan:
    """What was not read, or cannot be true, is null: never zero, and never the last value."""
    for name, answer in answers.items():
        conditions.report(f"device {name}", answer.fault)

    def within(place: str, signal: Number, low: float, high: float) -> float | None:
        words = answers[signal.device].words(signal)
        if words is None:
            return None
        value = signal.decode(words)
        if value is None:
            conditions.report(place, "the device has no value")
        elif not low <= value <= high:
            conditions.report(place, f"{value:g} is implausible; check type, word order and scale")
        else:
            conditions.report(place, None)
            return round(value, 6)
        return None

    def read(place: str, signal: Power | Flag) -> float | bool | None:
        if isinstance(signal, Power):
            return within(place, signal, -MAX_POWER_MW, MAX_POWER_MW)
        words = answers[signal.device].words(signal)
        return None if words is None else signal.decode(words)

    def state(unit: str, signals: UnitSignals) -> UnitState | None:
        values = {name: read(f"units.{unit}.{name}", s) for name, s in signals.signals.items()}
        if any(value is None for name, value in values.items() if name not in _INFORMATIVE):
            return None
        return UnitState.model_validate(values)

    frequencies = [
        within(f"frequency_hz[{index}]", signal, MIN_FREQUENCY_HZ, MAX_FREQUENCY_HZ)
        for index, signal in enumerate(register_map.frequency_hz)
    ]
    speeds = [
        within(f"turbine_rpm[{index}]", signal, 0, 100_000)
        for index, signal in enumerate(register_map.turbine_rpm)
    ]
    states = {unit: state(unit, signals) for unit, signals in register_map.units.items()}
    return Scan(
        time=time,
        mw=[read(f"meters.{meter}", power) for meter, power in register_map.meters.items()],
        frequency_hz=next((hz for hz in frequencies if hz is not None), None),
        turbine_rpm=speeds or None,
        units={unit: known for unit, known in states.items() if known is not None} or None,
    )
