"""Results on standard output as a table, CSV or JSON; notes on standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from types import NoneType
from typing import Literal

import click

Format = Literal["table", "csv", "json"]

_CSV_ROWS_AT_ONCE = 2000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')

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


def _csv_cell(value: object) -> str:
    text = _text(value)
    if isinstance(value, str) and text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _csv_column(values: Sequence[object]) -> Iterable[str]:
    """Spelt without a call into Python for each cell, of which there may be millions."""
    types = set(map(type, values)) - {NoneType}
    if types == {Decimal}:
        text = ",".join(map(str, values))
        if "E" not in text:
            return text.replace("None", "").split(",")
    elif len(types) <= 1 and types.isdisjoint((float, datetime, list, dict)):
        return map({value: _csv_cell(value) for value in set(values)}.__getitem__, values)
    return map(_csv_cell, values)


def csv_text(rows: Sequence[Sequence[object]]) -> str:
    """Of at least one row."""
    cells = zip(*map(_csv_column, zip(*rows, strict=True)), strict=True)
    return "\n".join(map(",".join, cells)) + "\n"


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
        sys.stdout.write(csv_text([columns]))
        remaining = iter(rows)
        while part := list(islice(remaining, _CSV_ROWS_AT_ONCE)):
            sys.stdout.write(csv_text(part))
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
