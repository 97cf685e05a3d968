"""A despatch centre's summed meters: FICTMTRS.CFG holds the formulas, FICTMTRS.DAT their names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tula.errors import InputError
from tula.formulas import FormulaError, Sum, evaluation_order, names_in, parse_formula
from tula_files.source import MEGABYTE, Source, load, quoted, read_text, warn

MAX_FORMULA_FILE_BYTES = 2 * MEGABYTE
MAX_FORMULAS = 2_000

_ID = r"\w[\w.&-]{0,39}"
# `07  (KO-97)  DIV` or `04 +(KO-94) M7`: a serial number, the name, and a count of its terms.
_HEADING = re.compile(
    rf"[0-9]{{1,6}} ?\+? ?\( ?(?P<id>{_ID}) ?\) ?(?:m ?(?P<count>[0-9]{{1,4}})|[a-z]\w{{0,7}})",
    re.IGNORECASE,
)
_LISTED = re.compile(rf"(?P<id>{_ID})(?:[ ,;]+(?P<number>[^ ,;]+))?(?:[ ,;]+(?P<rest>.*))?")
_COLUMN_NAMES = re.compile(r"(loc(ation)?[_ .]?id|meters?([_ ]?(id|no))?|id)\b", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class FiledFormula:
    text: str
    parsed: Sum
    place: str
    """The file and line of its heading."""


def read_formulas(path: Source | Path | str) -> dict[str, FiledFormula]:
    """In file order. Refuses bad syntax, a cycle, a name defined twice and a file cut short."""
    source = load(path, max_bytes=MAX_FORMULA_FILE_BYTES)
    formulas: dict[str, FiledFormula] = {}
    for heading, number, body in _entries(source):
        name, place = heading["id"].upper(), f"{source.name}, line {number}"
        formula = _parse(source.name, name, number, body)
        if formulas.setdefault(name, formula).parsed != formula.parsed:
            first = formulas[name].place.rpartition(", ")[2]
            raise InputError(f"{place}: {name} has a different formula on {first}")
        if heading["count"] and int(heading["count"]) != len(formula.parsed.terms):
            stated, found = int(heading["count"]), len(formula.parsed.terms)
            warn(place, f"{name} says that it has {stated} terms; all its {found} are used")
    if not formulas:
        raise InputError(f"{source.name}: holds no formulas")
    try:
        evaluation_order({name: formula.parsed for name, formula in formulas.items()})
    except FormulaError as error:
        raise InputError(f"{formulas[error.formula or ''].place}: {error}") from None
    return formulas


def read_meter_list(path: Source | Path | str) -> dict[str, str]:
    """Each line's first word, which is an id, with whatever follows its second as a description."""
    source = load(path, max_bytes=MAX_FORMULA_FILE_BYTES)
    listed: dict[str, str] = {}
    for number, line in _lines(source):
        if (not listed and _COLUMN_NAMES.match(line)) or line.upper() in ("START", "END"):
            continue
        if not (found := _LISTED.fullmatch(line)):
            cause = f"{quoted(line)} does not start with a meter's id"
            raise InputError(f"{source.name}, line {number}: {cause}")
        listed.setdefault(found["id"].upper(), (found["rest"] or "")[:500])
    if not listed:
        raise InputError(f"{source.name}: lists no meters")
    return listed


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    """Without comments, rules and empty lines, and with single spaces."""
    for number, raw in enumerate(read_text(source).splitlines(), 1):
        line = " ".join(raw.replace("\x1a", " ").replace("\x00", " ").split())
        if not line.startswith("#") and not re.fullmatch(r"([-=*_]{3,} ?)?[-=*_ ]{3,}|", line[:40]):
            yield number, line


def _entries(source: Source) -> list[tuple[re.Match[str], int, list[tuple[int, str]]]]:
    entries: list[tuple[re.Match[str], int, list[tuple[int, str]]]] = []
    started = ended = False
    for number, line in _lines(source):
        place = f"{source.name}, line {number}"
        if ended:
            raise InputError(f"{place}: {quoted(line)} comes after END")
        if line.upper() == "START" and not entries:
            started = True
        elif line.upper() == "END":
            ended = True
        elif heading := _HEADING.fullmatch(line):
            entries.append((heading, number, []))
            if len(entries) > MAX_FORMULAS:
                raise InputError(f"{place}: more than the limit of {MAX_FORMULAS:,} formulas")
        elif entries:
            entries[-1][2].append((number, line))
        else:
            expected = "expected a heading such as `01 (KO-91) M12`, as in FICTMTRS.CFG"
            raise InputError(f"{place}: {expected}, found {quoted(line)}")
    if started and not ended:
        raise InputError(f"{source.name}: has START but no END, so it may have been cut short")
    return entries


def _parse(file: str, name: str, heading_line: int, body: list[tuple[int, str]]) -> FiledFormula:
    text = "\n".join(line for _, line in body).upper()
    place = f"{file}, line {heading_line}"
    try:
        parsed = parse_formula(text)
    except FormulaError as error:
        line = body[text.count("\n", 0, error.offset)][0] if body else heading_line
        raise InputError(f"{file}, line {line}: in the formula {name}, {error}") from None
    if not names_in(parsed):
        raise InputError(f"{place}: the formula {name} names no meter")
    return FiledFormula(" ".join(text.split()), parsed, place)
