"""Rows as CSV or XLSX, written so that a spreadsheet never takes text for a formula."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter
from pydantic_core import to_json

from tula.blocks import IST

_FORMULA_STARTS = ("=", "+", "-", "@")
_NUMBER_FORMATS = {"day": "yyyy-mm-dd", "moment": "yyyy-mm-dd hh:mm:ss", "rupees": "#,##0.00"}


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        return ";".join(value)
    return to_json(value).decode()


def _csv_cell(value: object) -> object:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, bool):
        return "true" if value else "false"
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, date):
        return value.isoformat()
    text = _as_text(value)
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text


def to_csv(sheet: Sheet) -> bytes:
    """RFC 4180 in UTF-8. Text that starts like a formula gets an apostrophe before it."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_csv_cell, sheet.columns))
    writer.writerows(map(_csv_cell, row) for row in sheet.rows)
    return text.getvalue().encode(errors="replace")


def to_xlsx(sheets: Iterable[Sheet]) -> bytes:
    """Numbers and dates keep their types; times are IST, since a cell has no zone."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        styles = {
            name: workbook.add_format({"num_format": code})
            for name, code in _NUMBER_FORMATS.items()
        }
        styles["header"] = workbook.add_format({"bold": True, "bottom": 1})
        for sheet in sheets:
            _fill(workbook.add_worksheet(sheet.name[:31]), sheet, styles)
    return content.getvalue()


def _fill(worksheet: Any, sheet: Sheet, styles: Mapping[str, Any]) -> None:
    widths = [max(len(name) + 3, 11) for name in sheet.columns]
    number_styles = [styles["rupees"] if name.endswith("_rs") else None for name in sheet.columns]
    for column, name in enumerate(sheet.columns):
        worksheet.write_string(0, column, _plain(name), styles["header"])
    line = 0
    for line, row in enumerate(sheet.rows, 1):
        for column, value in enumerate(row):
            if value is None:
                continue
            if isinstance(value, bool):
                worksheet.write_boolean(line, column, value)
            elif isinstance(value, Decimal | int | float):
                worksheet.write_number(line, column, value, number_styles[column])
                if number_styles[column]:
                    widths[column] = max(widths[column], 18)
            elif isinstance(value, datetime):
                local = value.astimezone(IST).replace(tzinfo=None)
                worksheet.write_datetime(line, column, local, styles["moment"])
                widths[column] = max(widths[column], 20)
            elif isinstance(value, date):
                worksheet.write_datetime(line, column, value, styles["day"])
            else:
                text = _as_text(value)
                worksheet.write_string(line, column, _plain(text))
                widths[column] = max(widths[column], min(len(text) + 1, 50))
    for column, width in enumerate(widths):
        worksheet.set_column(column, column, width)
    worksheet.freeze_panes(1, 0)
    worksheet.autofilter(0, 0, line, len(widths) - 1)


def _plain(text: str) -> str:
    # XlsxWriter copies `<r>...</r>` into the file as markup; a last space makes it text again.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
