"""Where a block in progress is heading, and what would bring it back to its schedule."""

from decimal import Decimal


def final_mw(*, mean_mw: Decimal, latest_mw: Decimal, share_left: Decimal) -> Decimal:
    """The block's mean at its end, if the latest power is held."""
    return mean_mw + (latest_mw - mean_mw) * share_left


def needed_mw(*, mean_mw: Decimal, schedule_mw: Decimal, share_left: Decimal) -> Decimal:
    """The mean power over the rest of the block that ends it with no deviation."""
    return mean_mw + (schedule_mw - mean_mw) / share_left
