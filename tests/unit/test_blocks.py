from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from tula.blocks import QUARTER_HOURS, BlockGrid
from tula.errors import InputError


def test_the_day_turns_at_midnight_in_india_not_in_utc():
    assert QUARTER_HOURS.locate(datetime(2025, 1, 5, 18, 29, tzinfo=UTC)) == (date(2025, 1, 5), 96)
    assert QUARTER_HOURS.locate(datetime(2025, 1, 5, 18, 30, tzinfo=UTC)) == (date(2025, 1, 6), 1)


def test_a_megawatt_over_a_block_is_250_kwh():
    assert QUARTER_HOURS.to_mwh(Decimal(1)) == Decimal("0.25")


def test_five_minute_blocks_number_288_and_round_to_the_watt_hour():
    assert BlockGrid(5).per_day == 288
    assert BlockGrid(5).to_mwh(Decimal(1)) == Decimal("0.083333")


def test_a_length_that_does_not_fit_the_half_hour_is_refused():
    with pytest.raises(InputError, match="divide 30 minutes"):
        BlockGrid(7)
