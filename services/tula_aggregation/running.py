"""The block in progress, as the advisory, alerting and the desk screen see it."""

from datetime import datetime
from decimal import Decimal

from tula.blocks import WATT_HOUR_MWH, BlockGrid, from_epoch_ms
from tula.metering import Energy, Quality, meter_block, net_points
from tula.register import Entity
from tula_aggregation.timeline import LoadScans, Timeline
from tula_schemas.blocks import RunningBlock

_KILOWATT_MW = Decimal("0.001")
_ALL = Decimal(1)


def running_block(
    entity: Entity, timeline: Timeline, load: LoadScans, grid: BlockGrid, accepted_at: datetime
) -> RunningBlock:
    as_of_ms = timeline.newest_ms
    start_ms = as_of_ms - as_of_ms % grid.length_ms
    start = from_epoch_ms(start_ms)
    day, block = grid.locate(start)
    # One millisecond more, so that a scan on the block's first instant has some weight.
    totals = timeline.totals(start_ms, load, until_ms=as_of_ms + 1)
    so_far = meter_block(entity, day, totals, {}, grid=grid, elapsed_ms=as_of_ms + 1 - start_ms)
    share = Decimal(as_of_ms - start_ms) / grid.length_ms
    oldest_ms = as_of_ms - timeline.integrator.hold_ms
    held = {name: last for name, last in timeline.integrator.latest.items() if last[0] > oldest_ms}
    points = entity.points_on(day)
    # The same netting as for energy, applied to kilowatts.
    powers = {name: Energy(Decimal(kw), Quality.MEASURED, _ALL) for name, (_, kw) in held.items()}
    latest_kw = net_points(points, powers)[0].energy_mwh
    frequency = held.get("/") or max((held[n] for n in held if n.endswith("/")), default=None)
    whole_mwh = so_far.energy_mwh
    return RunningBlock(
        entity=entity.id,
        start=start,
        date=day,
        block=block,
        as_of=from_epoch_ms(as_of_ms),
        accepted_at=accepted_at,
        energy_mwh=None if whole_mwh is None else (whole_mwh * share).quantize(WATT_HOUR_MWH),
        mean_mw=None if whole_mwh is None else grid.to_mw(whole_mwh).quantize(_KILOWATT_MW),
        latest_mw=None if latest_kw is None else latest_kw.scaleb(-3),
        mean_frequency_hz=so_far.frequency_hz,
        latest_frequency_hz=Decimal(frequency[1]).scaleb(-6) if frequency else None,
        frequency_at=from_epoch_ms(frequency[0]) if frequency else None,
        quality=so_far.quality,
        coverage=so_far.coverage,
        silent_meters=tuple(m for point in points for _, m in point.meters if m not in held),
        units=timeline.units,
    )
