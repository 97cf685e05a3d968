"""Which series in other systems' exports belong to an entity."""

from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from tula.model import Model, Name


class Quantity(StrEnum):
    """What a series can be imported as."""

    SCHEDULE = "schedule"
    ANCILLARY = "ancillary"
    DECLARED_CAPACITY = "declared-capacity"
    CAPACITY = "capacity"
    ACTUAL = "actual"
    FREQUENCY = "frequency"
    DAY_AHEAD = "day-ahead"
    REAL_TIME = "real-time"
    ANCILLARY_CHARGE = "ancillary-charge"
    NORMAL_RATE = "normal-rate"
    REFERENCE_RATE = "reference-rate"
    ACP = "acp"

    @property
    def is_load(self) -> bool:
        """Whether it is a power or an energy, so that its parts can be added."""
        return self.is_signed or self in (Quantity.DECLARED_CAPACITY, Quantity.CAPACITY)

    @property
    def is_signed(self) -> bool:
        return self in (Quantity.SCHEDULE, Quantity.ANCILLARY, Quantity.ACTUAL)


class SeriesLink(Model):
    """A name under which the entity appears in exports. The name alone will do: `- VSTPS_V`."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    name: Annotated[str, StringConstraints(max_length=300, pattern=r"^[^\x00-\x1f]+$")]
    """A party's name or a series' whole name. A final `*` stands for any ending."""
    quantity: Quantity | None = Field(default=None, alias="as")
    """For a series whose file does not say what it is."""
    sign: Literal[1, -1] = 1
    meter: Name | None = None
    """The meter whose block record this is; without it, an actual is the entity's net."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: object) -> object:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.meter and self.quantity not in (None, Quantity.ACTUAL):
            raise ValueError(f"a meter records an actual, not {self.quantity}")
        return self
