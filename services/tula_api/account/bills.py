"""An entity's monthly bill, from stored declarations, schedules and settlements."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal

from tula.account.bill import Bill, Deviation, Party, StationMonth, make_bill, station_month
from tula.account.capacity import DayBlocks, days_of, financial_year_start
from tula.blocks import BlockGrid, midnight
from tula.register import Entity
from tula_runtime.database import Db, fetch_dicts
from tula_schemas.revisions import Series


def load_bill(
    db: Db, entities: Mapping[str, Entity], entity: Entity, month: date, grid: BlockGrid
) -> Bill:
    days = days_of(month)
    first, last = days[0], days[-1]
    sellers = db.execute(
        "SELECT DISTINCT seller FROM schedule_flows WHERE buyer = %s AND date BETWEEN %s AND %s",
        [entity.id, first, last],
    )
    concerned = {entity.id, *(seller for (seller,) in sellers)}
    stations = [
        station
        for _, station in sorted(entities.items())
        if station.account
        and any(
            station.id in concerned or entity.id in terms.shares_percent
            for terms in station.account.supply
        )
    ]
    [deviation] = fetch_dicts(
        db,
        """SELECT coalesce(sum(deviation_mwh), 0) AS deviation_mwh,
                  coalesce(sum(net_rs), 0.00) AS net_rs,
                  coalesce(sum(settled_blocks), 0) AS settled_blocks,
                  coalesce(sum(pending_blocks), 0) AS pending_blocks
           FROM daily_totals WHERE entity = %s AND date BETWEEN %s AND %s""",
        [entity.id, first, last],
    )
    months = {each.id: _station_month(db, each, first, last, grid) for each in stations}
    return make_bill(entity.id, month, months, Deviation(**deviation))


def _station_month(
    db: Db, station: Entity, first: date, last: date, grid: BlockGrid
) -> StationMonth:
    takers: dict[tuple[date, int], dict[Party, Decimal]] = defaultdict(dict)
    for day, block, buyer, sent_mw in db.execute(
        """SELECT date, block, buyer, sum(sent_mw) FROM schedule_flows
           WHERE seller = %s AND date BETWEEN %s AND %s GROUP BY 1, 2, 3 ORDER BY 1, 2, 3""",
        [station.id, first, last],
    ):
        takers[day, block][buyer] = sent_mw
    april = financial_year_start(first)
    return station_month(
        station,
        first,
        declared_mw=_series(db, station.id, Series.DECLARED_CAPACITY, april, last),
        schedule_mwh=_series(db, station.id, Series.SCHEDULE, first, last),
        takers=takers,
        grid=grid,
    )


def _series(db: Db, entity: str, series: Series, first: date, last: date) -> DayBlocks:
    values: dict[date, dict[int, Decimal]] = defaultdict(dict)
    for day, block, value in db.execute(
        """SELECT start::date, block, value FROM block_series
           WHERE scope = %s AND series = %s AND start >= %s AND start < %s AND value IS NOT NULL
           ORDER BY start""",
        [entity, series.value, midnight(first), midnight(last + timedelta(days=1))],
    ):
        values[day][block] = value
    return values
