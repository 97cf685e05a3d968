"""An entity's energy and frequency for one block, from its meters."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from tula.blocks import BlockGrid
from tula.register import Entity, Point, Telemetry
from tula.telemetry import Total

NET_METER = ""
"""Stands for the entity as a whole, in a record that gives its net energy outright."""

_ALL = Decimal(1)
_NONE = Decimal(0)
_KW_MS_PER_WH = 3600


class Quality(StrEnum):
    """From best to worst."""

    METERED = "metered"
    MEASURED = "measured"
    ESTIMATED = "estimated"
    MISSING = "missing"


_RANK = {quality: rank for rank, quality in enumerate(Quality)}


class MeterRecord(NamedTuple):
    """What a meter itself logged for a block."""

    energy_mwh: Decimal | None
    frequency_hz: Decimal | None


class Energy(NamedTuple):
    energy_mwh: Decimal | None
    quality: Quality
    coverage: Decimal


MISSING = Energy(None, Quality.MISSING, _NONE)


@dataclass(frozen=True, slots=True)
class MeteredBlock:
    energy_mwh: Decimal | None
    frequency_hz: Decimal | None
    quality: Quality
    coverage: Decimal
    sources: dict[str, str]
    """Per point, the meter used: main, check, standby, or `missing`."""
    meters: dict[str, Energy]


def meter_block(
    entity: Entity,
    day: date,
    totals: Mapping[str, Total],
    records: Mapping[str, MeterRecord],
    *,
    grid: BlockGrid,
    elapsed_ms: int | None = None,
) -> MeteredBlock:
    """Net the boundary points. A running block's energy is that of a whole block at its mean."""
    span_ms = elapsed_ms or grid.length_ms
    meters = {
        meter: _from_telemetry(total, entity.telemetry, span_ms, grid)
        for meter, total in totals.items()
        if not meter.endswith("/")
    }
    for meter, record in records.items():
        if record.energy_mwh is not None:
            meters[meter] = Energy(record.energy_mwh, Quality.METERED, _ALL)
    points = entity.points_on(day)
    sources: dict[str, str] = {}
    if NET_METER in meters:
        net = meters.pop(NET_METER)
    else:
        net, sources = net_points(points, meters)
    frequency_hz = _recorded_frequency(points, records) or _mean_frequency(
        totals, entity.telemetry, span_ms
    )
    return MeteredBlock(net.energy_mwh, frequency_hz, net.quality, net.coverage, sources, meters)


def net_points(points: list[Point], meters: Mapping[str, Energy]) -> tuple[Energy, dict[str, str]]:
    """The signed sum, as good as its worst point, and the meter that each point used."""
    if not points:
        return MISSING, {}
    sources = {}
    energy_mwh, quality, coverage = _NONE, Quality.METERED, _ALL
    for point in points:
        sources[point.id], chosen = choose_meter(point, meters)
        energy_mwh += point.sign * (chosen.energy_mwh or _NONE)
        quality = max(quality, chosen.quality, key=_RANK.__getitem__)
        coverage = min(coverage, chosen.coverage)
    return Energy(None if quality is Quality.MISSING else energy_mwh, quality, coverage), sources


def choose_meter(point: Point, meters: Mapping[str, Energy]) -> tuple[str, Energy]:
    """The first meter of the best quality; among estimates, the one that saw most."""

    def preference(candidate: tuple[str, Energy]) -> tuple[int, Decimal]:
        _, quality, coverage = candidate[1]
        partial = quality in (Quality.ESTIMATED, Quality.MISSING)
        return _RANK[quality], -coverage if partial else _NONE

    role, energy = min(
        ((role, meters.get(meter, MISSING)) for role, meter in point.meters), key=preference
    )
    return ("missing" if energy.energy_mwh is None else role), energy


def _coverage(total: Total, span_ms: int) -> Decimal:
    if total.covered_ms >= span_ms:
        return _ALL
    return Decimal(total.covered_ms * 10_000 // span_ms).scaleb(-4)


def _from_telemetry(total: Total, rules: Telemetry, span_ms: int, grid: BlockGrid) -> Energy:
    coverage = _coverage(total, span_ms)
    if coverage < rules.least_coverage:
        return Energy(None, Quality.MISSING, coverage)
    # A gap is filled with the mean of the rest; halves round away from zero.
    divisor = total.covered_ms * _KW_MS_PER_WH
    size_wh = (2 * abs(total.integral) * grid.length_ms + divisor) // (2 * divisor)
    energy_mwh = Decimal(-size_wh if total.integral < 0 else size_wh).scaleb(-6)
    quality = Quality.MEASURED if coverage >= rules.measured_coverage else Quality.ESTIMATED
    return Energy(energy_mwh, quality, coverage)


def _recorded_frequency(points: list[Point], records: Mapping[str, MeterRecord]) -> Decimal | None:
    if not records:
        return None
    meters = (NET_METER, *(meter for point in points for _, meter in point.meters))
    recorded = (records[meter].frequency_hz for meter in meters if meter in records)
    return next(filter(None, recorded), None)


def _mean_frequency(totals: Mapping[str, Total], rules: Telemetry, span_ms: int) -> Decimal | None:
    for channel in sorted((name for name in totals if name.endswith("/")), key=_own_first):
        total = totals[channel]
        if _coverage(total, span_ms) >= rules.least_coverage:
            # Cut, not rounded: rounding twice could tip the tariff's rounding to 0.01 Hz.
            return Decimal(total.integral // total.covered_ms).scaleb(-6)
    return None


def _own_first(channel: str) -> tuple[bool, str]:
    return channel != "/", channel
