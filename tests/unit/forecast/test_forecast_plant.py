import pytest

from tests.unit.forecast.plants import DAY, PLANT
from tula.forecast.plant import plant_of_entity
from tula.register import Entity

UNITS = [{"id": "U1", "capacity_mw": 500, "ramp_mw_per_min": 2}, {"id": "U2", "capacity_mw": 300}]


@pytest.mark.parametrize(
    ("entry", "capacity_mw", "ramp_mw_per_min"),
    [
        ({}, None, None),
        ({"units": UNITS}, 800, 5),
        ({"units": UNITS, "terms": [{"capacity_mw": 750}]}, 750, 5),
        ({"units": UNITS, "kind": "buyer"}, None, None),
    ],
)
def test_limits_come_from_the_register(entry, capacity_mw, ramp_mw_per_min):
    plant = plant_of_entity(Entity(id="E", **entry), DAY, tariff_on=PLANT.tariff_on)
    assert (plant.capacity_mw, plant.ramp_mw_per_min) == (capacity_mw, ramp_mw_per_min)
