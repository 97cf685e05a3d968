"""Results on standard output as a table, CSV or JSON; notes on standard error."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal

import click

Format = Literal["table", "csv", "json"]

format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="How to print the results.",
)


def note(message: str) -> None:
    click.echo(message, err=True)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date | datetime):
        return value.isoformat()
    return str(value)


def _spreadsheet_text(value: object) -> str:
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return _text(value)


# The common types, spelt without a call into Python for each of millions of cells.
_CSV_TEXT: dict[type, Callable[[Any], str]] = {
    Decimal: "{:f}".format,
    int: str,
    date: lru_cache(maxsize=4096)(date.isoformat),
    str: lru_cache(maxsize=4096)(_spreadsheet_text),
}


def print_json(document: object) -> None:
    """Decimals become strings, so that money stays exact."""
    click.echo(json.dumps(document, default=_text, indent=2, ensure_ascii=False))


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[object]], output_format: Format
) -> None:
    """Pass numbers as numbers: in CSV a string that looks like a formula is quoted as text."""
    if output_format == "json":
        _print_objects(dict(zip(columns, row, strict=True)) for row in rows)
    elif output_format == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        spelling = _CSV_TEXT.get
        writer.writerows([spelling(type(v), _spreadsheet_text)(v) for v in row] for row in rows)
    else:
        _print_table(columns, list(rows))


def _print_objects(objects: Iterable[dict[str, object]]) -> None:
    """A JSON list with an object a line, so that a long one is never held in memory."""
    encode = json.JSONEncoder(default=_text, ensure_ascii=False).encode
    before = "[\n  "
    for each in objects:
        sys.stdout.write(before + encode(each))
        before = ",\n  "
    sys.stdout.write("[]\n" if before.startswith("[") else "\n]\n")


def _print_table(columns: Sequence[str], rows: list[Sequence[object]]) -> None:
    cells = [list(columns), *([_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [
        any(isinstance(row[index], int | float | Decimal) for row in rows)
        for index in range(len(columns))
    ]
    for line in cells:
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        )
        sys.stdout.write("  ".join(padded).rstrip() + "\n")
