"""How often a key may ask. Each replica counts by itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from tula_runtime.keys import Caller, Role


@dataclass(frozen=True, slots=True)
class Allowance:
    granted: bool
    headers: dict[str, str]


class RateLimiter:
    """A token bucket a key: a minute's requests may come at once, and they return evenly."""

    def __init__(self, per_minute_by_role: Mapping[Role, int]) -> None:
        self._per_minute_by_role = per_minute_by_role
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, caller: Caller, now_s: float) -> Allowance:
        """The key's own limit outranks its role's; 0, or neither, is no limit."""
        per_minute = caller.requests_per_minute
        if per_minute is None:
            per_minute = self._per_minute_by_role.get(caller.role, 0)
        if not per_minute:
            return Allowance(granted=True, headers={})
        left, counted_at_s = self._buckets.get(caller.key_id, (per_minute, now_s))
        left = min(left + (now_s - counted_at_s) * per_minute / 60, per_minute)
        granted = left >= 1
        left -= granted
        self._buckets[caller.key_id] = (left, now_s)
        headers = {"RateLimit-Limit": str(per_minute), "RateLimit-Remaining": str(int(left))}
        if not granted:
            headers["Retry-After"] = str(math.ceil((1 - left) * 60 / per_minute))
        return Allowance(granted, headers)
