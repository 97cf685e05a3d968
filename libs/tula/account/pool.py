"""The pool account, through which every deviation payment goes."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from tula.model import Model
from tula.periods import Period

PoolPeriod = Literal["block", "day", "week"]
_NO_RUPEES = Decimal("0.00")


class Entry(NamedTuple):
    """A party's block or day."""

    entity: str
    date: date
    block: int | None
    payable_rs: Decimal
    receivable_rs: Decimal
    pending_blocks: int


class PartyNet(Model):
    date: date
    """A week's is its Monday."""
    block: int | None
    entity: str
    payable_rs: Decimal
    receivable_rs: Decimal
    net_rs: Decimal
    """Positive is paid into the pool."""
    pending_blocks: int


class Balance(Model):
    date: date
    block: int | None
    paid_in_rs: Decimal
    """By the parties whose net for the period is payable."""
    paid_out_rs: Decimal
    balance_rs: Decimal
    running_balance_rs: Decimal
    """From the start of the range."""
    pending_blocks: int


class PoolAccount(Model):
    """A positive balance is a surplus."""

    by: PoolPeriod
    balance_rs: Decimal
    parties: list[PartyNet]
    balances: list[Balance]


def pool_account(entries: Iterable[Entry], by: PoolPeriod) -> PoolAccount:
    periods: dict[tuple[date, int], dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        day = Period.WEEK.first_day(entry.date) if by == "week" else entry.date
        periods[day, (entry.block or 0) if by == "block" else 0][entry.entity].append(entry)
    parties, balances, running_rs = [], [], _NO_RUPEES
    for (day, block), by_party in sorted(periods.items()):
        nets = [_net(day, block or None, own) for _, own in sorted(by_party.items())]
        paid_in_rs = sum((net.net_rs for net in nets if net.net_rs > 0), _NO_RUPEES)
        paid_out_rs = sum((-net.net_rs for net in nets if net.net_rs < 0), _NO_RUPEES)
        running_rs += paid_in_rs - paid_out_rs
        parties += nets
        balances.append(
            Balance(
                date=day,
                block=block or None,
                paid_in_rs=paid_in_rs,
                paid_out_rs=paid_out_rs,
                balance_rs=paid_in_rs - paid_out_rs,
                running_balance_rs=running_rs,
                pending_blocks=sum(net.pending_blocks for net in nets),
            )
        )
    return PoolAccount(by=by, balance_rs=running_rs, parties=parties, balances=balances)


def _net(day: date, block: int | None, entries: list[Entry]) -> PartyNet:
    payable_rs = sum((entry.payable_rs for entry in entries), _NO_RUPEES)
    receivable_rs = sum((entry.receivable_rs for entry in entries), _NO_RUPEES)
    return PartyNet(
        date=day,
        block=block,
        entity=entries[0].entity,
        payable_rs=payable_rs,
        receivable_rs=receivable_rs,
        net_rs=payable_rs - receivable_rs,
        pending_blocks=sum(entry.pending_blocks for entry in entries),
    )
