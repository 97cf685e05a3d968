from datetime import date

import pytest

from tula.periods import Period


@pytest.mark.parametrize(
    ("period", "day", "first", "last"),
    [
        ("day", "2025-01-01", "2025-01-01", "2025-01-01"),
        ("week", "2025-01-01", "2024-12-30", "2025-01-05"),
        ("week", "2025-01-05", "2024-12-30", "2025-01-05"),
        ("week", "2025-01-06", "2025-01-06", "2025-01-12"),
        ("month", "2024-02-10", "2024-02-01", "2024-02-29"),
        ("month", "2025-12-31", "2025-12-01", "2025-12-31"),
    ],
)
def test_a_period_holds_its_day(period, day, first, last):
    period, day = Period(period), date.fromisoformat(day)
    assert (str(period.first_day(day)), str(period.last_day(day))) == (first, last)
