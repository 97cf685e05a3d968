"""Arithmetic over meters, as despatch centres write it: `+(A-01) -(A-02)*100/96`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from tula.errors import InputError

MAX_BRACKETS = 20
MAX_TOKENS = 4_000
MAX_CHAIN = 50
"""How many formulas may stand one upon another."""

# Exact ratios of ratios can double in length at each step; no real formula comes near this.
_MAX_BITS = 4_096
_TOKEN = re.compile(
    r"\(\s{0,20}(?P<name>(?=[^()+*]{0,160}[^\W\d_])\w[^()+*\n]{0,180})\)"
    r"|(?P<number>[0-9]{1,15}(?:\.[0-9]{1,15})?)|(?P<symbol>\S)"
)


class FormulaError(InputError):
    def __init__(self, cause: str, *, offset: int = 0, formula: str | None = None) -> None:
        super().__init__(cause)
        self.offset = offset
        """Where in the formula's text the fault lies."""
        self.formula = formula


@dataclass(frozen=True, slots=True)
class Sum:
    terms: tuple[tuple[int, "Expression"], ...]
    """Each with its sign."""


@dataclass(frozen=True, slots=True)
class Ratio:
    factors: tuple["Expression", ...]
    divisors: tuple["Expression", ...]


Expression = Sum | Ratio | Fraction | str
"""A string is the name of a meter or of another formula."""


class Outcome(NamedTuple):
    value: Fraction
    divided_by_zero: bool = False


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


def parse_formula(text: str) -> Sum:
    """Raises FormulaError with the offset of the fault."""
    parser = _Parser(text)
    expression = parser.sum(0)
    if parser.next.kind != "end":
        raise parser.error("an operator")
    return expression


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _TOKEN.finditer(text)
        self._count = 0
        self.next = self._read()

    def sum(self, depth: int) -> Sum:
        if depth > MAX_BRACKETS:
            cause = f"brackets are nested more than {MAX_BRACKETS} deep"
            raise FormulaError(cause, offset=self.next.offset)
        terms: list[tuple[int, Expression]] = []
        while not terms or self.next.text in ("+", "-") or self._at_unsigned_term():
            sign = -1 if self.next.text == "-" else 1
            if self.next.text in ("+", "-"):
                self._take()
            terms.append((sign, self._product(depth)))
        return Sum(tuple(terms))

    def error(self, expected: str) -> FormulaError:
        found = "the end" if self.next.kind == "end" else repr(self.next.text)
        return FormulaError(f"expected {expected}, found {found}", offset=self.next.offset)

    def _at_unsigned_term(self) -> bool:
        """Despatch centres leave the plus out before a name that stands apart."""
        return self.next.kind == "name" and self._text[self.next.offset - 1].isspace()

    def _product(self, depth: int) -> Expression:
        factors = [self._operand(depth)]
        divisors: list[Expression] = []
        while self.next.text in ("*", "/"):
            divides = self._take().text == "/"
            offset = self.next.offset
            operand = self._operand(depth)
            if divides and operand == 0:
                raise FormulaError("division by zero", offset=offset)
            (divisors if divides else factors).append(operand)
        return Ratio(tuple(factors), tuple(divisors)) if factors[1:] or divisors else factors[0]

    def _operand(self, depth: int) -> Expression:
        if self.next.kind == "name":
            return self._take().text
        if self.next.kind == "number":
            return Fraction(self._take().text)
        if self.next.text != "(":
            raise self.error("a number or a meter's name in brackets")
        self._take()
        inner = self.sum(depth + 1)
        if self.next.text != ")":
            raise self.error("')'")
        self._take()
        return inner

    def _take(self) -> _Token:
        taken, self.next = self.next, self._read()
        return taken

    def _read(self) -> _Token:
        found = next(self._tokens, None)
        if found is None or found.lastgroup is None:
            return _Token("end", "", len(self._text.rstrip()))
        self._count += 1
        if self._count > MAX_TOKENS:
            raise FormulaError(f"longer than {MAX_TOKENS:,} parts", offset=found.start())
        return _Token(found.lastgroup, found[found.lastgroup].strip(), found.start())


def parts_of(expression: Expression) -> Iterator[Expression]:
    """The expression and everything within it."""
    yield expression
    if isinstance(expression, Sum):
        for _, term in expression.terms:
            yield from parts_of(term)
    elif isinstance(expression, Ratio):
        for part in (*expression.factors, *expression.divisors):
            yield from parts_of(part)


def names_in(expression: Expression) -> list[str]:
    return list(dict.fromkeys(part for part in parts_of(expression) if isinstance(part, str)))


def renamed(text: str, names: Mapping[str, str]) -> str:
    """The formula on one line, with some of its names replaced."""

    def replace(found: re.Match[str]) -> str:
        name = (found["name"] or "").strip()
        return f"({names.get(name, name)})" if name else found[0]

    return " ".join(_TOKEN.sub(replace, text).split())


def evaluation_order(formulas: Mapping[str, Expression]) -> list[str]:
    """Each formula after those that it names. Refuses a cycle or too long a chain."""
    heights: dict[str, int] = {}

    def height(name: str, path: list[str]) -> int:
        if name in path:
            cycle = " -> ".join([*path[path.index(name) :], name])
            raise FormulaError(f"the formulas form a cycle: {cycle}", formula=name)
        if name not in heights and len(path) < MAX_CHAIN:
            used = (other for other in names_in(formulas[name]) if other in formulas)
            heights[name] = 1 + max((height(other, [*path, name]) for other in used), default=0)
        if len(path) + heights.get(name, 1) > MAX_CHAIN:
            first = (*path, name)[0]
            raise FormulaError(
                f"{first} rests on more than {MAX_CHAIN} formulas in a chain", formula=first
            )
        return heights[name]

    for name in formulas:
        height(name, [])
    return list(heights)


def evaluate(expression: Expression, values: Mapping[str, Fraction]) -> Outcome:
    """Exact. A ratio whose divisor is zero counts as zero, and the outcome says so.

    Raises OverflowError for a value that grows beyond all reason.
    """
    if isinstance(expression, str):
        return Outcome(values[expression])
    if isinstance(expression, Fraction):
        return Outcome(expression)
    if isinstance(expression, Sum):
        total, flagged = Fraction(), False
        for sign, term in expression.terms:
            part = evaluate(term, values)
            total, flagged = _bounded(total + sign * part.value), flagged or part.divided_by_zero
        return Outcome(total, flagged)
    factors = [evaluate(factor, values) for factor in expression.factors]
    divisors = [evaluate(divisor, values) for divisor in expression.divisors]
    if not all(divisor.value for divisor in divisors):
        return Outcome(Fraction(), True)
    product = Fraction(1)
    for part_value in (*(f.value for f in factors), *(1 / d.value for d in divisors)):
        product = _bounded(product * part_value)
    return Outcome(product, any(each.divided_by_zero for each in (*factors, *divisors)))


def _bounded(value: Fraction) -> Fraction:
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MAX_BITS:
        raise OverflowError("the formula's value is too long to work with")
    return value
