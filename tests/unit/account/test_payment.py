from datetime import date
from decimal import Decimal

from tula.account.payment import due_date, late_surcharge_rs

DUE = date(2025, 6, 20)
LAKH = Decimal(100_000)


def test_payment_is_due_ten_days_after_the_statement():
    assert due_date(date(2025, 6, 10)) == DUE


def test_the_due_day_itself_is_free_and_each_later_day_costs_four_basis_points():
    assert late_surcharge_rs(LAKH, due=DUE, until=DUE) == 0
    assert late_surcharge_rs(LAKH, due=DUE, until=date(2025, 6, 21)) == 40
    assert late_surcharge_rs(LAKH, due=DUE, until=date(2025, 7, 20)) == 1200


def test_a_receivable_carries_no_surcharge():
    assert late_surcharge_rs(-LAKH, due=DUE, until=date(2025, 7, 20)) == 0


def test_each_part_payment_stops_the_surcharge_on_that_part():
    payments = [
        (date(2025, 6, 25), Decimal(30_000)),
        (date(2025, 6, 15), Decimal(50_000)),
        (date(2025, 8, 1), Decimal(20_000)),
    ]
    surcharge = late_surcharge_rs(LAKH, due=DUE, until=date(2025, 6, 30), payments=payments)
    assert surcharge == 30_000 * 5 * Decimal("0.0004") + 20_000 * 10 * Decimal("0.0004")


def test_an_overpayment_is_surcharged_only_on_what_was_owed():
    payments = [(date(2025, 6, 21), 2 * LAKH)]
    assert late_surcharge_rs(LAKH, due=DUE, until=date(2025, 7, 20), payments=payments) == 40
