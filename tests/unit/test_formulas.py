from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tula.formulas import FormulaError, evaluate, evaluation_order, names_in, parse_formula

METERS = {"A-01": Fraction(90), "A-02": Fraction(30), "far end/400kV": Fraction(0)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("+(A-01) -(A-02)", 60),
        ("-(A-02)\n  (A-01)", 60),
        ("(A-01) - (A-02)*100/96", Fraction("58.75")),
        ("1*(A-01)*(A-02)/((A-01) + (A-02))", Fraction("22.5")),
        ("(A-01)/(A-02)/2", Fraction("1.5")),
        ("0.1*(3) + (far end/400kV)", Fraction("0.3")),
    ],
)
def test_formulas_follow_ordinary_precedence_and_are_exact(text, value):
    assert evaluate(parse_formula(text), METERS) == (value, False)


def test_a_ratio_over_zero_counts_as_zero_and_says_so():
    assert evaluate(parse_formula("(A-01) + (A-02)/(far end/400kV)"), METERS) == (90, True)


@pytest.mark.parametrize(
    ("text", "offset", "cause"),
    [
        ("", 0, "found the end"),
        ("(A-01) +", 8, "found the end"),
        ("(A-01)(A-02)", 6, "expected an operator"),
        ("(A-01) + A-02", 9, "name in brackets, found 'A'"),
        ("((A-01) + 1", 11, r"expected '\)'"),
        ("(A-01)**2", 7, r"found '\*'"),
        ("(A-01)/0", 7, "division by zero"),
        ("(" * 500 + "1", 21, "nested more than 20 deep"),
        ("+1" * 3000, 4000, "longer than 4,000 parts"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_syntax_is_refused_with_its_place(text, offset, cause):
    with pytest.raises(FormulaError, match=cause) as refusal:
        parse_formula(text)
    assert refusal.value.offset == offset


def order_of(formulas):
    return evaluation_order({name: parse_formula(text) for name, text in formulas.items()})


def test_a_formula_is_worked_out_after_those_that_it_names():
    assert order_of({"C": "(B) + (A)", "A": "(meter)", "B": "(A)*2"}) == ["A", "B", "C"]


def test_a_cycle_is_named():
    with pytest.raises(FormulaError, match="cycle: A -> B -> A"):
        order_of({"C": "(A)", "A": "(B)", "B": "1 + (A)"})


@pytest.mark.parametrize("step", [1, -1])
def test_too_long_a_chain_is_refused_in_whichever_order_it_is_written(step):
    with pytest.raises(FormulaError, match="more than 50 formulas"):
        order_of({f"F{n}": f"(F{n + 1})" for n in list(range(2000))[::step]})


def test_a_value_cannot_grow_without_bound():
    with pytest.raises(OverflowError):
        evaluate(parse_formula("*".join(["(A-01)"] * 1000)), METERS)


@given(st.lists(st.sampled_from([*"()+-*/ .\n", "(A-01)", "(B)", "0", "7", "x"]), max_size=12))
def test_any_text_is_refused_within_its_bounds_or_can_be_worked_out(parts):
    text = "".join(parts)
    try:
        expression = parse_formula(text)
    except FormulaError as error:
        offset = error.offset
    else:
        offset = 0
        values = dict.fromkeys(names_in(expression), Fraction(3))
        assert isinstance(evaluate(expression, values).value, Fraction)
    assert 0 <= offset <= len(text)
