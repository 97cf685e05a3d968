from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.unit.account.stations import SEEDED, amounts, shares, station
from tula.account.requests import Declaration, Requisition, Sale, Wheeling, first_open_block
from tula.account.scheduling import Route, StationDay, net_schedule_mw, open_values, wheeled_flows
from tula.blocks import IST, BlockGrid
from tula.blocks import QUARTER_HOURS as GRID
from tula.errors import InputError

DAY = date(2025, 6, 2)


def ask(day, kind, mw, **fields):
    request = kind(station="station", date=DAY, mw=mw, **fields)
    day.accept(request, request.by_block(GRID))


def flows_of(day):
    return [flow for block in range(1, 97) for flow in day.flows(block)]


def schedule(day, entity):
    return net_schedule_mw(entity, flows_of(day), draws=entity != "station")


@pytest.fixture
def day():
    """The third beneficiary takes only 200 MW for eight night hours."""
    day = StationDay(station(), DAY)
    ask(day, Declaration, 900)
    ask(day, Requisition, 200, beneficiary="c", last_block=32)
    return day


def test_900_mw_shared_30_30_40_entitles_to_270_270_360(day):
    assert [flow.entitlement_mw for flow in day.flows(1)] == [270, 270, 360]


def test_the_station_is_scheduled_at_740_by_night_and_900_by_day(day):
    assert list(schedule(day, "station").values()) == [740] * 32 + [900] * 64


def test_the_days_energies_are_6480_6480_and_7360_mwh(day):
    assert [sum(schedule(day, buyer).values()) / 4 for buyer in "abc"] == [6480, 6480, 7360]


def test_160_mw_is_unrequisitioned_and_no_more_can_be_sold(day):
    with pytest.raises(InputError, match="more than the 160 MW that is unrequisitioned"):
        ask(day, Sale, 161, buyer="d", last_block=32)
    ask(day, Sale, 160, buyer="d", last_block=32)
    assert set(schedule(day, "station").values()) == {900}
    assert schedule(day, "d") == dict.fromkeys(range(1, 33), 160)


def test_power_that_was_sold_cannot_be_requisitioned_back(day):
    ask(day, Sale, 100, last_block=32)
    with pytest.raises(InputError, match="can have only 260 MW"):
        ask(day, Requisition, 300, beneficiary="c")


@pytest.mark.parametrize(
    ("kind", "mw", "fields", "reason"),
    [
        (Requisition, 271, {"beneficiary": "a"}, "above its entitlement of 270 MW"),
        (Requisition, 1, {"beneficiary": "z"}, "z has no share in station"),
        (Declaration, 9000, {}, "more than 110% of the 900 MW"),
        (Declaration, 1, {"unit": "u9"}, "has no unit u9"),
        (Sale, 1, {"buyer": "station", "last_block": 1}, "cannot sell to itself"),
    ],
)
def test_a_refusal_gives_the_reason_and_changes_nothing(day, kind, mw, fields, reason):
    before = flows_of(day)
    with pytest.raises(InputError, match=reason):
        ask(day, kind, mw, **fields)
    assert flows_of(day) == before


def test_shares_over_100_percent_are_refused():
    with pytest.raises(ValidationError, match="add up to 101%, which is over 100%"):
        station(shares_percent={"a": 60, "b": 41})


def test_a_lower_declaration_cuts_entitlements_and_sales(day):
    ask(day, Sale, 160, last_block=32)
    ask(day, Declaration, 600)
    assert [flow.sent_mw for flow in day.flows(1)] == [180, 180, 200, 40]


def test_a_drawal_schedule_is_net_of_losses():
    day = StationDay(station(loss_percent=4), DAY)
    ask(day, Declaration, 900)
    assert (schedule(day, "a")[1], schedule(day, "station")[1]) == (Decimal("259.2"), 900)


@pytest.mark.parametrize("loss", [{"loss_mw": "0.5"}, {"loss_percent": 5}])
def test_wheeling_10_mw_with_half_a_mw_lost_schedules_2_5_in_and_2_375_out(loss):
    request = Wheeling(seller="s", buyer="b", date=DAY, mw=10, **loss)
    flows = wheeled_flows(request, request.by_block(GRID))
    assert GRID.to_mwh(net_schedule_mw("s", flows, draws=False)[96]) == Decimal("2.5")
    assert GRID.to_mwh(net_schedule_mw("b", flows, draws=True)[96]) == Decimal("2.375")


@pytest.mark.parametrize(
    ("asked_in", "starts"), [(1, 7), (2, 9), (41, 47), (42, 49), (89, 95), (90, 97)]
)
def test_a_revision_starts_6_blocks_after_an_odd_one_and_7_after_an_even(asked_in, starts):
    assert first_open_block(DAY, GRID.start(DAY, asked_in), GRID) == starts


def test_notice_runs_past_midnight_and_keeps_its_length_in_five_minute_blocks():
    late = datetime(2025, 6, 1, 23, 50, tzinfo=IST)
    assert first_open_block(DAY, late, GRID) == 7
    assert first_open_block(DAY, late, BlockGrid(5)) == 19


def test_only_the_part_of_a_request_that_comes_in_time_is_taken():
    request = Declaration(station="station", date=DAY, mw=[1, 2, 3], first_block=10)
    assert open_values(request, 11, GRID) == {11: 2, 12: 3}
    with pytest.raises(InputError, match="act only forward"):
        open_values(request, 13, GRID)


_REQUESTS = st.tuples(
    st.sampled_from(
        [
            (Declaration, {}),
            *((Requisition, {"beneficiary": buyer}) for buyer in "abc"),
            *((Sale, {"buyer": buyer}) for buyer in "ad"),
        ]
    ),
    amounts(0, 900, 6) | amounts(0, 100),
)


@SEEDED
@given(shares(), amounts(0, 10), st.lists(_REQUESTS, max_size=12))
def test_power_is_conserved_whatever_is_asked(percents, loss_percent, requests):
    day = StationDay(station(shares_percent=percents, loss_percent=loss_percent), DAY)
    ask(day, Declaration, 900, last_block=1)
    for (kind, fields), mw in requests:
        with suppress(InputError):
            ask(day, kind, mw, last_block=1, **fields)
    dispatch_mw = schedule(day, "station")[1]
    drawn_mw = sum(schedule(day, buyer).get(1, 0) for buyer in "abcd")
    assert 0 <= dispatch_mw <= day.declared_mw(1)
    assert abs(drawn_mw - dispatch_mw * (1 - loss_percent / 100)) < Decimal("0.000003")
    assert all(f.sent_mw <= f.entitlement_mw for f in day.flows(1) if f.route is Route.SHARE)
