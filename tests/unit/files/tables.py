"""A small block table, and ways to write and read it."""

import io
from datetime import date, time, timedelta
from decimal import Decimal

import xlsxwriter

from tula_files.table import Column, Source, read_blocks

COLUMNS = [
    Column("entity", "text"),
    Column("schedule_mwh", required=True),
    Column("actual_mwh", required=True),
    Column("frequency_hz", required=True, low=45, high=55),
]
DAY = date(2025, 1, 13)
EXPECTED = [
    (DAY, 95, Decimal("30850"), Decimal("300.125"), Decimal("49.98")),
    (DAY, 96, Decimal("310"), Decimal("-2"), Decimal("50.01")),
]
HEADER = "date,block,schedule_mw,actual_mw,frequency_hz\n"
FIRST = "2025-01-13,95,123400,1200.5,49.98\n"
SECOND = "2025-01-13,96,1240,-8,50.01\n"
CLEAN = HEADER + FIRST + SECOND


def blocks_of(content, **options):
    data = content.encode() if isinstance(content, str) else content
    table = read_blocks(Source("week.csv", data), COLUMNS, **options)
    numbers = (table.numbers(column.name) for column in COLUMNS[1:])
    return list(zip(table.days, table.blocks, *numbers, strict=True))


def workbook(*sheets, first_row=0, first_column=0):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        formats = {
            date: book.add_format({"num_format": "dd/mm/yyyy"}),
            time: book.add_format({"num_format": "hh:mm"}),
            timedelta: book.add_format({"num_format": "hh:mm"}),
        }
        for rows in sheets:
            sheet = book.add_worksheet()
            for r, row in enumerate(rows, first_row):
                for c, cell in enumerate(row, first_column):
                    sheet.write(r, c, cell, formats.get(type(cell)))
    return stream.getvalue()
