"""Each expected share is read off the regulation's tables."""

from dataclasses import replace
from decimal import Decimal

import pytest

from tests.unit.settling.cases import block, price, rupees, settle
from tula import volume_limit_mw
from tula_files.tariffs import load_tariff

T = "dsm-2024"


@pytest.mark.parametrize(
    ("hz", "earns", "pays"),
    [
        ("49.89", (115, 0), (150, 200)),
        ("49.90", (115, 0), (150, 150)),
        ("49.91", ("112.9", 0), ("142.9", 150)),
        ("49.96", ("102.15", 0), ("107.15", 150)),
        ("49.97", (100, 0), (100, 150)),
        ("49.994", (100, 0), (100, 150)),
        ("49.995", (100, 0), (100, 100)),
        ("50.03", (100, 0), (100, 100)),
        ("50.04", (75, 0), ("92.5", 100)),
        ("50.05", (50, 0), (85, 100)),
        ("50.09", (0, 0), (85, 100)),
        ("50.10", (-10, -10), (85, 100)),
    ],
)
def test_a_general_seller_is_priced_in_two_slices(hz, earns, pays):
    assert price(T, 600, 680, hz).net_rs == -rupees((60, earns[0]), (20, earns[1]))
    assert price(T, 2000, 1870, hz).net_rs == rupees((100, pays[0]), (30, pays[1]))


@pytest.mark.parametrize(
    ("hz", "earns", "pays"),
    [
        ("49.80", (100, 80, 0), (150, 150, 200)),
        ("49.90", (100, 80, 0), (150, 150, 200)),
        ("49.91", (99, 80, 0), (145, 150, 200)),
        ("49.99", (91, 80, 0), (105, 150, 200)),
        ("50.00", (90, 80, 0), (100, 100, 100)),
        ("50.01", (82, 50, 0), (95, 100, 100)),
        ("50.05", (50, 50, 0), (75, 100, 100)),
        ("50.06", (0, 0, 0), (50, 75, 100)),
        ("50.10", (-10, -10, -10), (0, 0, 50)),
    ],
)
def test_a_buyer_is_priced_in_three_slices(hz, earns, pays):
    sizes = (80, 40, 30)
    assert price(T, 800, 650, hz, kind="buyer").net_rs == -rupees(*zip(sizes, earns, strict=True))
    assert price(T, 800, 950, hz, kind="buyer").net_rs == rupees(*zip(sizes, pays, strict=True))


@pytest.mark.parametrize(
    ("kind", "schedule_mw", "sizes"),
    [
        ("buyer", 100, (20, 380, 0)),
        ("buyer", 400, (40, 360, 0)),
        ("buyer", 404, ("40.4", "20.2", "339.4")),
        ("buyer", 5000, (100, 100, 200)),
        ("buyer-re-rich", 5000, (200, 100, 100)),
        ("buyer-re-super-rich", 5000, (250, 100, 50)),
    ],
)
def test_a_buyers_slices_follow_its_kind_and_schedule(kind, schedule_mw, sizes):
    charge = price(T, schedule_mw, schedule_mw + 400, "49.99", kind=kind)
    assert charge.net_rs == rupees(*zip(sizes, (105, 150, 200), strict=True))


@pytest.mark.parametrize(
    ("kind", "day", "sizes"),
    [
        ("solar", "2026-03-31", (20, 10, 30)),
        ("solar", "2026-04-01", (10, 10, 40)),
        ("solar", "2027-04-01", ("9.5", "9.5", 41)),
        ("solar", "2031-04-01", (5, 5, 50)),
        ("wind", "2026-03-31", (30, 10, 20)),
        ("wind", "2026-04-01", (20, 10, 30)),
        ("wind", "2029-04-01", ("16.5", "8.25", "35.25")),
    ],
)
def test_wind_and_solar_ignore_frequency(kind, day, sizes):
    facts = {"kind": kind, "day": day, "capacity_mw": 200}
    earns, pays = (zip(sizes, pct, strict=True) for pct in ((100, 90, 0), (100, 110, 200)))
    assert price(T, 100, 160, "50.20", **facts).net_rs == -rupees(*earns)
    assert price(T, 100, 40, None, **facts).net_rs == rupees(*pays)


@pytest.mark.parametrize(
    ("figures", "facts", "expected_rs"),
    [
        ((100, 70), {"kind": "run-of-river"}, rupees((15, 100), (5, 105), (10, 110))),
        ((100, 130), {"kind": "run-of-river"}, -rupees((15, 100))),
        ((20, 14), {"kind": "waste"}, rupees((4, 100), (2, 110))),
        ((200, 100, "49.80"), {"kind": "nuclear"}, rupees((100, 100))),
        ((0, -8, "49.80"), {}, rupees((8, 100))),
        ((0, 120), {}, -rupees((100, 100))),
        ((500, 400), {"kind": "inter-regional", "normal_rate_paise": 300}, rupees((100, 300))),
        ((0, 50), {"kind": "wind", "capacity_mw": 0, "reference_rate_paise": None}, 0),
        ((0, -4), {"kind": "solar", "capacity_mw": 0}, rupees((4, 100))),
        ((0, 40), {"infirm": True, "day": "2025-06-30"}, 0),
        ((0, 40, "50.05"), {"infirm": True, "day": "2025-07-01", "normal_rate_paise": 900}, -28600),
        ((0, 40, "50.06"), {"infirm": True, "day": "2025-07-01"}, 0),
        ((500, 520), {"ancillary_mwh": 5}, 0),
    ],
)
def test_the_other_clauses(figures, facts, expected_rs):
    assert price(T, *figures, **facts).net_rs == expected_rs


def test_a_sellers_slices_are_rounded_and_a_wind_farms_are_not():
    assert price(T, 100, "99.9994", reference_rate_paise=10_000).net_rs == 20
    wind = price(T, 100, "99.9994", reference_rate_paise=10_000, kind="wind", capacity_mw=200)
    assert wind.net_rs == 15


@pytest.mark.parametrize(
    ("prices", "expected"), [((300, 410, None), "410"), ((300, 310, 1390), "666.67")]
)
def test_the_normal_rate_is_derived_unless_published(prices, expected):
    names = ("day_ahead_paise", "real_time_paise", "ancillary_charge_paise")
    facts = dict(zip(names, prices, strict=True), kind="buyer")
    assert price(T, 100, 110, **facts, normal_rate_paise=None).rate_paise == Decimal(expected)
    assert price(T, 100, 110, **facts, normal_rate_paise=123).rate_paise == 123


def test_the_day_ahead_price_stands_in_for_a_reference_rate():
    charge = price(T, 100, 96, reference_rate_paise=None, day_ahead_paise=400)
    assert (charge.net_rs, charge.flags) == (4000, ("day-ahead-rate",))


def test_an_outage_is_flat_for_eight_blocks_or_until_the_schedule_is_revised():
    blocks = [block(600, 300, "49.80", number=n, outage=True) for n in range(2, 12)]
    flat, penal = rupees((300, 100)), rupees((60, 150), (240, 200))
    assert [each.net_rs for each in settle(T, blocks)] == [flat] * 8 + [penal] * 2
    blocks[3:5] = [replace(each, schedule_revision=1) for each in blocks[3:5]]
    assert [each.net_rs for each in settle(T, blocks)] == [flat] * 3 + [penal] * 7


@pytest.mark.parametrize(
    ("figures", "facts", "reason"),
    [
        ((None, 100), {}, "no schedule"),
        ((100, None), {}, "no meter reading"),
        ((100, 90, None), {}, "no frequency"),
        ((100, 90), {"reference_rate_paise": None}, "no reference rate"),
        ((100, 90), {"kind": "buyer", "normal_rate_paise": None}, "no normal rate"),
        ((100, 90), {"kind": "solar"}, "no available capacity"),
    ],
)
def test_what_is_missing_is_not_zero(figures, facts, reason):
    charge = price(T, *figures, **facts)
    assert (charge.status, charge.net_rs) == ("pending", None)
    assert charge.reason.startswith(reason)


def test_an_edge_belongs_to_the_lower_slice():
    assert volume_limit_mw(block(600, None), load_tariff(T)) == 60
    assert price(T, 600, 660).flags == ()
    assert price(T, 600, "660.001").flags == ("over-limit",)
