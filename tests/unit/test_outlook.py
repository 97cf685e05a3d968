from decimal import Decimal

from tula.outlook import final_mw, needed_mw


def test_the_latest_power_counts_only_for_the_time_that_is_left():
    assert final_mw(mean_mw=Decimal(590), latest_mw=Decimal(630), share_left=Decimal("0.25")) == 600


def test_a_shortfall_so_far_must_be_made_up_in_the_time_that_is_left():
    # 10 MW short for 12 minutes takes 40 MW extra for the last 3.
    assert (
        needed_mw(mean_mw=Decimal(590), schedule_mw=Decimal(600), share_left=Decimal("0.2")) == 640
    )
