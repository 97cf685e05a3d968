"""What the set-point advisory does at a station, and what that earns."""

from tula_cli.grafana.datasource import Json
from tula_cli.grafana.panels import (
    HZ,
    IN_DAYS,
    MW,
    MWH,
    RUPEES,
    STATION,
    bars,
    figure,
    lines,
    listing,
    page,
    stations,
)

_ADVISED = "SELECT entity FROM entities WHERE document ->> 'advisory' IS NOT NULL ORDER BY entity"
_IN_FORCE = f"latest_setpoints WHERE entity = {STATION} AND expires_at > now()"

_STATE = f"""
    SELECT policy AS "Policy",
           CASE WHEN mode <> 'out' AND expires_at < now() THEN 'expired' ELSE mode END AS "Mode",
           reason AS "Reason", mode_since AS "Since", issued_at AS "Last set-point"
    FROM latest_setpoints WHERE entity = {STATION}"""

_UNITS = f"""
    SELECT u.unit AS "Unit", round(u.correction_mw, 2) AS "Correction, MW",
           round(u.setpoint_mw, 1) AS "Set-point, MW", u.break_even_hz AS "Break-even, Hz",
           u.reason AS "Reason"
    FROM (SELECT units FROM {_IN_FORCE}) latest, json_to_recordset(units) AS u (
        unit text, correction_mw numeric, setpoint_mw numeric, break_even_hz numeric, reason text
    )"""

_GAIN = f"""
    SELECT start AS time, deviation_rs AS "Deviation account", -fuel_rs AS "Fuel"
    FROM correction_blocks
    WHERE entity = {STATION} AND $__timeFilter(start) AND gain_rs IS NOT NULL ORDER BY start"""

_COMMANDS = f"""
    SELECT given_at AS "At", given_by AS "By", put_in AS "Put in", band_mw AS "Band, MW",
           note AS "Note"
    FROM advisory_commands WHERE entity = {STATION} ORDER BY given_at DESC LIMIT 100"""


def _setpoints(columns: str) -> str:
    return f"""
    SELECT $__timeGroupAlias(issued_at, $__interval, NULL), {columns}
    FROM setpoints WHERE entity = {STATION} AND $__timeFilter(issued_at) GROUP BY 1 ORDER BY 1"""


def _total(column: str) -> str:
    return f"SELECT sum({column}) FROM correction_days WHERE entity = {STATION} AND {IN_DAYS}"


def build() -> Json:
    correction = _setpoints(
        'avg(correction_mw) AS "Correction", max(band_mw) AS "Band, up",'
        ' -max(band_mw) AS "Band, down"'
    )
    frequency = _setpoints('avg(projected_frequency_hz) AS "Projected"')
    # Set-points come every five seconds, so a finer step would be mostly gaps.
    step = "15s"
    panels = (
        figure("Correction now", MW, f"SELECT correction_mw FROM {_IN_FORCE}", decimals=2),
        figure("Band", MW, f"SELECT band_mw FROM {_IN_FORCE}", decimals=1),
        figure("Energy added", MWH, _total("correction_mwh"), decimals=2),
        figure("Earned on deviation", RUPEES, _total("deviation_rs")),
        figure("Spent on fuel", RUPEES, _total("fuel_rs")),
        figure("Gain", RUPEES, _total("gain_rs")),
        listing("State", _STATE, width=12, height=6),
        listing("Units", _UNITS, width=12, height=6),
        lines("Correction", MW, correction, dashed=("Band, up", "Band, down")).interval(step),
        lines("The block's projected frequency", HZ, frequency).interval(step),
        bars("Gain by block (positive is gained)", RUPEES, _GAIN),
        listing("Operators' commands", _COMMANDS, width=12, height=8),
    )
    return page("advisory", "Advisory", panels, span=("now/d", "now"), variable=stations(_ADVISED))
