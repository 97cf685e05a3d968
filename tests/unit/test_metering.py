from datetime import date
from decimal import Decimal

import pytest

from tula import QUARTER_HOURS
from tula.metering import MeterRecord, meter_block
from tula.register import Entity
from tula.telemetry import Columns, Integrator, Total, as_matrix, frequency_from_speeds

BLOCK_MS = 900_000
STATION = Entity.model_validate(
    {
        "id": "station",
        "points": [
            {"id": "line", "main": "M", "check": "C", "standby": "S"},
            {"id": "startup", "main": "T", "sign": -1},
        ],
    }
)


def metered(records=None, **meters):
    """Each meter is (MW, the share of the block that it saw)."""
    totals = {
        name: Total(mw * 1000 * int(share * BLOCK_MS), int(share * BLOCK_MS))
        for name, (mw, share) in meters.items()
    }
    return meter_block(STATION, date(2025, 1, 6), totals, records or {}, grid=QUARTER_HOURS)


@pytest.mark.parametrize(
    ("meters", "energy_mwh", "used", "quality"),
    [
        ({"M": (408, 1), "C": (412, 1), "S": (416, 1)}, 100, "main", "measured"),
        ({"M": (408, 0.5), "C": (412, 1), "S": (416, 1)}, 101, "check", "measured"),
        ({"S": (416, 1)}, 102, "standby", "measured"),
        ({"M": (408, 0.5), "C": (412, 0.75)}, 101, "check", "estimated"),
        ({"M": (408, 0.125)}, None, "missing", "missing"),
    ],
)
def test_points_are_netted_from_the_first_meter_that_has_data(meters, energy_mwh, used, quality):
    block = metered(T=(8, 1), **meters)
    assert (block.energy_mwh, block.sources["line"], block.quality) == (energy_mwh, used, quality)


def test_a_meters_own_record_outranks_telemetry():
    records = {"C": MeterRecord(Decimal(90), Decimal("49.93"))}
    block = metered(records, M=(408, 1), T=(8, 1))
    assert (block.energy_mwh, block.frequency_hz) == (88, Decimal("49.93"))


def test_a_reading_is_weighted_by_how_long_it_stands():
    integrator = Integrator(block_ms=BLOCK_MS, hold_ms=300_000)
    integrator.add(
        Columns.of_meters(
            ("M",), [0, 100_000, 800_000], as_matrix([[10, None], [20, None], [30, None]])
        )
    )
    assert integrator.totals(0) == {"M": Total(10 * 100_000 + 20 * 300_000 + 30 * 100_000, 500_000)}
    assert integrator.totals(BLOCK_MS) == {"M": Total(30 * 200_000, 200_000)}


def test_frequency_is_the_mean_of_the_sound_speed_probes():
    assert frequency_from_speeds([2997, 3000, 2994, 0, None, 3100]) == pytest.approx(49.95)
    assert frequency_from_speeds([0, None]) is None
