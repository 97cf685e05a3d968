import pytest

from tula_runtime.keys import Caller, Role
from tula_runtime.web.rate_limit import RateLimiter


def granted(limiter, caller, count, now_s=0.0):
    return sum(limiter.take(caller, now_s).granted for _ in range(count))


def key(key_id="a", role=Role.BILLING, per_minute=None):
    return Caller(key_id, "name", role, None, per_minute)


def test_a_minute_of_requests_may_come_at_once_and_returns_evenly():
    limiter = RateLimiter({Role.BILLING: 30})
    assert granted(limiter, key(), 100) == 30
    assert limiter.take(key(), 0).headers["Retry-After"] == "2"
    assert granted(limiter, key(), 100, now_s=10) == 5
    assert granted(limiter, key(), 100, now_s=3600) == 30


def test_one_key_does_not_use_up_another():
    limiter = RateLimiter({Role.BILLING: 3})
    assert [granted(limiter, key(key_id), 9) for key_id in "ab"] == [3, 3]


@pytest.mark.parametrize(
    ("caller", "expected"),
    [
        (key(role=Role.GATEWAY), 50),
        (key(role=Role.GATEWAY, per_minute=7), 7),
        (key(per_minute=7), 7),
        (key(per_minute=0), 50),
    ],
)
def test_a_keys_own_limit_outranks_its_roles(caller, expected):
    assert granted(RateLimiter({Role.BILLING: 3}), caller, 50) == expected
