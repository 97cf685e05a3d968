"""Every accepted form of a table gives what the clean file gives."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest

from tests.unit.files.tables import (
    CLEAN,
    COLUMNS,
    DAY,
    EXPECTED,
    FIRST,
    HEADER,
    SECOND,
    blocks_of,
    workbook,
)
from tula.blocks import IST, BlockGrid
from tula_files.table import Column, Source, read_blocks, read_table


def with_blocks(first, second):
    return CLEAN.replace(",95,", f",{first},").replace(",96,", f",{second},")


ACROSS = "Date,Item,95,96\n13-01-2025,SG,123400,1240\n,AG,1200.5,-8\n,Freq,49.98,50.01\n"
SHEET = [
    ["Date", "Time Block", "SG", "AG", "Freq"],
    [DAY, 95, 123400, 1200.5, 49.98],
    [DAY, 96, 1240, -8, 50.01],
]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": ("Société report\n" + CLEAN).encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("123400", "123.400"),
    "quoted decimal commas": HEADER
    + '2025-01-13,95,123400,"1200,5","49,98"\n2025-01-13,96,1240,-8,"50,01"\n',
    "lakhs": CLEAN.replace("123400", '"1,23,400"').replace("1240", '"1,240"'),
    "accountants' minus": CLEAN.replace("-8", "(8)"),
    "units in cells": CLEAN.replace("49.98", "49.98 Hz").replace("1240", "1240 MW"),
    "titles, gaps and footers": "Station A\nWeek 3, 2025\n\n"
    + (HEADER + FIRST + ",,,,\n" + HEADER + SECOND)
    + "Total,191,124640,1192.5,\n,Average,62320,596.25,49.995\nPrinted by the ABT desk\n",
    "capitals": CLEAN.upper(),
    "plant names": CLEAN.replace(HEADER, "Date,Time Block,SG,AG,Freq\n"),
    "units in brackets": CLEAN.replace(HEADER, "Day,Blk No.,Sch. (MW),AG [MW],Freq.(Hz)\n"),
    "row of units": CLEAN.replace(HEADER, "Date,Block,Schedule,Actual,Frequency\n,,MW,MW,Hz\n"),
    "two header rows": CLEAN.replace(HEADER, "Date,Block,Generation,,Freq\n,,SG,AG,\n"),
    "energy": "date,block,schedule_mwh,Actual (kWh),freq\n"
    "2025-01-13,95,30850,300125,49.98\n2025-01-13,96,310,-2000,50.01\n",
    "day first": CLEAN.replace("2025-01-13", "13/01/2025"),
    "short year": CLEAN.replace("2025-01-13", "13.1.25"),
    "month name": CLEAN.replace("2025-01-13", "13-Jan-2025"),
    "serial date": CLEAN.replace("2025-01-13", "45670"),
    "date written once": HEADER + FIRST + SECOND.replace("2025-01-13", ""),
    "date in the title": "Report for 13-01-2025\n"
    + CLEAN.replace("date,", "").replace("2025-01-13,", ""),
    "ranges": with_blocks("23:30-23:45", "23:45 - 24:00"),
    "range ending at 00:00": with_blocks("23:30 to 23:45", "23:45 to 00:00"),
    "start times": with_blocks("23:30", "23:45:00"),
    "end times": with_blocks("23:45", "24:00"),
    "timestamps": "time,sg,ag,freq\n2025-01-13T18:00:00Z,123400,1200.5,49.98\n"
    "13/01/2025 11:45 PM,1240,-8,50.01\n",
    "reversed": HEADER + SECOND + FIRST,
    "exact repeat": CLEAN + FIRST,
    "blocks across": ACROSS,
    "ranges across": ACROSS.replace("95,96", "23:30-23:45,23:45-24:00"),
    "transposed": "\n".join(
        ",".join(cells) for cells in zip(*(r.split(",") for r in CLEAN.split()), strict=True)
    ),
    "web page": "<html><table><tr><td colspan=5>Report</td></tr>"
    + "".join(f"<tr><td>{line.replace(',', '<td>')}</tr>" for line in CLEAN.split()),
    "workbook": workbook(SHEET),
    "workbook with margins": workbook(SHEET, first_row=3, first_column=2),
    "workbook with a cover": workbook([["Weekly report"]], SHEET),
    "sheet for each part": workbook(SHEET[:2], SHEET[::2]),
    "workbook end times": workbook(
        [SHEET[0], [DAY, time(23, 45), *SHEET[1][2:]], [DAY, timedelta(1), *SHEET[2][2:]]]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(form):
    assert blocks_of(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("windows-1252", "read as Windows-1252"),
        ("titles, gaps and footers", "summaries or notes: rows 9, 10, 11"),
        ("plant names", "'SG', 'AG'; taken as MW"),
        ("date in the title", "13 January 2025 is taken from the title"),
        ("exact repeat", "exact repeats: row 4"),
        ("workbook with a cover", "sheet Sheet1: left out"),
    ],
)
def test_what_is_assumed_or_left_out_is_said(form, said, caplog):
    blocks_of(FORMS[form])
    assert said in caplog.text


def test_a_clean_file_draws_no_warning(caplog):
    blocks_of(CLEAN)
    assert not caplog.records


def test_a_date_that_could_be_month_first_is_read_day_first_and_said(caplog):
    assert blocks_of(CLEAN.replace("2025-01-13", "02/01/2025"))[0][0] == date(2025, 1, 2)
    assert "02 January 2025" in caplog.text


def test_rows_are_numbered_as_the_spreadsheet_numbers_them():
    source = Source("week.xlsx", FORMS["workbook with margins"])
    assert read_blocks(source, COLUMNS).rows == [5, 6]


def test_entities_keep_their_order_and_their_blocks_are_sorted():
    rows = [f"B,{SECOND}", f"A,{FIRST}", f"B,{FIRST}"]
    table = read_blocks(Source("x", f"Station,{HEADER}{''.join(rows)}".encode()), COLUMNS)
    assert table.texts("entity") == ["B", "B", "A"]
    assert (table.blocks, table.rows) == ([95, 96, 95], [4, 2, 3])


def test_five_minute_blocks_change_both_the_numbering_and_the_energy():
    content = HEADER + "2025-01-13,23:55-24:00,120,60,50\n"
    assert blocks_of(content, grid=BlockGrid(5)) == [(DAY, 288, 10, 5, 50)]


def test_mw_and_mwh_columns_fill_each_others_gaps():
    content = "date,block,schedule_mw,schedule_mwh,ag (mw),freq\n"
    content += "2025-01-13,1,400,,4,50\n2025-01-13,2,,90,4,50\n"
    assert [row[2] for row in blocks_of(content)] == [100, 90]


def test_another_code_page_can_be_named(monkeypatch):
    monkeypatch.setenv("TULA_FILE_ENCODING", "cp1251")
    source = Source("x", f"entity,{HEADER}Станция,{FIRST}".encode("cp1251"))
    assert read_blocks(source, COLUMNS).texts("entity") == ["Станция"]


@pytest.mark.parametrize(
    "content",
    [
        "time,frequency_hz\n2025-01-13T00:00:10+05:30,50.02\n",
        "Timestamp;Freq\n2025-01-12 13:30:10-05:00;50,020\n",
        "Date,Time,Freq\n13/01/2025,00:00:10,50.02\n",
        "Log of 13 Jan 2025\nTime,Freq\n00:00:10,50.02\n",
        "2025-01-13,AGRA:Frequency\n2025-01-13 00:00:10,50.02\n",
    ],
)
def test_logged_times_are_read_in_indian_time(content):
    columns = [Column("time", "time", required=True), Column("frequency_hz", required=True)]
    table = read_table(Source("log", content.encode()), columns)
    assert table.times("time") == [datetime(2025, 1, 13, 0, 0, 10, tzinfo=IST)]
    assert table.numbers("frequency_hz") == [Decimal("50.02")]


@pytest.mark.parametrize(
    "header",
    [
        "Date,Block,Sch. Gen. (MW),Act. Gen. (MW),Freq. (Hz)",
        "Date,Block,Scheduled Generation (SG) MW,AG (Ex-bus) MW,Freq",
        "Date,Block,Schedule Drawl,MW Actual,Freq",
    ],
)
def test_headings_may_carry_words_that_do_not_change_their_meaning(header):
    assert blocks_of(f"{header}\n{FIRST}{SECOND}") == EXPECTED


@pytest.mark.parametrize(
    "keys", ['"Mon, 13 Jan 2025",95 (23:30-23:45)', "'13-01-2025,2330-2345", '="13/01/25",95']
)
def test_a_day_and_block_may_come_with_trimmings(keys):
    assert blocks_of(CLEAN.replace("2025-01-13,95", keys)) == EXPECTED


def test_days_stacked_under_their_own_titles_keep_their_own_dates():
    part = "Date: {}-01-2025\nBlock,SG,AG,Freq\n{},4,4,50\nShift engineer:,A\n\n"
    found = blocks_of(part.format(13, 1) + part.format(14, 2))
    assert [(day.day, block) for day, block, *_ in found] == [(13, 1), (14, 2)]


def test_a_block_labelled_peak_is_not_a_summary():
    text = HEADER.replace("\n", ",zone\n") + FIRST + SECOND.replace("2025-01-13", "")
    assert blocks_of(text.replace("50.01", "50.01,Peak")) == EXPECTED


def test_a_comma_after_grouping_by_spaces_is_the_decimal_mark():
    [block] = blocks_of("date;block;SG (MWh);AG (MWh);Freq\n2025-01-13;1;1;1 338,658;50\n")
    assert str(block[3]) == "1338.658"
