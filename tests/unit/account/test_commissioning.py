from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.unit.account.stations import SEEDED, amounts
from tula.account.commissioning import scheme_of
from tula.account.consistency import check_accounts
from tula.errors import InputError
from tula.metering import Energy, Quality
from tula.register import Fleet
from tula_files.yaml_file import read_model

FLEET = read_model(Path(__file__).parents[3] / "examples/commissioning/fleet.yaml", Fleet)
ENTITIES = {entity.id: entity for entity in FLEET.entities}
SCHEME = scheme_of(ENTITIES["sagar"])
NO_UNIT, ONE_UNIT, TWO_UNITS = date(2025, 3, 24), date(2025, 3, 25), date(2025, 3, 31)
ALL_UNITS = date(2025, 4, 1)


def account(day, *metered, schedules=(0, 0), units=(0, 0, 0)):
    meters = {
        f"gt-{n}-check": Energy(Decimal(mwh), Quality.METERED, Decimal(1))
        for n, mwh in enumerate(units, 1)
        if mwh is not None
    }
    return SCHEME.account(
        day,
        metered_mwh={
            party: Decimal(mwh)
            for party, mwh in zip(SCHEME.parties, metered, strict=True)
            if mwh is not None
        },
        schedule_mwh=dict(zip(SCHEME.beneficiaries, map(Decimal, schedules), strict=True)),
        station_meters=meters,
    )


def column(block, name):
    return [getattr(block.positions[party], name) for party in SCHEME.parties]


def test_the_example_station_has_three_units_45_meters_and_two_beneficiaries():
    station = SCHEME.station
    assert (len(station.units), len(station.meters), len(SCHEME.beneficiaries)) == (3, 45, 2)
    check_accounts(ENTITIES)


def test_commercial_dates_move_the_station_through_the_stages():
    days = (NO_UNIT, ONE_UNIT, TWO_UNITS, ALL_UNITS)
    assert [SCHEME.stage_on(day) for day in days] == [1, 2, 2, 3]


@pytest.mark.parametrize(
    ("sent", "first", "second", "utility"),
    [(10, "9.591", 0, 0), (50, 30, "17.955", 0), (100, 30, 25, 45)],
)
def test_infirm_energy_is_set_off_in_order_and_the_utility_takes_e_less_both_drawals(
    sent, first, second, utility
):
    block = account(NO_UNIT, sent, 30, 25)
    assert column(block, "infirm_mwh") == [sent, Decimal(first), Decimal(second)]
    assert column(block, "settled_mwh") == [0, 30 - Decimal(first), 25 - Decimal(second)]
    assert block.utility_mwh == utility


def test_a_block_of_net_import_goes_to_contract_demand():
    block = account(NO_UNIT, -2, 30, 25)
    assert column(block, "contract_demand_mwh") == [2, 0, 0]
    assert column(block, "settled_mwh") == [0, 30, 25]


def test_firm_energy_is_sent_out_energy_less_the_infirm_units_transformers():
    assert column(account(ONE_UNIT, 100, 0, 0, units=(70, 20, 10)), "settled_mwh")[0] == 70
    assert column(account(TWO_UNITS, 100, 0, 0, units=(70, 20, 10)), "settled_mwh")[0] == 90
    assert column(account(ALL_UNITS, 100, 0, 0, units=(70, 20, 10)), "settled_mwh")[0] == 100


def test_a_beneficiarys_shortfall_is_deviation_and_its_surplus_goes_to_contract_demand():
    block = account(ONE_UNIT, 100, 61, 39, schedules=(40, 30), units=(70, 20, 10))
    assert column(block, "infirm_mwh") == [30, 18, 12]
    assert column(block, "settled_mwh")[1:] == [43, 30]
    assert column(block, "contract_demand_mwh")[1:] == [0, 3]


def test_a_missing_meter_holds_up_only_those_who_depend_on_it():
    assert column(account(NO_UNIT, None, 30, 25), "settled_mwh") == [None] * 3
    assert column(account(NO_UNIT, 50, 30, None), "settled_mwh") == [0, 0, None]
    waiting = account(NO_UNIT, 50, None, 25).positions["sagar-refinery"]
    assert (waiting.settled_mwh, waiting.reason) == (None, "no meter data from sagar-steel")
    block = account(ONE_UNIT, 100, 61, 39, units=(70, None, 10))
    assert "transformer meters" in block.positions["sagar"].reason


def test_a_register_that_does_not_fit_together_is_refused():
    station = SCHEME.station
    with pytest.raises(InputError, match="beneficiary sagar-refinery is not another entity"):
        check_accounts({"sagar": station})
    with pytest.raises(InputError, match="both sagar and twin at once"):
        check_accounts(ENTITIES | {"twin": station.model_copy(update={"id": "twin"})})
    units = [unit.model_copy(update={"transformer_point": None}) for unit in station.units]
    with pytest.raises(InputError, match="unit-2 needs a transformer_point"):
        check_accounts(ENTITIES | {"sagar": station.model_copy(update={"units": units})})


_THREE = st.tuples(*[amounts(-10, 200, 6)] * 3)


@SEEDED
@given(st.sampled_from([NO_UNIT, ONE_UNIT, TWO_UNITS, ALL_UNITS]), _THREE, _THREE, _THREE)
def test_every_watt_hour_of_infirm_energy_goes_somewhere(day, metered, schedules, units):
    block = account(day, *metered, schedules=schedules[:2], units=units)
    sent, *received = column(block, "infirm_mwh")
    assert sent == sum(received) + block.utility_mwh + block.loss_mwh
    assert min(*received, block.utility_mwh, *column(block, "contract_demand_mwh")) >= 0
    assert 0 <= block.loss_mwh <= sent * Decimal("0.0409") + Decimal("0.000001")
