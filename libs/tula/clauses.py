"""Finds the clause of a tariff that covers a block, laid out for quick and repeated use."""

from datetime import date
from decimal import Decimal

from tula.blocks import BlockGrid
from tula.charges import ZERO, BlockInput
from tula.kinds import Kind
from tula.rates import round_frequency
from tula.tariff import Tariff
from tula.tariff_rule import Band, Rule, Slicing, When

_ENDLESS = Decimal("Infinity")
_MOST_CACHED = 20_000

Shares = tuple[Band, list[tuple[Decimal, Decimal]]]
"""A band, and each slice's base and additional share of the rate."""


class Clause:
    """A rule with one of its slicings, in MWh."""

    def __init__(self, rule: Rule, slicing: Slicing, grid: BlockGrid) -> None:
        self.rule = rule
        self.follows_frequency = rule.follows_frequency
        self.flags = tuple(flag.value for flag in rule.flags)
        self.needs_capacity = bool(slicing.capacity_pct)
        self._capacity_share = slicing.capacity_pct / 100
        self._least_schedule_mwh = grid.to_mwh(slicing.schedule_at_least_mw)
        self._ends = [
            (
                None if end.pct is None else end.pct / 100,
                _ENDLESS if end.mw is None else grid.to_mwh(end.mw),
            )
            for end in slicing.ends
        ]
        self._shares: dict[tuple[bool, Decimal | None], Shares] = {}

    def ends_mwh(self, schedule_size_mwh: Decimal, capacity_mwh: Decimal | None) -> list[Decimal]:
        basis_mwh = max(schedule_size_mwh, self._least_schedule_mwh)
        if self.needs_capacity and capacity_mwh is not None:
            basis_mwh += self._capacity_share * (capacity_mwh - basis_mwh)
        return [
            most_mwh if share is None else min(share * basis_mwh, most_mwh)
            for share, most_mwh in self._ends
        ]

    def shares(self, surplus: bool, frequency_hz: Decimal | None) -> Shares:
        if frequency_hz is not None:
            frequency_hz = round_frequency(frequency_hz) if self.follows_frequency else None
        found = self._shares.get((surplus, frequency_hz))
        if found is None:
            bands = self.rule.surplus if surplus else self.rule.shortfall
            band = next(b for b in bands if (frequency_hz or ZERO) <= (b.up_to_hz or _ENDLESS))
            shares = [band.shares(index, frequency_hz) for index in range(len(self._ends) + 1)]
            found = self._shares[surplus, frequency_hz] = (band, shares)
        return found


_Choices = list[tuple[Decimal, Clause]]
"""Clauses in order, each with the largest schedule that it covers."""

_cache: dict[tuple[object, ...], _Choices] = {}


def find_clause(
    tariff: Tariff,
    block: BlockInput,
    grid: BlockGrid,
    *,
    schedule_size_mwh: Decimal,
    surplus: bool,
    outage: bool,
) -> Clause | None:
    negative_actual = block.actual_mwh is not None and block.actual_mwh < ZERO
    zero_capacity = block.capacity_mwh is not None and not block.capacity_mwh
    facts = (block.infirm, outage, surplus, negative_actual, zero_capacity)
    key = (tariff.hash, grid.minutes, block.kind, block.day, facts)
    choices = _cache.get(key)
    if choices is None:
        if len(_cache) >= _MOST_CACHED:
            _cache.clear()
        choices = _cache[key] = _choices(tariff, grid, block.kind, block.day, facts)
    for most_mwh, clause in choices:
        if schedule_size_mwh <= most_mwh:
            return clause
    return None


def _choices(
    tariff: Tariff, grid: BlockGrid, kind: Kind, day: date, facts: tuple[bool, ...]
) -> _Choices:
    def holds(when: When) -> bool:
        stated = (when.infirm, when.outage, when.surplus, when.negative_actual, when.zero_capacity)
        return (
            (when.kinds is None or kind in when.kinds)
            and when.first_day <= day <= when.last_day
            and all(wanted in (None, fact) for wanted, fact in zip(stated, facts, strict=True))
        )

    def most_mwh(when: When) -> Decimal:
        return _ENDLESS if when.schedule_up_to_mw is None else grid.to_mwh(when.schedule_up_to_mw)

    return [
        (min(most_mwh(rule.when), most_mwh(slicing.when)), Clause(rule, slicing, grid))
        for rule in tariff.rules
        if holds(rule.when)
        for slicing in rule.slices
        if holds(slicing.when)
    ]
