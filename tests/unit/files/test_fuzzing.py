"""However a file is damaged, a reader gives a result or an InputError."""

import contextlib
import io
import zipfile
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from tests.unit.files.tables import blocks_of
from tests.unit.files.test_exports import SNAPSHOT, WBES, answer
from tests.unit.files.test_table_forms import FORMS
from tests.unit.files.test_yaml_file import FLEET
from tula.errors import InputError
from tula.register import Fleet
from tula_files.exports import read_export
from tula_files.source import Source
from tula_files.table.numbers import parse_number
from tula_files.yaml_file import read_model

TABLES = [form.encode() if isinstance(form, str) else form for form in FORMS.values()]
EXPORTS = [
    WBES.encode(),
    SNAPSHOT.encode(),
    answer([1] * 96).encode(),
    b"Timeslot,revisionno,GT\n2,7IS2025/01/13,20\n1,7IS2025/01/13,10\n",
    b"Time,Freq\n13-01-2025 00:01,50\n13-01-2025 00:02,50\n13-01-2025 00:09,50\n",
]
SPLINTERS = st.binary(max_size=3) | st.sampled_from(
    [
        piece.encode()
        for piece in (
            *',;\t\n"-:./|()[]{}<>*&!#0 ',
            *(
                "24:00",
                "1e9",
                "9" * 20,
                "Total",
                "date",
                "time",
                "block",
                "MWh",
                "\u0663",
                "\u00b2",
            ),
        )
    ]
)


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    if data.startswith(b"PK") and draw(st.booleans()):
        copy = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
            for name in source.namelist():
                part = source.read(name)
                target.writestr(name, draw(damaged([part])) if "sheet1" in name else part)
        return copy.getvalue()
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(SPLINTERS) + data[start + draw(st.integers(0, 8)) :]
    return data


@given(damaged(TABLES))
def test_a_damaged_table_is_refused_or_gives_blocks_in_range(data):
    with contextlib.suppress(InputError):
        for _, block, schedule_mwh, actual_mwh, frequency_hz in blocks_of(data):
            assert 1 <= block <= 96
            assert 45 <= frequency_hz <= 55
            assert (schedule_mwh + actual_mwh).is_finite()


@given(damaged(EXPORTS) | damaged(TABLES))
def test_a_damaged_export_is_refused_or_gives_distinct_series(data):
    with contextlib.suppress(InputError):
        names = [series.name for series in read_export(Source("x", data)).series]
        assert len(set(names)) == len(names) > 0


@given(damaged([FLEET.encode(), b"entities:\n- &a {id: a, units: []}\n- {<<: *a, id: 7}"]))
def test_a_damaged_fleet_file_is_refused_or_survives_a_round_trip(data):
    with contextlib.suppress(InputError):
        fleet = read_model(Source("x", data), Fleet)
        assert Fleet.model_validate_json(fleet.model_dump_json()) == fleet


@given(st.integers(-(10**14), 10**14), st.booleans())
def test_a_number_in_lakhs_and_crores_reads_back(thousandths, decimal_comma):
    number = Decimal(thousandths).scaleb(-3)
    whole, fraction = f"{abs(number):f}".split(".")
    groups = [whole[-3:], *(whole[max(0, end - 2) : end] for end in range(len(whole) - 3, 0, -2))]
    group, point = ".," if decimal_comma else ",."
    text = "-" * (number < 0) + group.join(reversed(groups)) + point + fraction
    assert parse_number(text, decimal_comma=decimal_comma) == number
