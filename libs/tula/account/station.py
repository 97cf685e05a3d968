"""What the register says of a station on one day."""

from datetime import date
from decimal import Decimal

from tula.account.terms import SupplyTerms
from tula.register import Entity, Unit


def supply_on(entity: Entity, day: date) -> SupplyTerms | None:
    return entity.account.supply_on(day) if entity.account else None


def infirm_units(entity: Entity, day: date) -> list[Unit]:
    return [unit for unit in entity.units if unit.commercial_from and day < unit.commercial_from]


def commercial_capacity_mw(entity: Entity, day: date) -> Decimal | None:
    """The commercial units' capacity; with no units listed, that of the dated terms."""
    if not entity.units:
        return entity.terms_on(day).capacity_mw
    infirm = infirm_units(entity, day)
    return sum((unit.capacity_mw for unit in entity.units if unit not in infirm), Decimal(0))
