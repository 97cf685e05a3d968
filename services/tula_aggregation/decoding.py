"""Decodes `tula.readings` with each message's values in one array.

A Python object for each value would be most of the worker's time. So numpy reads the rows of a
message laid out as ingestion writes it; any other, or one with any fault, goes through the model.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ConfigDict

from tula.model import MAX_POWER_MW
from tula.telemetry import NO_READING, Matrix, as_matrix
from tula_schemas.readings import READINGS, MeterRecords, Scans, ScansHead
from tula_schemas.topics import Topic

_ROWS_KEY, _ROWS_END = b',"rows_kw":[[', b"]]}"
_ROW_MARK = b",2147483647,"
_MOST_KW = MAX_POWER_MW * 1000


class PackedScans(ScansHead):
    model_config = ConfigDict(frozen=False)

    values: Any = None
    """A `Matrix` with a row for each scan: each meter's kW, then microhertz."""


def _packed(scans: Scans) -> PackedScans:
    values = np.column_stack((as_matrix(scans.rows_kw), as_matrix(scans.frequency_uhz)))
    return PackedScans.model_construct(**dict(scans), values=values)


def _read_rows(text: bytes, scans: int, meters: int) -> Matrix:
    """With a spare last column. Raises `ValueError` unless they are just what the model allows."""
    rows = text.split(b"],[")
    text = _ROW_MARK.join([*rows, b""])[:-1]
    nulls = text.count(b"null") if b"n" in text else 0
    if nulls:
        text = text.replace(b"null", b"%d" % NO_READING)
    if len(rows) != scans or not _plain_integers(text):
        raise ValueError("not a row of plain integers for each scan")
    values = np.fromstring(text, np.int64, sep=",").reshape(scans, meters + 1)
    rows_kw = values[:, :-1]
    beyond = rows_kw.min() < -_MOST_KW and (rows_kw < -_MOST_KW).sum()
    exact = not nulls or (rows_kw == NO_READING).sum() == nulls
    # A row of the wrong length leaves a mark among the values.
    if rows_kw.max() > _MOST_KW or beyond != nulls or not exact:
        raise ValueError("a value is out of range")
    return values


def _plain_integers(text: bytes) -> bool:
    """numpy would also take what JSON does not: spaces, a lone sign, a leading zero."""
    codes = np.frombuffer(b"," + text, np.uint8)
    digits, commas = codes - ord("0") < 10, codes == ord(",")
    others = len(codes) - np.count_nonzero(digits | commas)
    if others and others != np.count_nonzero((codes[:-1] == ord("-")) & (codes[1:] - ord("1") < 9)):
        return False
    return not (commas[:-2] & (codes[1:-1] == ord("0")) & digits[2:]).any()


class _PackingTopic(Topic[PackedScans | MeterRecords]):
    def decode(self, value: bytes) -> PackedScans | MeterRecords:
        head, _, rows = value.partition(_ROWS_KEY)
        if rows.endswith(_ROWS_END) and head.startswith(b'{"type":"scans",'):
            with suppress(ValueError):
                scans = PackedScans.model_validate_json(head + b"}")
                rows = rows.removesuffix(_ROWS_END)
                scans.values = _read_rows(rows, len(scans.times_ms), len(scans.meters))
                scans.values[:, -1] = as_matrix(scans.frequency_uhz)
                return scans
        message = READINGS.decode(value)
        return _packed(message) if isinstance(message, Scans) else message


PACKED_READINGS = _PackingTopic(READINGS.name, READINGS.message_type, READINGS.summary)
