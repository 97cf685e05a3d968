"""Register entries that the account's tests share."""

from hypothesis import settings
from hypothesis import strategies as st

from tula.register import Entity

SEEDED = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def amounts(low, high, places=3):
    return st.decimals(low, high, places=places)


@st.composite
def shares(draw):
    first = draw(amounts(0, 100))
    second = draw(amounts(0, 100 - first))
    third = draw(st.just(100 - first - second) | amounts(0, 100 - first - second))
    return {"a": first, "b": second, "c": third}


def station(**supply):
    """900 MW shared 30/30/40."""
    terms = {"shares_percent": {"a": 30, "b": 30, "c": 40}} | supply
    return Entity(
        id="station",
        terms=[{"capacity_mw": 900, "reference_rate_paise": 200}],
        account={"supply": [terms]},
    )
