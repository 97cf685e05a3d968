"""Splitting money, power and energy so that the parts add up to the whole."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import TypeVar

PAISA = Decimal("0.01")
MILLIONTH = Decimal("0.000001")
"""A watt in MW, or a watt-hour in MWh."""

_Key = TypeVar("_Key")


def rounded(value: Decimal, step: Decimal) -> Decimal:
    """Half up, and never a negative zero."""
    return value.quantize(step, ROUND_HALF_UP) + 0


def to_paisa(amount_rs: Decimal) -> Decimal:
    return rounded(amount_rs, PAISA)


def worth_rs(energy_mwh: Decimal, rate_paise: Decimal) -> Decimal:
    """Not rounded. 1 MWh at 1 paisa/kWh is 10 rupees."""
    return energy_mwh * rate_paise * 10


def apportion(
    whole: Decimal, weights: Mapping[_Key, Decimal], step: Decimal
) -> dict[_Key, Decimal]:
    """Split `whole`, rounded to `step`, by the largest remainder; ties go to the earlier key.

    Every part is within one step of its exact share. The weights may sum to 0 only if `whole` is 0.
    """
    steps = int(rounded(whole, step) / step)
    if not steps:
        return dict.fromkeys(weights, 0 * step)
    total = sum(map(Fraction, weights.values()))
    exact = {key: steps * Fraction(weight) / total for key, weight in weights.items()}
    parts = {key: share // 1 for key, share in exact.items()}
    by_remainder = sorted(parts, key=lambda key: parts[key] - exact[key])
    for key in by_remainder[: steps - sum(parts.values())]:
        parts[key] += 1
    return {key: part * step for key, part in parts.items()}
