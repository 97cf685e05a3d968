from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.unit.forecast.plants import DAY, PLANT, TWO_SHIFT, history, noisy
from tula.blocks import QUARTER_HOURS
from tula.forecast.cost import USUAL_FREQUENCIES_HZ, Pricing, expected_loss_rs
from tula.forecast.propose import propose
from tula.forecast.schedule import Limits, cheapest_schedule
from tula.kinds import Kind
from tula_files.tariffs import builtin_tariffs


def pricing_of(kind, tariff="dsm-2024"):
    tariff = builtin_tariffs().get(tariff)
    return Pricing(tariff=tariff, day=DAY, grid=QUARTER_HOURS, kind=kind, capacity_mw=100)


def loss_rs(pricing, schedule_mw, actual_mw, frequency_hz):
    charge_rs = pricing.charge_rs(schedule_mw, actual_mw, frequency_hz, 400)
    return pricing.loss_rs(charge_rs, actual_mw - schedule_mw, pricing.energy_rs_per_mw(400))


# At 400 paise, 1 MW for a block is worth Rs 1,000.
@pytest.mark.parametrize(
    ("kind", "schedule_mw", "actual_mw", "frequency_hz", "expected_rs"),
    [
        (Kind.GENERAL_SELLER, 500, 500, 50.00, 0),
        (Kind.GENERAL_SELLER, 500, 540, 50.00, 0),  # paid in full
        (Kind.GENERAL_SELLER, 500, 570, 50.00, 20_000),  # 20 MW past the limit earn nothing
        (Kind.GENERAL_SELLER, 500, 490, 49.90, 5_000),  # pays 150%
        (Kind.GENERAL_SELLER, 500, 540, 49.90, 0),  # earns 115%, which is no reason to aim low
        (Kind.GENERAL_SELLER, 500, 460, 50.08, 0),  # pays 85%, which is no reason to aim high
        (Kind.BUYER, 500, 490, 50.00, 1_000),  # earns 90%
        (Kind.SOLAR, 50, 70, 50.00, 5_500),  # 5 MW at 90% and 5 MW at nothing
    ],
)
def test_cost_is_the_loss_against_a_perfect_schedule(
    kind, schedule_mw, actual_mw, frequency_hz, expected_rs
):
    assert loss_rs(pricing_of(kind), schedule_mw, actual_mw, frequency_hz) == pytest.approx(
        expected_rs
    )


@pytest.mark.parametrize("kind", [Kind.GENERAL_SELLER, Kind.BUYER, Kind.WIND])
def test_the_table_of_losses_agrees_with_pricing_every_pair(kind):
    pricing = pricing_of(kind)
    schedules_mw, outcomes_mw = np.linspace(40, 80, 7), np.linspace(20, 100, 25)
    exact = [
        np.mean(
            [loss_rs(pricing, mw, *case) for case in product(outcomes_mw, USUAL_FREQUENCIES_HZ)]
        )
        for mw in schedules_mw
    ]
    read = expected_loss_rs(
        pricing, schedules_mw[:, None], outcomes_mw[:, None], USUAL_FREQUENCIES_HZ, 400
    )
    assert read[:, 0] == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize("tariff", ["dsm-2024", "dsm-2014", "dsm-2019", "ui-2004"])
@pytest.mark.parametrize("kind", [Kind.GENERAL_SELLER, Kind.BUYER])
def test_a_steady_entity_is_scheduled_at_what_it_does(tariff, kind):
    plant = replace(PLANT, tariff_on=lambda day: builtin_tariffs().get(tariff))
    proposal = propose(history(noisy(np.full(96, 500), 14, 1), kind), DAY, plant)
    assert proposal.pricing.tariff.id == tariff
    assert proposal.schedule_mw == pytest.approx(500, abs=5)


def test_the_tariff_decides_which_way_an_uncertain_station_leans():
    """Past its limit a seller's surplus earns nothing under dsm-2024; ui-2004 has no limit."""
    past = history(noisy(np.full(96, 500), 14, 100))
    leans_mw = {}
    for tariff in map(builtin_tariffs().get, ["dsm-2024", "ui-2004"]):
        proposal = propose(past, DAY, replace(PLANT, tariff_on=lambda day, tariff=tariff: tariff))
        leans_mw[tariff.id] = np.mean(proposal.schedule_mw - proposal.p50_mw)
    assert leans_mw["dsm-2024"] > 10
    assert abs(leans_mw["ui-2004"]) < 1


def test_a_station_ramps_at_one_percent_of_capacity_a_minute_unless_told():
    steep = history([np.where(TWO_SHIFT > 400, 500.0, 50.0)] * 5)
    steps_mw = np.diff(propose(steep, DAY, replace(PLANT, capacity_mw=500)).schedule_mw)
    assert np.abs(steps_mw).max() == pytest.approx(75)


def test_the_ramp_is_spent_where_missing_costs_least():
    wanted_mw = np.array([0.0, 0, 0, 12, 12, 12])
    limits = Limits(floor_mw=0, ceiling_mw=np.full(6, 12.0), ramp_mw_per_block=4)

    def path(weights):
        band = (np.zeros(6), wanted_mw, np.full(6, 12.0))
        return list(cheapest_schedule(*band, limits, lambda mw: weights * np.abs(mw - wanted_mw)))

    assert path(np.array([9, 9, 9, 1, 1, 1])) == [0, 0, 0, 4, 8, 12]
    assert path(np.array([1, 1, 1, 9, 9, 9])) == [0, 4, 8, 12, 12, 12]


def test_a_peaking_station_that_will_probably_stay_off_is_not_scheduled():
    days = np.full((7, 96), -2.0)
    days[:, 20:30] = 300
    days[[1, 3], 70:90] = 600
    proposal = propose(history(days), DAY, PLANT)
    assert proposal.p90_mw[80] > 100
    assert proposal.schedule_mw[80] == 0
