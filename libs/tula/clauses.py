"""Finds the clause of a tariff that covers a block, laid out for quick and repeated use."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from tula.blocks import BlockGrid
from tula.charges import ZERO, BlockInput
from tula.kinds import Kind
from tula.rates import round_frequency
from tula.tariff import Tariff
from tula.tariff_rule import FixedRate, Rule, Slicing, When

_ENDLESS = Decimal("Infinity")
_MOST_CACHED = 20_000


class Shares(NamedTuple):
    """What a band makes of one side of a clause at one frequency."""

    slices: list[tuple[Decimal, Decimal]]
    """Each slice's base and additional share of the rate. Positive is payable."""
    additional_rate: FixedRate | None
    flags: tuple[str, ...]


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
        ] + [(None, _ENDLESS)]
        self._shares: dict[tuple[bool, str], Shares] = {}

    def basis_mwh(self, schedule_size_mwh: Decimal, capacity_mwh: Decimal | None) -> Decimal:
        """That of which the slices' ends are shares."""
        least_mwh = self._least_schedule_mwh
        basis_mwh = least_mwh if least_mwh > schedule_size_mwh else schedule_size_mwh
        if self.needs_capacity and capacity_mwh is not None:
            basis_mwh += self._capacity_share * (capacity_mwh - basis_mwh)
        return basis_mwh

    def end_mwh(self, slice_index: int, basis_mwh: Decimal) -> Decimal:
        """Infinite for the last slice."""
        share, most_mwh = self._ends[slice_index]
        if share is None:
            return most_mwh
        end_mwh = share * basis_mwh
        return end_mwh if end_mwh < most_mwh else most_mwh

    def shares(self, surplus: bool, frequency_hz: Decimal | None) -> Shares:
        if frequency_hz is not None:
            frequency_hz = round_frequency(frequency_hz) if self.follows_frequency else None
        # A new Decimal takes longer to hash than to spell.
        key = (surplus, str(frequency_hz))
        if (found := self._shares.get(key)) is None:
            bands = self.rule.surplus if surplus else self.rule.shortfall
            band = next(b for b in bands if (frequency_hz or ZERO) <= (b.up_to_hz or _ENDLESS))
            shares = (band.shares(index, frequency_hz) for index in range(len(self._ends)))
            signed = [(-base if surplus else base, additional) for base, additional in shares]
            flags = (band.flag.value,) if band.flag else ()
            found = self._shares[key] = Shares(signed, band.additional_rate, flags)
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
        (min(most_mwh(rule.when), most_mwh(slicing.when)), _clause(rule, slicing, grid))
        for rule in tariff.rules
        if holds(rule.when)
        for slicing in rule.slices
        if holds(slicing.when)
    ]


_clause = lru_cache(maxsize=1000)(Clause)
"""One for all days and kinds, so that the shares which it has worked out serve them all."""
