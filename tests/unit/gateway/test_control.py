import asyncio
import time

import pytest

from tests.modbus_plant import CORRECTION, HEARTBEAT, example_map
from tula_gateway.conditions import Conditions
from tula_gateway.control import Control
from tula_gateway.register_map import RegisterMap
from tula_gateway.scanner import open_devices
from tula_schemas.setpoints import SetpointInForce, UnitSetpoint


def setpoint(correction_mw, *, ramp_mw_per_min=6000, expires_in_s=30, unit="U1"):
    advice = UnitSetpoint.model_construct(
        unit=unit, correction_mw=correction_mw, ramp_mw_per_min=ramp_mw_per_min
    )
    return SetpointInForce.model_construct(units=(advice,), expires_in_s=expires_in_s)


def written(plant, *setpoints, document=None, age_s=0):
    """The DCS's register after each of a series of one-second cycles; None fetches nothing."""
    register_map = RegisterMap.model_validate(document or example_map(plant.port))

    async def run():
        devices, seen = open_devices(register_map), []
        control = Control(register_map, devices, Conditions())
        for fetched in setpoints:
            if fetched:
                control.accept(fetched, asked_at=time.monotonic() - age_s)
            await control.write("U1")
            seen.append(plant.correction_mw)
        devices["dcs"].close()
        return seen

    return asyncio.run(run())


def test_the_correction_is_written_and_then_the_heartbeat(plant):
    assert written(plant, None, setpoint(-2.5), None) == [0, -2.5, -2.5]
    assert [address for address, _ in plant.writes] == [CORRECTION, HEARTBEAT] * 3
    assert plant.dcs_word(HEARTBEAT) == 3


def test_the_local_clamp_outranks_the_server(plant):
    assert written(plant, setpoint(80), setpoint(-80)) == [5, -5]


def test_an_expired_set_point_gives_zero(plant):
    assert written(plant, setpoint(4), setpoint(4, expires_in_s=0)) == [4, 0]


@pytest.mark.parametrize(("expires_in_s", "age_s"), [(30, 31), (86_400, 121)])
def test_it_expires_at_the_plant_with_no_word_from_the_server(plant, expires_in_s, age_s):
    assert written(plant, setpoint(4, expires_in_s=expires_in_s), age_s=age_s) == [0]


def test_a_set_point_that_leaves_the_unit_out_gives_zero(plant):
    assert written(plant, setpoint(4), setpoint(4, unit="U2")) == [4, 0]


def test_it_grows_at_the_units_ramp_rate(plant):
    assert written(plant, setpoint(2.5, ramp_mw_per_min=60), None, None, None) == [1, 2, 2.5, 2.5]


def test_run_back_reaches_zero_at_the_ramp_rate(plant):
    document = example_map(plant.port)
    document["outputs"]["U1"]["on_expiry"] = "run-back"
    expired = setpoint(-4, ramp_mw_per_min=90, expires_in_s=0)
    assert written(plant, setpoint(-4), expired, None, None, document=document) == [-4, -2.5, -1, 0]


def test_the_heartbeat_stops_when_the_correction_cannot_be_written(plant):
    document = example_map(plant.port)
    document["outputs"]["U1"]["correction"]["address"] = 9000
    written(plant, setpoint(4), document=document)
    assert plant.writes == []
