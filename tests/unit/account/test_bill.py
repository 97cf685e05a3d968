from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.unit.account.stations import SEEDED, amounts, shares, station
from tula.account.apportion import PAISA, apportion
from tula.account.bill import Deviation, make_bill, station_month
from tula.account.capacity import capacity_charges, days_of
from tula.account.pool import Entry, pool_account
from tula.blocks import QUARTER_HOURS as GRID

APRIL, MAY = date(2025, 4, 1), date(2025, 5, 1)
CRORE = 10**7
# 810 MW net of auxiliaries, and Rs 10 crore a month.
COSTS = {"annual_fixed_cost_rs": 120 * CRORE, "auxiliary_percent": 10}
NO_DEVIATION = Deviation(deviation_mwh=0, net_rs=0, settled_blocks=0, pending_blocks=0)


def flat(month, value, peak=None):
    in_peak = dict.fromkeys(range(73, 89), Decimal(value if peak is None else peak))
    return {day: dict.fromkeys(range(1, 97), Decimal(value)) | in_peak for day in days_of(month)}


def charges_rs(month, declared_mw, **terms):
    charges = capacity_charges(station(**COSTS | terms), month, declared_mw, GRID)
    return {charge.hours: charge.charge_rs for charge in charges}


@pytest.mark.parametrize(
    ("declared_mw", "crore"), [("810", 10), ("688.5", 10), ("550.8", 8), ("0", 0)]
)
def test_fixed_cost_is_recovered_in_full_from_85_percent_and_pro_rata_below(declared_mw, crore):
    assert charges_rs(APRIL, flat(APRIL, declared_mw), peak_hours=[]) == {"all": crore * CRORE}


def test_a_good_month_recovers_an_earlier_shortfall():
    declared_mw = flat(APRIL, "619.65") | flat(MAY, 810)  # 76.5%, then 100%
    assert charges_rs(APRIL, declared_mw, peak_hours=[]) == {"all": 9 * CRORE}
    assert charges_rs(MAY, declared_mw, peak_hours=[]) == {"all": 11 * CRORE}


def test_the_year_starts_afresh_in_april():
    declared_mw = flat(date(2025, 3, 1), 0) | flat(APRIL, "688.5")
    assert charges_rs(APRIL, declared_mw, peak_hours=[]) == {"all": 10 * CRORE}


def test_since_2020_a_poor_peak_is_not_made_good_off_peak():
    declared_mw = flat(APRIL, 810, peak="344.25")  # half the norm
    assert charges_rs(APRIL, declared_mw) == {"peak": 1 * CRORE, "off-peak": 8 * CRORE}
    earlier = date(2019, 4, 1)
    assert charges_rs(earlier, flat(earlier, 810, peak="344.25")) == {"all": 10 * CRORE}


def test_a_day_with_no_declaration_is_reported_and_not_taken_as_zero():
    declared_mw = flat(APRIL, "688.5")
    del declared_mw[APRIL]
    [charge] = capacity_charges(station(**COSTS, peak_hours=[]), APRIL, declared_mw, GRID)
    assert (charge.availability_percent, charge.undeclared_blocks_to_date) == (85, 96)


def test_capacity_goes_by_entitlement_and_energy_by_schedule():
    asked = {"a": Decimal(240), "b": Decimal(160), "c": Decimal(0)}
    month = station_month(
        station(**COSTS),
        APRIL,
        declared_mw=flat(APRIL, 800),
        schedule_mwh=flat(APRIL, 100),
        takers={(day, block): asked for day in days_of(APRIL) for block in range(1, 97)},
        grid=GRID,
    )
    assert [part.capacity_rs for part in month.parts] == [3 * CRORE, 3 * CRORE, 4 * CRORE]
    assert [part.energy_rs for part in month.parts] == [2880 * 60 * 2000, 2880 * 40 * 2000, 0]


@settings(SEEDED, max_examples=40)
@given(
    shares(),
    amounts(0, 10**10, 2),
    st.lists(st.tuples(amounts(0, 900), amounts(0, 225, 6), shares()), min_size=1, max_size=5),
)
def test_what_the_parties_owe_is_what_the_station_earns_to_the_paisa(percents, cost_rs, blocks):
    numbered = dict(enumerate(blocks, 70))
    month = station_month(
        station(shares_percent=percents, annual_fixed_cost_rs=cost_rs, energy_rate_paise="217.37"),
        APRIL,
        declared_mw={APRIL: {n: block[0] for n, block in numbered.items()}},
        schedule_mwh={APRIL: {n: block[1] for n, block in numbered.items()}},
        takers={(APRIL, n): block[2] for n, block in numbered.items()},
        grid=GRID,
    )
    own, *others = (
        make_bill(e, APRIL, {"station": month}, NO_DEVIATION) for e in ["station", *"abc"]
    )
    unallocated_rs = sum(p.capacity_rs + p.energy_rs for p in month.parts if p.party is None)
    assert sum(bill.total_rs for bill in others) + unallocated_rs == -own.total_rs
    assert -own.capacity_rs == sum(charge.charge_rs for charge in own.availability)
    exact_rs = sum(block[1] for block in blocks) * Decimal("2173.7")
    assert abs(exact_rs + own.energy_rs) <= PAISA / 2


@SEEDED
@given(amounts(-(10**9), 10**9, 2), st.lists(amounts("0.001", 1000), min_size=1, max_size=9))
def test_apportioned_parts_add_up_and_are_each_within_a_paisa(whole, weights):
    parts = apportion(whole, dict(enumerate(weights)), PAISA)
    assert sum(parts.values()) == whole
    assert all(abs(parts[n] - whole * w / sum(weights)) < PAISA for n, w in enumerate(weights))


def entry(entity, day, block, net_rs):
    return Entry(entity, date(2025, 6, day), block, max(net_rs, 0), max(-net_rs, 0), 0)


def test_the_pools_week_runs_from_monday_to_sunday():
    entries = [entry("a", 1, 1, 70), entry("a", 2, 1, 500), entry("b", 8, 96, -300)]
    weeks = pool_account(entries, "week").balances
    assert [(w.date, w.paid_in_rs, w.paid_out_rs, w.running_balance_rs) for w in weeks] == [
        (date(2025, 5, 26), 70, 0, 70),
        (date(2025, 6, 2), 500, 300, 270),
    ]


@SEEDED
@given(
    st.lists(
        st.builds(
            entry,
            st.sampled_from("abc"),
            st.integers(1, 9),
            st.integers(1, 2),
            amounts(-999, 999, 2),
        )
    ),
    st.sampled_from(["block", "day", "week"]),
)
def test_the_pools_balance_is_the_sum_of_all_charges_however_it_is_cut(entries, by):
    account = pool_account(entries, by)
    total_rs = sum(each.payable_rs - each.receivable_rs for each in entries)
    assert account.balance_rs == total_rs == sum(party.net_rs for party in account.parties)
    assert sum(period.balance_rs for period in account.balances) == total_rs
