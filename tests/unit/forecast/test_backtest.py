from datetime import time, timedelta

import numpy as np
import pytest

from tests.unit.forecast.plants import DAY, PLANT, TWO_SHIFT, history, noisy
from tula.forecast.backtest import CONTENDERS, backtest, polynomial_mw
from tula.forecast.propose import propose
from tula.kinds import Kind


@pytest.mark.parametrize("kind", [Kind.GENERAL_SELLER, Kind.WIND, Kind.SOLAR, Kind.BUYER, None])
def test_nothing_from_the_day_on_changes_its_proposal(kind):
    days = noisy(TWO_SHIFT, 9, 40)
    whole = history(days, kind, last=DAY + timedelta(2))
    for values, future in (
        (whole.actual_mw, 9000),
        (whole.capacity_mw, 10),
        (whole.frequency_hz, 49.5),
        (whole.rate_paise, 0),
    ):
        values[6:] = future
    with_future, without = propose(whole, DAY, PLANT), propose(history(days[:6], kind), DAY, PLANT)
    for name in ("schedule_mw", "p10_mw", "p50_mw", "p90_mw"):
        assert np.array_equal(getattr(with_future, name), getattr(without, name))


def test_no_contender_foresees_a_jump():
    days = [np.full(96, 100.0)] * 6 + [np.full(96, 400.0)] * 3
    score = backtest(history(days, last=DAY + timedelta(2)), [DAY], PLANT)
    assert score.error == pytest.approx([0.75] * len(CONTENDERS), abs=0.005)
    assert score.coverage == 0
    # 290 MW beyond the limit earn nothing: 290 x 250 kWh x Rs 3 x 96 blocks.
    assert score.loss_rs[CONTENDERS.index("yesterday")] == pytest.approx(20_880_000)


def test_a_forecast_made_in_the_morning_does_not_see_the_afternoon():
    days = np.full((7, 96), 100.0)
    days[-2, 36:] = days[-1] = 200
    past, p50 = history(days, last=DAY), CONTENDERS.index("p50")
    assert backtest(past, [DAY], PLANT, made_at=time(9)).error[p50] == pytest.approx(0.5)
    assert backtest(past, [DAY], PLANT).error[p50] < 0.01


def test_the_rival_is_a_polynomial_of_degree_ten():
    x = np.linspace(-1, 1, 96)
    assert polynomial_mw(x**10) == pytest.approx(x**10, abs=1e-9)
    assert np.abs(polynomial_mw(x**11) - x**11).max() > 1e-4


def test_a_station_that_only_draws_its_own_needs_is_not_scored():
    assert backtest(history(noisy(np.full(96, -3), 5, 0.2), last=DAY), [DAY], PLANT) is None


def test_rupees_are_unknown_where_no_tariff_covers_the_day():
    day = DAY.replace(year=2022)
    score = backtest(history([TWO_SHIFT] * 3, last=day), [day], PLANT)
    assert np.isnan(score.loss_rs).all()
