"""Makes entities of a despatch centre's summed meters."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from pydantic import ValidationError

from tula.errors import InputError, describe_invalid
from tula.formulas import Ratio, evaluation_order, names_in, parts_of, renamed
from tula.register import Entity, Fleet
from tula_files.formula_files import FiledFormula
from tula_files.source import warn

# The western centre pads its sums with RE-80, a column that is always zero.
_ADJUSTMENT = re.compile(r".+-AD|RE-80")


@dataclass(frozen=True)
class FormulaBook:
    formulas: Mapping[str, FiledFormula]
    descriptions: Mapping[str, str]
    """The centre's list of summed meters, which may name some that have no formula."""
    meters: Collection[str]
    assume_meters: bool = False
    """Whether a name that is nothing else is taken for a real meter."""

    @cached_property
    def adjustments(self) -> dict[str, Decimal]:
        """Each has no effect until a figure is sent: 0 as a term, 1 as a factor."""
        parts = [part for each in self.formulas.values() for part in parts_of(each.parsed)]
        ratios = [part for part in parts if isinstance(part, Ratio)]
        divisors = {divisor for ratio in ratios for divisor in ratio.divisors}
        return {
            name: Decimal(name in divisors)
            for name in parts
            if isinstance(name, str) and name not in self.formulas and _ADJUSTMENT.fullmatch(name)
        }

    @cached_property
    def _reach(self) -> dict[str, dict[str, None]]:
        reach: dict[str, dict[str, None]] = {}
        for name in evaluation_order({name: f.parsed for name, f in self.formulas.items()}):
            named = names_in(self.formulas[name].parsed)
            reach[name] = {name: None} | {n: None for o in named for n in reach.get(o, (o,))}
        return reach

    def names_behind(self, name: str) -> list[str]:
        """The formula and all that it rests on."""
        return list(self._reach[name])

    def is_meter(self, name: str) -> bool:
        if name in self.formulas or name in self.adjustments:
            return False
        return name in self.meters or (self.assume_meters and name not in self.descriptions)

    def unknown_behind(self, name: str) -> list[str]:
        return list(filter(self._unknown.__contains__, self._reach[name]))

    @cached_property
    def _unknown(self) -> set[str]:
        named = {name for formula in self.formulas.values() for name in names_in(formula.parsed)}
        undefined = named - self.formulas.keys() - self.adjustments.keys()
        return {name for name in undefined if not self.is_meter(name)}

    def check(self, formula: str) -> None:
        if formula not in self.formulas:
            raise InputError(f"there is no formula {formula}; leave out --entity to list them")
        if unknown := self.unknown_behind(formula):
            user = next(
                name
                for name in self._reach[formula]
                if name in self.formulas and unknown[0] in names_in(self.formulas[name].parsed)
            )
            shown = ", ".join(unknown[:12]) + (
                f" and {len(unknown) - 12} more" if unknown[12:] else ""
            )
            remedy = "List the real meters in a file for --meters"
            if not self.assume_meters:
                remedy += ", or give --assume-meters"
            raise InputError(
                f"{self.formulas[user].place}: {user} names {unknown[0]}, which is neither a"
                f" formula nor a known meter. Unknown in {formula}: {shown}. {remedy}"
            )


def with_formulas(
    fleet: Fleet, book: FormulaBook, chosen: Iterable[tuple[str, str]], first_day: date | None
) -> Fleet:
    """Makes each (entity, formula) that entity's whole boundary, from `first_day` or always.

    A meter belongs to the first entity that counts it; later ones borrow it.
    """
    entities = {entity.id: entity for entity in fleet.entities}
    for entity_id, formula in chosen:
        book.check(formula)
        lenders = {
            meter: other.id
            for other in entities.values()
            for meter in other.own_meters
            if other.id != entity_id
        }
        try:
            entity = entities.get(entity_id) or Entity(id=entity_id)
            lenders = {m: lender for m, lender in lenders.items() if m not in entity.own_meters}
            entities[entity_id] = _with_boundary(entity, book, formula, lenders, first_day)
            if assumed := [
                m for m in book.names_behind(formula) if book.is_meter(m) and m not in book.meters
            ]:
                warn(f"entity {entity_id}", f"taken as real meters: {', '.join(assumed)}")
        except ValidationError as error:
            raise InputError(f"entity {entity_id}: {describe_invalid(error)}") from None
    return Fleet(entities=tuple(entities.values()))


def _with_boundary(
    entity: Entity, book: FormulaBook, formula: str, lenders: dict[str, str], first_day: date | None
) -> Entity:
    behind = book.names_behind(formula)
    # Dated names let a revised formula stand beside the one that settled earlier days.
    suffix = f"@{first_day}" if first_day else ""
    formulas = {name: name + suffix for name in behind if name in book.formulas}
    meters = {
        name: f"{lenders[name]}/{name}" if name in lenders else name
        for name in filter(book.is_meter, behind)
    }
    adjustments = {name: book.adjustments[name] for name in behind if name in book.adjustments}
    if adjustments:
        shown = ", ".join(f"{name} = {value}" for name, value in adjustments.items())
        warn(f"entity {entity.id}", f"taken as adjustments, until a record is sent: {shown}")
    old = entity.summed_meters
    added = [
        {
            "id": dated,
            "expression": renamed(book.formulas[name].text, formulas | meters),
            "description": book.descriptions.get(name) or None,
        }
        for name, dated in formulas.items()
    ]
    summed = {
        "meters": tuple(dict.fromkeys((*old.meters, *meters.values()))),
        "adjustments": adjustments | old.adjustments,
        "formulas": [*(each for each in old.formulas if each.id not in formulas.values()), *added],
    }
    start = first_day or date.min
    points: list[object] = [
        point.model_copy(update={"last_day": min(point.last_day, start - timedelta(1))})
        for point in entity.points
        if point.first_day < start
    ]
    if len(points) < len(entity.points):
        warn(f"entity {entity.id}", f"{formula} replaces its boundary points")
    points.append({"id": formula, "main": formulas[formula], "from": start})
    fields = entity.model_dump(exclude_unset=True)
    return Entity.model_validate(fields | {"summed_meters": summed, "points": points})
