"""The fleet register: entities with their units, boundary points, meters and dated terms."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from tula.account.terms import AccountTerms
from tula.advisory.settings import AdvisorySettings
from tula.alerts.thresholds import AlertThresholds
from tula.formulas import Sum, evaluation_order, names_in, parse_formula
from tula.kinds import Kind
from tula.model import MAX_POWER_MW, Megawatts, Model, Name, Paise, Text
from tula.series import SeriesLink

MeterRef = Annotated[
    str, StringConstraints(max_length=161, pattern=r"^[^\x00-\x1f/]+(/[^\x00-\x1f/]+)?$")
]
"""One of the entity's own meters, or another entity's as `entity/meter`."""

_AdjustmentMwh = Annotated[Decimal, Field(ge=-MAX_POWER_MW, le=MAX_POWER_MW, decimal_places=6)]

NATIONAL_AREA = "national"


def _refuse_repeats(what: str, names: Iterable[object]) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"{what} {repeated[0]} is listed twice")


class Dated(Model):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    first_day: date = Field(default=date.min, alias="from")


class Terms(Dated):
    """Commercial terms, in force until the next entry, which replaces them whole."""

    kind: Kind | None = None
    """Overrides the entity's kind, for a buyer that becomes renewable-rich, say."""
    tariff: Name | None = None
    """Pins the tariff; without it the date chooses."""
    reference_rate_paise: Paise | None = None
    capacity_mw: Megawatts | None = None
    """Installed capacity; a wind or solar plant's available capacity unless one is sent."""
    capped: bool = False
    infirm: bool = False


class Point(Dated):
    """A place where the entity meets the grid."""

    id: Name
    main: MeterRef
    check: MeterRef | None = None
    standby: MeterRef | None = None
    sign: Literal[1, -1] = 1
    last_day: date = Field(default=date.max, alias="to")

    @cached_property
    def meters(self) -> tuple[tuple[str, str], ...]:
        """(role, meter), in the order in which they stand in for each other."""
        roles = (("main", self.main), ("check", self.check), ("standby", self.standby))
        return tuple((role, meter) for role, meter in roles if meter is not None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_repeats("meter", (meter for _, meter in self.meters))
        if self.last_day < self.first_day:
            raise ValueError(f"point {self.id} ends before it starts")
        return self


class Formula(Model):
    """A summed meter. A point can name it wherever it can name a real one."""

    id: Name
    expression: Annotated[str, StringConstraints(max_length=20_000, pattern=r"^[^\x00]*$")]
    """Such as `+(line-1) -(line-2)*100/96`: names in brackets, numbers, and + - * /."""
    description: Text | None = None

    @cached_property
    def parsed(self) -> Sum:
        return parse_formula(self.expression)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not names_in(self.parsed):
            raise ValueError(f"the formula {self.id} names no meter")
        return self


class SummedMeters(Model):
    meters: tuple[MeterRef, ...] = ()
    """The real meters that the formulas name."""
    adjustments: dict[Name, _AdjustmentMwh] = Field(default_factory=dict)
    """Figures entered by hand, each with the MWh that stand in a block that has no record."""
    formulas: tuple[Formula, ...] = Field(default=(), max_length=1000)

    @cached_property
    def in_order(self) -> dict[str, Sum]:
        """Each formula after those that it names."""
        parsed = {formula.id: formula.parsed for formula in self.formulas}
        return {name: parsed[name] for name in evaluation_order(parsed)}

    @cached_property
    def parts(self) -> dict[str, list[str]]:
        """The names in each formula, in the order of `in_order`."""
        return {name: names_in(expression) for name, expression in self.in_order.items()}

    @cached_property
    def real_meters(self) -> dict[str, tuple[str, ...]]:
        """For each formula, the meters on which it rests, through other formulas too."""
        found: dict[str, tuple[str, ...]] = {}
        for name, parts in self.parts.items():
            named = (other for other in parts if other not in self.adjustments)
            found[name] = tuple({m: None for other in named for m in found.get(other, (other,))})
        return found

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [*self.meters, *self.adjustments, *(formula.id for formula in self.formulas)]
        _refuse_repeats("the name", names)
        known = set(names)
        for name, parts in self.parts.items():
            if unknown := [other for other in parts if other not in known]:
                raise ValueError(
                    f"the formula {name} names {unknown[0]}, which is not among"
                    " the meters, adjustments or formulas"
                )
        return self


class Unit(Model):
    id: Name
    capacity_mw: Annotated[Megawatts, Field(gt=0)]
    variable_cost_paise: Paise | None = None
    ramp_mw_per_min: Annotated[Megawatts, Field(gt=0)] | None = None
    """1% of capacity when left out."""
    commercial_from: date | None = None
    """The commercial operation date; left out, the unit has always been commercial."""
    transformer_point: Point | None = None
    """Meters the unit's own output. It is not part of the entity's boundary."""


class Telemetry(Model):
    live: bool = False
    """Whether scans are expected all the time, so that silence closes blocks as missing."""
    hold_s: int = Field(default=30, ge=1, le=1800)
    """How long a reading stands when no other follows; never longer than a block."""
    measured_coverage: Decimal = Field(default=Decimal("0.95"), gt=0, le=1)
    """A meter that covers less of a block gives an estimate."""
    least_coverage: Decimal = Field(default=Decimal("0.25"), gt=0, le=1)
    """A meter that covers less of a block gives nothing."""


class Entity(Model):
    """A station or a buyer: whatever has a schedule and a deviation account."""

    id: Name
    name: Text | None = None
    kind: Kind = Kind.GENERAL_SELLER
    simulated: bool = False
    price_area: Name = NATIONAL_AREA
    terms: tuple[Terms, ...] = ()
    units: tuple[Unit, ...] = ()
    points: tuple[Point, ...] = ()
    summed_meters: SummedMeters = SummedMeters()
    series: tuple[SeriesLink, ...] = ()
    """The names under which `tula import` finds the entity in other systems' files."""
    telemetry: Telemetry = Telemetry()
    advisory: AdvisorySettings | None = None
    alerts: AlertThresholds = AlertThresholds()
    account: AccountTerms | None = None

    def terms_on(self, day: date) -> Terms:
        started = [terms for terms in self.terms if terms.first_day <= day]
        return max(started, key=lambda terms: terms.first_day) if started else _NO_TERMS

    def kind_on(self, day: date) -> Kind:
        return self.terms_on(day).kind or self.kind

    def points_on(self, day: date) -> list[Point]:
        return [point for point in self.points if point.first_day <= day <= point.last_day]

    def meters_at(self, points: Iterable[Point]) -> list[str]:
        """The real meters of these points, those behind a summed meter included."""
        behind = self.summed_meters.real_meters
        named = (meter for point in points for _, meter in point.meters)
        return list({real: None for meter in named for real in behind.get(meter, (meter,))})

    @cached_property
    def meters(self) -> frozenset[str]:
        """Every meter that the entity reads, on any date, borrowed ones included."""
        transformers = [unit.transformer_point for unit in self.units if unit.transformer_point]
        at_points, summed = self.meters_at((*self.points, *transformers)), self.summed_meters
        return frozenset((*at_points, *summed.meters, *summed.adjustments))

    @cached_property
    def own_meters(self) -> frozenset[str]:
        return frozenset(meter for meter in self.meters if "/" not in meter)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_repeats("unit", (unit.id for unit in self.units))
        _refuse_repeats("terms from", (terms.first_day for terms in self.terms))
        for day in {point.first_day for point in self.points}:
            points = self.points_on(day)
            _refuse_repeats("point", (point.id for point in points))
            _refuse_repeats("meter", (meter for point in points for _, meter in point.meters))
        for link in self.series:
            if link.meter and link.meter not in self.own_meters:
                raise ValueError(
                    f"the series {link.name} is for {link.meter}, which is not its meter"
                )
        return self


_NO_TERMS = Terms()


class Fleet(Model):
    """A fleet file: some or all of the register's entities."""

    entities: tuple[Entity, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_repeats("entity", (entity.id for entity in self.entities))
        return self


def meter_borrowers(entities: Iterable[Entity]) -> dict[str, dict[str, list[str]]]:
    """For each lending entity, which of its meters each other entity also counts."""
    borrowers: dict[str, dict[str, list[str]]] = {}
    for entity in entities:
        for reference in sorted(entity.meters - entity.own_meters):
            owner, meter = reference.split("/")
            borrowers.setdefault(owner, {}).setdefault(entity.id, []).append(meter)
    return borrowers
