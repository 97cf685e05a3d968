"""A table that is wrong, ambiguous or too large is refused with its place and the cause."""

import io
import sys
import zipfile

import pytest

from tests.unit.files.tables import CLEAN, COLUMNS, DAY, FIRST, HEADER, blocks_of, workbook
from tula.errors import InputError
from tula_files import progress
from tula_files.source import MAX_FILE_BYTES
from tula_files.table import Column, Source, read_blocks
from tula_files.table.sheets import MAX_ROWS

NAMES = HEADER.strip().split(",")
REFUSALS = [
    ("", "week.csv: the file is empty"),
    (HEADER, "no rows of data"),
    (CLEAN.replace("actual_mw", "other"), "row 1: no column for actual_mw or actual_mwh"),
    (CLEAN.replace("date,", "").replace("2025-01-13,", ""), "no column for date"),
    (CLEAN.replace("1240", "12O0"), "row 3: schedule_mw: '12O0' is not a number"),
    (CLEAN.replace("1240", "NaN"), "row 3: schedule_mw: 'NaN' is not a number"),
    (CLEAN.replace("1240", "1e99"), "row 3: schedule_mw: '1e99' is too large"),
    (CLEAN.replace("1240", "1240 MWh"), "row 3: schedule_mw: '1240 MWh' is not a number"),
    (CLEAN.replace("1240", ""), "row 3: schedule_mw: the cell is empty"),
    (CLEAN.replace("1240", "n/a"), "row 3: schedule_mw: 'n/a' gives no value"),
    (CLEAN.replace("1240", "1,240"), "row 3: '50.01' lies beyond the header's 5 columns"),
    (CLEAN.replace("1240", '"12,40"'), "row 3: schedule_mw: '12,40' has a decimal comma, but"),
    (HEADER.replace(",", ";") + "2025-01-13;1;1,240;5;50", "row 2: .*decimals or thousands"),
    (CLEAN.replace("50.01", "5001"), "row 3: frequency_hz: '5001' is above 55 Hz"),
    (CLEAN.replace(",96,", ",97,"), "row 3: block: '97' is not a block from 1 to 96"),
    (CLEAN.replace(",96,", ",,"), "row 3: block: the cell is empty"),
    (CLEAN.replace(",96,", ",23:50,"), "row 3: block: '23:50' is not a 15-minute block"),
    (CLEAN.replace(",96,", ",23:00-24:00,"), "row 3: .* is not a 15-minute block"),
    (CLEAN.replace(",95,", ",00:00,").replace(",96,", ",24:00,"), "row 3: .*both 00:00 and 24:00"),
    (f"time,{HEADER}00:15-00:30,{FIRST}", "row 2: '00:15-00:30' is not in block 95"),
    (CLEAN.replace("2025-01-13", "01/13/2025"), "row 2: date: .*write the day before the month"),
    (CLEAN.replace("2025-01-13", "2025-02-30"), "row 2: date: '2025-02-30' is not a date"),
    (HEADER + "1/2/2025,1,1,1,50\n1/3/2025,1,1,1,50\n", "row 2: date: .*a month apart"),
    (HEADER + FIRST + ",7,1,1,50\n", "row 3: date: the cell is empty"),
    (CLEAN + FIRST.replace("49.98", "49.99"), "row 4: block 95 of 2025-01-13 is also in row 2"),
    (CLEAN.replace("schedule_mw,actual_mw", "SG,actual_mwh"), "'SG' gives no unit while"),
    (f"schedule_mwh,{HEADER}5,{FIRST}", "row 2: the columns .* disagree"),
    (f"entity,{HEADER}A,{FIRST},{FIRST}", "row 3: entity: the cell is empty"),
    (f'{HEADER.strip()},note\n{FIRST.strip()},"open\n{FIRST}', "line 2: a quotation mark"),
    (CLEAN + "2025-01-14;1;1;1;50\n", "row 4: "),
    ("Date,Item,1,2\n2025-01-13,SG,1,1\n,AG,1,x\n,Freq,50,50\n", "row 3: AG: 'x' is not a number"),
    (f"Станция\n{CLEAN}".encode("cp1251"), "line 1: .*TULA_FILE_ENCODING"),
    (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    (b"%PDF-1.7", "is a PDF"),
    (b"<html><body>Please log in</body></html>", "no table"),
    (workbook([NAMES])[:-30], "cannot be read as a workbook"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[m for _, m in REFUSALS])
def test_the_error_names_the_file_the_row_and_the_cause(content, message):
    with pytest.raises(InputError, match=message) as refusal:
        blocks_of(content)
    assert str(refusal.value).startswith("week.csv")


def edited(book, old, new):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return copy.getvalue()


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (b'<c r="F2" t="e"><v>#DIV/0!</v></c>', "'#DIV/0!' is not a number"),
        (b'<c r="F2"><f>1+1</f><v/></c>', "formula never calculated"),
    ],
)
def test_a_failed_formula_is_not_taken_for_an_empty_cell(cell, message):
    book = workbook([[*NAMES, "acp_paise"], [DAY, 1, 1, 1, 50, 777]])
    source = Source("week.xlsx", edited(book, b'<c r="F2"><v>777</v></c>', cell))
    with pytest.raises(InputError, match=f"row 2: acp_paise: .*{message}"):
        read_blocks(source, [*COLUMNS, Column("acp_paise")])


def test_one_far_off_cell_cannot_exhaust_memory():
    book = edited(workbook([NAMES, [DAY, 1, 1, 1, 50]]), b'r="E2"', b'r="XFD1048576"')
    with pytest.raises(InputError, match="spans more than the limit of 20,000,000 cells"):
        blocks_of(book)


def test_a_workbook_that_unzips_too_large_is_refused_unopened():
    book = bytearray(workbook([NAMES]))
    size_field = book.index(b"PK\x01\x02") + 24
    book[size_field : size_field + 4] = (1 << 30).to_bytes(4, "little")
    with pytest.raises(InputError, match="unzips to more than the limit of 512 MB"):
        blocks_of(bytes(book))


def test_too_many_rows_or_columns_are_refused():
    with pytest.raises(InputError, match="limit of 3,000,000 rows"):
        blocks_of(HEADER + "\n" * 2 * MAX_ROWS)
    with pytest.raises(InputError, match="row 1: more than the limit of 4,000 columns"):
        blocks_of("a," * 5000)


def test_a_file_that_is_too_large_or_absent_is_refused(tmp_path):
    path = tmp_path / "week.csv"
    with pytest.raises(InputError, match="cannot be read: No such file"):
        read_blocks(path, COLUMNS)
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MB"):
        read_blocks(path, COLUMNS)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_shown_progress(is_terminal, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_QUIET_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    blocks_of(CLEAN)
    assert ("Reading week.csv" in screen.getvalue()) is is_terminal


def test_stations_stacked_under_their_own_titles_are_not_taken_for_one():
    with pytest.raises(InputError, match=r"row 4: 'station: b' starts another party's table"):
        blocks_of(f"Station: A\n{HEADER}{FIRST}Station: B\n{HEADER}{FIRST}")
