"""The backtest on the official accounts. docs/forecast.md also gives the days on which it loses."""

from datetime import date

import pytest

from tests.unit.forecast.plants import PLANT
from tula.forecast.backtest import CONTENDERS, backtest, by_family, combined
from tula.kinds import Kind
from tula_files.history import read_histories
from tula_files.official_account import read_kinds

SCHEDULE, YESTERDAY, POLYNOMIAL = map(CONTENDERS.index, ("schedule", "yesterday", "polynomial"))


def scores_of(public_data, weeks, days):
    folder = public_data / "accounts"
    zips = [folder / f"wrpc-2025-{week}.zip" for week in weeks]
    histories = read_histories(zips, kinds=read_kinds(folder / "entities.csv"))
    plants = (history for history in histories if history.kind is not Kind.INTER_REGIONAL)
    return [score for history in plants if (score := backtest(history, days, PLANT))]


def test_in_the_monsoon_week_every_class_beats_yesterday(public_data):
    scores = scores_of(public_data, ["07-21"], [date(2025, 7, day) for day in range(24, 28)])
    classes, fleet = by_family(scores), combined("all", scores)
    assert [group.name for group in classes] == ["thermal", "wind", "solar", "buyer"]
    for group in classes:
        assert group.error[SCHEDULE] < group.error[YESTERDAY], group.name
    assert fleet.loss_rs[SCHEDULE] < fleet.loss_rs[YESTERDAY]
    assert 0.7 <= fleet.coverage <= 0.9


@pytest.mark.long
def test_the_end_of_january_is_within_seven_tenths_of_the_polynomial(public_data):
    days = [date(2025, 1, day) for day in (24, 25, 26)]
    fleet = combined("all", scores_of(public_data, ["01-06", "01-13", "01-20"], days))
    assert fleet.entities > 90
    assert fleet.error[SCHEDULE] <= 0.7 * fleet.error[POLYNOMIAL]
    assert 0.7 <= fleet.coverage <= 0.9
