from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.unit.settling.cases import block, price, settle
from tula import InputError, Kind, Tariff, price_block
from tula_files.tariffs import builtin_tariffs


@pytest.mark.parametrize(
    ("tariff", "rates"),
    [
        ("ui-2004", {"50.60": 0, "50.49": 6, "50.20": 90, "50.00": 150, "49.90": 180}),
        ("ui-2004", {"49.80": 210, "49.50": 345, "49.00": 570, "48.50": 570}),
        ("ui-2012", {"50.20": 0, "50.18": "16.5", "50.00": 165, "49.80": 450}),
        ("ui-2012", {"49.78": "478.12", "49.50": "871.8", "49.49": 900}),
        ("dsm-2014", {"50.05": 0, "50.04": "35.6", "50.00": 178, "49.99": "198.84"}),
        ("dsm-2014", {"49.70": "803.2", "49.69": "824.04", "49.00": "824.04"}),
        ("dsm-2019", {"50.05": 0, "50.03": 124, "50.00": 310, "49.99": "340.63"}),
        ("dsm-2019", {"49.85": "769.38", "49.84": 800}),
    ],
)
def test_the_rate_follows_frequency(tariff, rates):
    found = {hz: price(tariff, 500, 490, hz, acp_paise=310).rate_paise for hz in rates}
    assert found == {hz: Decimal(paise) for hz, paise in rates.items()}


def test_a_capped_station_has_the_cap_in_both_directions_and_in_its_additional_charge():
    short = price("dsm-2014", 500, 490, "49.60", capped=True)
    assert (short.base_rs, short.additional_rs) == (7576, 7576)
    assert set(short.flags) == {"rate-capped", "low-frequency-shortfall"}
    assert price("dsm-2014", 500, 510, "49.60", capped=True).net_rs == -7576
    assert price("dsm-2014", 500, 510, "50.00", capped=True).flags == ()


def test_a_small_schedule_counts_as_400_mw_from_20_january_2015():
    assert price("dsm-2014", 100, 160, day="2015-01-19").net_rs == -12 * 445
    assert price("dsm-2014", 100, 160, day="2015-01-20").net_rs == -48 * 445


def test_drawal_before_commercial_operation_has_no_additional_charge():
    charge = price("dsm-2014", 0, -100, "49.60", infirm=True)
    assert (charge.base_rs, charge.additional_rs) == (206010, 0)


@pytest.mark.parametrize(("acp", "paise"), [(250, 250), (900, "303.04")])
def test_in_2019_a_surplus_at_high_frequency_pays_the_price_up_to_the_cap(acp, paise):
    assert price("dsm-2019", 500, 504, "50.10", acp_paise=acp).net_rs == 10 * Decimal(paise)


def test_open_access_takes_its_rate_from_a_base_tariff():
    assert price("gerc-oa-2008", 100, 96).net_rs == 1575
    assert price("gerc-oa-2008", 100, 104).net_rs == -1425
    assert price("gerc-oa-2008:dsm-2014", 100, 96).net_rs == 1869
    assert price("gerc-oa-2008:dsm-2024", 100, 96, normal_rate_paise=400).net_rs == 4200


def test_the_2015_wind_and_solar_slices():
    facts = {"kind": "wind", "capacity_mw": 100}
    assert price("ws-2015", 50, 10, **facts).net_rs == 250 * (15 + 11 + 12 + Decimal("6.5"))
    assert price("ws-2015", 50, 90, **facts).net_rs == -250 * (15 + 9 + 8 + Decimal("3.5"))
    assert "no rule" in price("ws-2015", 50, 90).reason


def violations(deviations_mw, *, tariff="dsm-2014-sign", first=1, **facts):
    """The places, from 1, of the blocks that are charged. None leaves a block out."""
    places = {}
    for place, mw in enumerate(deviations_mw, 1):
        day, number = divmod(first + place - 2, 96)
        if mw is not None:
            places[place] = block(
                500, 500 + mw, day=f"2016-01-0{day + 1}", number=number + 1, **facts
            )
    charges = settle(tariff, places.values())
    return [place for place, charge in zip(places, charges, strict=True) if charge.sign_rs]


def test_the_13th_25th_and_37th_blocks_of_a_run_are_violations():
    assert violations([21] * 40) == violations([-21] * 40) == [13, 25, 37]


@pytest.mark.parametrize("interruption", [20, -20, -30, None])
def test_the_dead_band_the_other_sign_and_a_gap_each_end_a_run(interruption):
    assert violations([30] * 12 + [interruption] + [30] * 13) == [26]


def test_the_sign_charge_restarts_at_midnight_and_spares_some():
    assert violations([30] * 20, first=90) == [20]
    for facts in ({"kind": "wind"}, {"kind": "solar"}, {"infirm": True}, {"tariff": "dsm-2014"}):
        assert violations([30] * 20, **facts) == []


def test_a_violation_is_payable_even_when_the_block_earns():
    last = settle("dsm-2014-sign", [block(500, 540, number=n) for n in range(1, 14)])[-1]
    assert (last.base_rs, last.sign_rs, last.net_rs) == (-17800, 1780, -16020)


@pytest.mark.parametrize(
    ("day", "tariff"),
    [
        ("2004-10-01", "ui-2004"),
        ("2014-02-16", "ui-2012"),
        ("2014-02-17", "dsm-2014"),
        ("2020-11-30", "dsm-2019"),
        ("2024-09-16", "dsm-2024"),
    ],
)
def test_the_date_chooses_the_tariff(day, tariff):
    assert builtin_tariffs().on(date.fromisoformat(day)).id == tariff


def test_a_date_that_no_tariff_covers_is_an_error():
    with pytest.raises(InputError, match="no tariff covers 2024-09-15"):
        builtin_tariffs().on(date(2024, 9, 15))


@pytest.mark.parametrize("tariff", list(builtin_tariffs()), ids=lambda tariff: tariff.id)
def test_a_stored_tariff_comes_back_the_same(tariff):
    assert Tariff.model_validate_json(tariff.model_dump_json()).hash == tariff.hash


@given(
    tariff=st.sampled_from(list(builtin_tariffs())),
    kind=st.sampled_from(Kind),
    schedule=st.decimals(-50, 3000, places=3),
    deviation=st.decimals(-600, 600, places=3),
    hz=st.decimals("49.5", "50.3", places=3),
)
def test_the_slices_explain_the_amount(tariff, kind, schedule, deviation, hz):
    inputs = block(schedule, schedule + deviation, hz, kind=kind, capacity_mw=300, acp_paise=333)
    charge = price_block(inputs, tariff)
    explained_rs = sum(each.amount_rs for each in charge.slices)
    assert abs(explained_rs - (charge.net_rs or 0)) <= Decimal("0.01")
    assert charge.net_rs == price_block(inputs, tariff, explain=False).net_rs
