"""When a deviation statement falls due, and what paying late costs."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from tula.account.apportion import to_paisa

DAYS_TO_PAY = 10
SURCHARGE_PER_DAY = Decimal("0.0004")


def due_date(issued_on: date) -> date:
    """The last day on which a statement can be paid without surcharge."""
    return issued_on + timedelta(days=DAYS_TO_PAY)


def late_surcharge_rs(
    amount_rs: Decimal, *, due: date, until: date, payments: Iterable[tuple[date, Decimal]] = ()
) -> Decimal:
    """Simple interest, up to `until`, on whatever part of a payable amount was unpaid after `due`.

    `payments` are (day, rupees). A receivable (negative) amount carries no surcharge.
    """
    unpaid_rs = max(amount_rs, Decimal(0))
    rupee_days = Decimal(0)
    for paid_on, paid_rs in sorted(payments):
        if paid_on <= until:
            cleared_rs = min(paid_rs, unpaid_rs)
            rupee_days += cleared_rs * max((paid_on - due).days, 0)
            unpaid_rs -= cleared_rs
    rupee_days += unpaid_rs * max((until - due).days, 0)
    return to_paisa(rupee_days * SURCHARGE_PER_DAY)
