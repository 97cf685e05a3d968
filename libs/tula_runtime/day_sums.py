"""How a day's blocks add up: the same for the stored totals and for a view of the past."""

from typing import Final

DAY_SUMS: Final = """
    count(net_rs), count(*) - count(net_rs),
    count(*) FILTER (WHERE quality = 'estimated'),
    coalesce(sum(schedule_mwh) FILTER (WHERE net_rs IS NOT NULL), 0),
    coalesce(sum(actual_mwh) FILTER (WHERE net_rs IS NOT NULL), 0),
    coalesce(sum(deviation_mwh) FILTER (WHERE net_rs IS NOT NULL), 0),
    coalesce(sum(base_rs), 0.00), coalesce(sum(additional_rs), 0.00),
    coalesce(sum(sign_rs), 0.00),
    coalesce(sum(net_rs) FILTER (WHERE net_rs > 0), 0.00),
    coalesce(-sum(net_rs) FILTER (WHERE net_rs < 0), 0.00),
    coalesce(sum(net_rs), 0.00)"""
"""SQL for the columns of `daily_totals` after its key."""
