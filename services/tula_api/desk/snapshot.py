"""Reads what the desk shows, in the same few queries whatever the size of the fleet."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from tula.alerts.sign_alarm import sign_alarm
from tula.blocks import BlockGrid
from tula.charges import NO_CARRY, Carry
from tula.errors import InputError
from tula.kinds import Kind
from tula.register import Entity
from tula.tariff import Tariff
from tula_api.desk.figures import Figures, Row, feed_of
from tula_api.desk.views import DeskBlock, DeskEntity, DeskStation, SignRun
from tula_runtime.database import Db, Slot, fetch_dicts
from tula_runtime.inputs import load_inputs, load_series
from tula_runtime.register import Register
from tula_schemas.revisions import Series

_STALL = timedelta(seconds=60)
_STREAM_SERVICES = ("aggregation", "settlement", "advisory", "alerting")


def stalled_services(db: Db, now: datetime) -> list[str]:
    rows = db.execute(
        "SELECT service FROM service_progress WHERE least(seen_at, caught_up_at) > %s",
        [now - _STALL],
    )
    current = {service for (service,) in rows}
    return [service for service in _STREAM_SERVICES if service not in current]


class Snapshot:
    """Some entities at one moment."""

    def __init__(
        self, db: Db, register: Register, grid: BlockGrid, entities: Sequence[Entity], now: datetime
    ) -> None:
        self._db, self._register, self._grid = db, register, grid
        self._entities, self._now, self._start = entities, now, grid.floor(now)
        self._today = grid.locate(now)[0]
        ids = [entity.id for entity in entities]

        def by_entity(rows: list[Row]) -> dict[str, Row]:
            return {row["entity"]: row for row in rows}

        self._running = by_entity(
            fetch_dicts(
                db,
                """SELECT entity, start, as_of, mean_mw, latest_mw, mean_frequency_hz,
                          latest_frequency_hz, quality, silent_meters
                   FROM running_blocks WHERE entity = ANY(%s)""",
                [ids],
            )
        )
        self._standing = by_entity(
            fetch_dicts(
                db,
                """SELECT e.entity, d.net_rs, d.settled_blocks, d.pending_blocks, s.run,
                          before.carry, a.open_alerts, a.worst_severity
                   FROM unnest(%(ids)s::text[]) AS e (entity)
                   LEFT JOIN daily_totals d ON d.entity = e.entity AND d.date = %(today)s
                   LEFT JOIN sign_runs s ON s.entity = e.entity AND s.start = %(before)s
                   LEFT JOIN LATERAL (
                       SELECT carry FROM settlement_versions
                       WHERE entity = e.entity AND start = %(before)s ORDER BY version DESC LIMIT 1
                   ) before ON true,
                   LATERAL (
                       SELECT count(*) AS open_alerts,
                              (array_agg(severity ORDER BY severity <> 'critical',
                                         severity <> 'warning'))[1] AS worst_severity
                       FROM open_alerts WHERE entity = e.entity
                   ) a""",
                {"ids": ids, "today": self._today, "before": self._start - grid.length},
            )
        )

    def fleet(self) -> list[DeskEntity]:
        figures = self._figures([(entity.id, self._start) for entity in self._entities])
        return [self._summary(*pair)[0] for pair in zip(self._entities, figures, strict=True)]

    def station(self) -> DeskStation:
        (entity,), grid = self._entities, self._grid
        # With a block either side, since the previous or the next can lie across midnight.
        starts = [grid.start(self._today, block) for block in range(grid.per_day + 2)]
        figures = self._figures([(entity.id, start) for start in starts])
        settled = {
            row["start"]: row
            for row in fetch_dicts(
                self._db,
                """SELECT start, actual_mwh, frequency_hz, deviation_mwh, rate_paise, net_rs, flags,
                          quality, reason
                   FROM settlements WHERE entity = %s AND start >= %s AND start < %s""",
                [entity.id, starts[0], self._start],
            )
        }
        blocks = [
            each.settled(settled[start]) if start in settled else each.planned()
            for start, each in zip(starts, figures, strict=True)
        ]
        now = starts.index(self._start)
        summary, carry = self._summary(entity, figures[now])
        blocks[now], following = summary.running, blocks[now + 1]
        if summary.feed == "live" and summary.latest_mw is not None:
            following, _ = figures[now + 1].held(
                summary.latest_mw, summary.latest_frequency_hz, carry
            )
        return DeskStation(
            **dict(summary), previous=blocks[now - 1], next=following, day=blocks[1:-1]
        )

    def _summary(self, entity: Entity, figures: Figures) -> tuple[DeskEntity, Carry]:
        row, standing = self._running.get(entity.id), self._standing[entity.id]
        feed, kind = feed_of(entity, row, self._now), figures.inputs.kind
        block: DeskBlock = figures.planned()
        carry, needed_mw = NO_CARRY, None
        if row is not None and row["start"] == self._start:
            before = Carry(**standing["carry"] or {})
            block, carry = figures.running(row, before, fresh=feed == "live")
            needed_mw = figures.needed_mw(row) if feed == "live" else None
        summary = DeskEntity(
            entity=entity.id,
            name=entity.name or entity.id,
            kind=kind,
            draws=kind.draws,
            simulated=entity.simulated,
            advised=entity.advisory is not None,
            tariff=figures.tariff.id if figures.tariff else None,
            feed=feed,
            as_of=row["as_of"] if row else None,
            latest_mw=row["latest_mw"] if row else None,
            latest_frequency_hz=row["latest_frequency_hz"] if row else None,
            silent_meters=row["silent_meters"] if row else (),
            needed_mw=needed_mw,
            running=block,
            sign_run=_sign_run(entity, figures, standing["run"]),
            today_rs=standing["net_rs"] if standing["settled_blocks"] else None,
            pending_blocks=standing["pending_blocks"] or 0,
            open_alerts=standing["open_alerts"],
            worst_severity=standing["worst_severity"],
        )
        return summary, carry

    def _figures(self, slots: list[Slot]) -> list[Figures]:
        inputs = load_inputs(self._db, self._register, self._grid, slots)
        series, figures = load_series(self._db, slots), []
        for slot, block in zip(slots, inputs, strict=True):
            capacity_mw = series[slot].get(Series.DECLARED_CAPACITY)
            weather_bound = block.kind in (Kind.SOLAR, Kind.WIND)
            if capacity_mw is None and weather_bound and block.capacity_mwh is not None:
                capacity_mw = self._grid.to_mw(block.capacity_mwh)
            figures.append(
                Figures(block, capacity_mw, self._tariff(slot[0], block.day), self._grid)
            )
        return figures

    def _tariff(self, entity: str, day: date) -> Tariff | None:
        try:
            return self._register.tariff_on(self._register.entities[entity], day)
        except InputError:
            return None


def _sign_run(entity: Entity, figures: Figures, run: int | None) -> SignRun | None:
    tariff, inputs = figures.tariff, figures.inputs
    alarm = tariff and sign_alarm(
        tariff.sign_rule, inputs.kind, entity.alerts, infirm=inputs.infirm
    )
    if not alarm:
        return None
    return SignRun(
        blocks=run,
        allowed=alarm.rule.blocks,
        warning_block=alarm.warning_block,
        dead_band_mw=alarm.rule.dead_band_mw,
    )
