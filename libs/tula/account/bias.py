"""Locational bias: charge each deviation for the network loss that it causes.

The marginal participation method of Tripathi, Tyagi and Desai (2020). Power flows come from the
caller. They are floating point, so this is a study and never a source of official charges.
"""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from tula.account.apportion import MILLIONTH, rounded

Floats = NDArray[np.float64]

LEAST_DEVIATION_MW = 0.0005
"""Anything smaller is the solver's noise, and counts as no deviation."""
LEAST_RISE_MW = 1e-6


@dataclass(frozen=True, slots=True, kw_only=True)
class LossStudy:
    """The change in losses between schedule and actual, and the parties that may carry it."""

    extra_loss_mw: float
    branch_extra_loss_mw: Floats
    """Per line or transformer. What these leave of the total (shunts, say) has no users."""
    injection_mw: Floats
    deviation_mw: Floats
    rise_mw: NDArray[np.floating]
    """[party, branch]: the change in the size of the flow when the party does 1 MW more."""


def deviates(deviation_mw: Floats) -> NDArray[np.bool_]:
    return np.abs(deviation_mw) >= LEAST_DEVIATION_MW


def participation(study: LossStudy) -> NDArray[np.floating]:
    """[party, branch]: each column adds up to 1, or to 0 for a branch that nobody loads further.

    A party with no deviation has no rate to bias, so its part goes to the branch's other users.
    """
    weight = np.abs(study.injection_mw) * deviates(study.deviation_mw)
    usage = np.where(study.rise_mw > LEAST_RISE_MW, study.rise_mw, 0.0)
    usage *= weight[:, np.newaxis]
    total = usage.sum(axis=0, dtype=np.float64)
    usage /= np.where(total > 0, total, 1.0)
    return usage


def allocate_loss_mw(study: LossStudy) -> list[Decimal]:
    """Each party's part of the extra loss. Loss that no user explains goes by size of deviation."""
    allocated = np.array([shares @ study.branch_extra_loss_mw for shares in participation(study)])
    sizes = np.abs(study.deviation_mw) * deviates(study.deviation_mw)
    if sizes.any():
        allocated += (study.extra_loss_mw - allocated.sum()) * sizes / sizes.sum()
    return [to_watt(mw) for mw in allocated]


def to_watt(power_mw: float) -> Decimal:
    return rounded(Decimal(float(power_mw)), MILLIONTH)


def biased_rate_paise(
    rate_paise: Decimal, *, loss_mw: Decimal, deviation_mw: Decimal, draws: bool
) -> Decimal:
    """`deviation_mw` is over-drawal for a load and over-injection for a generator."""
    bias = loss_mw / deviation_mw if deviation_mw else 0
    return rounded(rate_paise * (1 + bias if draws else 1 - bias), MILLIONTH)
