"""Messages on `tula.readings`."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tula.model import MAX_FREQUENCY_HZ, MAX_POWER_MW, MIN_FREQUENCY_HZ, Model, Name
from tula.register import MeterRef
from tula_schemas.topics import BlockNumber, Day, Event, Moment, RevisionNumber, Topic

PowerMw = Annotated[float, Field(strict=True, ge=-MAX_POWER_MW, le=MAX_POWER_MW)]
Exact = Annotated[Decimal, Field(max_digits=40, decimal_places=30)]
EnergyMwh = Annotated[Exact, Field(ge=-MAX_POWER_MW // 2, le=MAX_POWER_MW // 2)]
FrequencyHz = Annotated[Exact, Field(ge=MIN_FREQUENCY_HZ, le=MAX_FREQUENCY_HZ)]

_PowerKw = Annotated[int, Field(ge=-MAX_POWER_MW * 1000, le=MAX_POWER_MW * 1000)]
_FrequencyUhz = Annotated[int, Field(ge=MIN_FREQUENCY_HZ * 10**6, le=MAX_FREQUENCY_HZ * 10**6)]
_EpochMs = Annotated[int, Field(ge=946_000_000_000, le=4_103_000_000_000)]


class UnitState(Model):
    """What a unit's control system reports."""

    setpoint_mw: PowerMw
    """The operator's set-point, without any correction."""
    actual_mw: PowerMw | None = None
    correction_mw: PowerMw | None = None
    """The correction that the control system is applying."""
    coordinated_control: bool = False
    runback: bool = False
    emergency: bool = False
    low_limit_mw: PowerMw | None = None
    high_limit_mw: PowerMw | None = None


class ReportedUnit(UnitState):
    model_config = ConfigDict(extra="ignore")

    time: Moment


class Scans(Event):
    """Many scans of one entity, in columns and in time order. Null is no reading."""

    type: Literal["scans"] = "scans"
    entity: Name
    accepted_at: Moment
    meters: tuple[MeterRef, ...]
    times_ms: list[_EpochMs] = Field(min_length=1)
    rows_kw: list[list[_PowerKw | None]]
    frequency_uhz: list[_FrequencyUhz | None]
    units: dict[Name, ReportedUnit] = Field(default_factory=dict)
    """Each unit's newest state."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if not len(self.times_ms) == len(self.rows_kw) == len(self.frequency_uhz):
            raise ValueError("times_ms, rows_kw and frequency_uhz must be equally long")
        if set(map(len, self.rows_kw)) != {len(set(self.meters))}:
            raise ValueError("each row must have one value per meter, and no meter may repeat")
        if any(later < earlier for earlier, later in pairwise(self.times_ms)):
            raise ValueError("times_ms must be in order")
        return self


class MeterRecords(Event):
    """A meter's own block log for part of a day."""

    type: Literal["meter-records"] = "meter-records"
    entity: Name
    accepted_at: Moment
    meter: MeterRef | None
    """Null for the entity's net figure."""
    date: Day
    first_block: BlockNumber
    revision: RevisionNumber
    energy_mwh: list[EnergyMwh | None]
    frequency_hz: list[FrequencyHz | None]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if len(self.energy_mwh) != len(self.frequency_hz):
            raise ValueError("energy_mwh and frequency_hz must be equally long")
        return self


READINGS: Topic[Scans | MeterRecords] = Topic(
    "tula.readings",
    Annotated[Scans | MeterRecords, Field(discriminator="type")],
    "Scans and meters' block records, as ingestion accepted them.",
)
