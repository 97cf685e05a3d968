"""The real advisory process is killed while a unit is following it."""

import time
from datetime import datetime, timedelta

import pytest

from tests.advised_plant import Plant
from tests.stack_fixtures import own_stack, wait_for
from tula.blocks import IST
from tula_cli.client import Client

pytestmark = pytest.mark.long
RAMP_MW_PER_S = 0.5


def live_scan(station, **reading):
    station.scanned_at = max(station.scanned_at, datetime.now(IST) - timedelta(seconds=5))
    station.scanned_at = station.scanned_at.replace(microsecond=0)
    time.sleep(max((station.scanned_at - datetime.now(IST)).total_seconds() + 5, 0))
    return station.scan(**reading)


def test_a_killed_advisory_comes_back_without_a_jump_and_knows_of_an_emergency_it_missed():
    with own_stack() as stack, Client(stack.endpoints) as client:
        settings = {"start_in": True, "valid_s": 20, "warm_up_s": 4}
        unit = {"ramp_mw_per_min": 60 * RAMP_MW_PER_S}
        steady, tripped = (Plant(client, wait_for, advisory=settings, unit=unit) for _ in range(2))
        wait_for(lambda: [live_scan(each)["correction_mw"] for each in (steady, tripped)] == [5, 5])

        stack.processes.stop(["advisory"], kill=True)
        tripped.send(tripped.scanned_at + timedelta(seconds=5), emergency=True)
        wait_for(lambda: steady.status()["setpoint"]["expires_in_s"] == 0)
        time.sleep(5 / RAMP_MW_PER_S)
        stack.processes.start("advisory")
        stack.wait_until_ready("advisory")

        first, second = live_scan(steady), live_scan(steady)
        assert (first["reason"], first["correction_mw"]) == ("warming-up", 0)
        apart = datetime.fromisoformat(second["issued_at"]) - datetime.fromisoformat(
            first["issued_at"]
        )
        assert second["correction_mw"] <= RAMP_MW_PER_S * apart.total_seconds() + 1e-6
        wait_for(lambda: live_scan(steady)["correction_mw"] == 5)
        held = live_scan(tripped)
        assert (held["reason"], held["correction_mw"]) == ("emergency", 0)
