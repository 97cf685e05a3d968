"""A module a dashboard."""

from tula_cli.grafana.dashboards import advisory, fleet, pipeline, settlement, station
from tula_cli.grafana.datasource import Json


def every_dashboard() -> list[Json]:
    return [module.build() for module in (fleet, station, advisory, settlement, pipeline)]
