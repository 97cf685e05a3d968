"""The blocks that `tula settle` and `tula replay` are given, joined across files."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import islice
from operator import attrgetter

from tula.charges import BlockInput
from tula.errors import InputError
from tula.kinds import Kind
from tula_files.official_account import EntityAccount
from tula_files.source import warn
from tula_files.table.values import has_gaps

_CARRIED_PRICES = ("day_ahead_paise", "real_time_paise", "ancillary_charge_paise")


def join_accounts(accounts: Iterable[EntityAccount]) -> dict[str, list[BlockInput]]:
    """Each entity's blocks in time order."""
    parts: dict[str, list[EntityAccount]] = {}
    for account in accounts:
        parts.setdefault(account.entity, []).append(account)
    return {entity: _with_carried_prices(_joined(each)) for entity, each in parts.items()}


def guessed_kinds(accounts: Iterable[EntityAccount]) -> dict[str, Kind]:
    return {account.entity: account.kind for account in accounts if account.kind_guessed}


def warn_of_guesses(guessed: Mapping[str, Kind]) -> None:
    for entity, kind in islice(guessed.items(), 1):
        others = f", and that of {len(guessed) - 1} more is guessed too" * (len(guessed) > 1)
        warn(entity, f"its kind is taken to be {kind}{others}; --entities FILE states them")


def _joined(accounts: list[EntityAccount]) -> list[BlockInput]:
    if len(accounts) == 1:
        return accounts[0].blocks
    found: dict[tuple[object, int], tuple[BlockInput, str]] = {}
    for account in accounts:
        for block in account.blocks:
            first, file = found.setdefault((block.day, block.block), (block, account.file))
            if first != block:
                raise InputError(
                    f"{account.file}: block {block.block} of {block.day} of {account.entity}"
                    f" is also in {file}, with different values"
                )
    return [found[key][0] for key in sorted(found)]


def _with_carried_prices(blocks: list[BlockInput]) -> list[BlockInput]:
    """A missing price is that of the same block on the last day that has one."""
    for name in _CARRIED_PRICES:
        last: dict[int, Decimal] = {}
        prices = list(map(attrgetter(name), blocks))
        if not has_gaps(prices) or prices == [None] * len(prices):
            continue
        for block, price in zip(blocks, prices, strict=True):
            if price is not None:
                last[block.block] = price
            else:
                setattr(block, name, last.get(block.block))
    return blocks
