"""The base of every checked model, and the small types that they share."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints


class Model(BaseModel):
    """Immutable; refuses NaN and, so that a typo cannot pass, unknown fields."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


# Official names hold spaces and ampersands. A slash would break routes and `entity/meter`.
_NAME = r"^[^\x00-\x20\x7f/.]([^\x00-\x1f\x7f/]*[^\x00-\x20\x7f/])?$"
Name = Annotated[str, StringConstraints(max_length=80, pattern=_NAME)]
Text = Annotated[str, StringConstraints(max_length=500, pattern=r"^[^\x00]*$")]

MAX_POWER_MW = 200_000
MAX_RATE_PAISE = 100_000
MIN_FREQUENCY_HZ = 45
MAX_FREQUENCY_HZ = 55

Megawatts = Annotated[Decimal, Field(ge=0, le=MAX_POWER_MW)]
Paise = Annotated[Decimal, Field(ge=0, le=MAX_RATE_PAISE)]
