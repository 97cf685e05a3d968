from datetime import date, datetime

import pytest

from tula.errors import InputError
from tula_forecast.settings import ForecastSettings, day_after
from tula_runtime.settings import load_settings


@pytest.fixture
def settings(monkeypatch):
    def load(**variables):
        for name, value in {"DATABASE_URL": "unused", **variables}.items():
            monkeypatch.setenv(f"TULA_{name}", value)
        return load_settings(ForecastSettings)

    return load


@pytest.mark.parametrize(
    ("now", "last_round", "day"),
    [
        ("2025-03-20T05:29+05:30", "2025-03-19T21:00+05:30", date(2025, 3, 20)),
        ("2025-03-20T00:00+00:00", "2025-03-20T05:30+05:30", date(2025, 3, 21)),
        ("2025-03-20T19:00+00:00", "2025-03-20T21:00+05:30", date(2025, 3, 21)),
    ],
)
def test_the_last_round_that_has_come_proposes_the_day_after_it(settings, now, last_round, day):
    due_at = settings(FORECAST_AT="21:00, 5:30").last_round(datetime.fromisoformat(now))
    assert (due_at, day_after(due_at)) == (datetime.fromisoformat(last_round), day)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"FORECAST_AT": "25:00"}, "TULA_FORECAST_AT: "),
        ({"FORECAST_AT": "5"}, "TULA_FORECAST_AT: "),
        ({"FORECAST_AT": "05:30Z"}, "without a zone"),
        ({"FORECAST_DAY": "2025-03-20"}, "needs TULA_FORECAST_ONCE"),
    ],
)
def test_a_bad_setting_is_named(settings, variables, cause):
    with pytest.raises(InputError, match=cause):
        settings(**variables)
