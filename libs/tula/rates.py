"""The rates of which tariffs charge a share: the frequency curve and the normal rate."""

from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from tula.charges import HUNDREDTH, ZERO
from tula.model import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ, Model, Paise

Hertz = Annotated[Decimal, Field(ge=MIN_FREQUENCY_HZ, le=MAX_FREQUENCY_HZ, decimal_places=2)]


def round_frequency(frequency_hz: Decimal) -> Decimal:
    return frequency_hz.quantize(HUNDREDTH, ROUND_HALF_UP)


def normal_rate(
    day_ahead_paise: Decimal, real_time_paise: Decimal, ancillary_charge_paise: Decimal = ZERO
) -> Decimal:
    blend_paise = (day_ahead_paise + real_time_paise + ancillary_charge_paise) / 3
    return max(day_ahead_paise, real_time_paise, blend_paise).quantize(HUNDREDTH, ROUND_HALF_UP)


class CurvePoint(Model):
    hz: Hertz
    paise: Paise = ZERO
    acp_pct: Decimal = Field(default=ZERO, ge=0, le=1000)
    """A share of the day's area clearing price, added to `paise`."""


class RateCurve(Model):
    """A rate that moves in equal steps from each point to the next, and is flat beyond them."""

    step_hz: Decimal = Field(default=HUNDREDTH, gt=0, le=1, decimal_places=2)
    points: tuple[CurvePoint, ...] = Field(min_length=1)
    """From the highest frequency down."""
    acp_at_most_paise: Paise | None = None
    cap_paise: Paise | None = None
    """The most that a capped station pays or earns."""

    @property
    def follows_acp(self) -> bool:
        return any(point.acp_pct for point in self.points)

    def rate_at(self, frequency_hz: Decimal, acp_paise: Decimal = ZERO) -> Decimal:
        if self.acp_at_most_paise is not None:
            acp_paise = min(acp_paise, self.acp_at_most_paise)
        corners = [(at.hz, at.paise + at.acp_pct * acp_paise / 100) for at in self.points]
        top_hz = corners[0][0]
        # A step that has been entered counts in full.
        steps = ((top_hz - frequency_hz) / self.step_hz).to_integral_value(ROUND_CEILING)
        stepped_hz = top_hz - max(steps, ZERO) * self.step_hz
        rate_paise = corners[-1][1]
        for (high_hz, high_paise), (low_hz, low_paise) in pairwise(corners):
            if stepped_hz >= low_hz:
                rise_paise = (low_paise - high_paise) * (high_hz - stepped_hz) / (high_hz - low_hz)
                rate_paise = high_paise + rise_paise
                break
        return rate_paise.quantize(HUNDREDTH, ROUND_HALF_UP)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for high, low in pairwise(self.points):
            if low.hz >= high.hz:
                raise ValueError(f"points must fall in frequency, but {low.hz} follows {high.hz}")
            if (high.hz - low.hz) % self.step_hz:
                raise ValueError(f"{high.hz} to {low.hz} Hz is not a whole number of steps")
        return self
