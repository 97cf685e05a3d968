"""Decodes `tula.readings` with each message's values in one array.

A Python object for each value would be most of the worker's time. So numpy reads the rows of a
message laid out as ingestion writes it; any other, or one with any fault, goes through the model.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ConfigDict

from tula.model import MAX_POWER_MW
from tula.telemetry import NO_READING, Matrix, as_matrix
from tula_schemas.readings import READINGS, MeterRecords, Scans, ScansHead
from tula_schemas.topics import Topic

_ROWS_KEY, _ROWS_END = b',"rows_kw":[[', b"]]}"
_ROW_MARK = 2**31 - 1
_MOST_KW = MAX_POWER_MW * 1000
_STRAY_SIGN, _LEADING_ZERO = re.compile(rb"-(?![1-9])"), re.compile(rb",0[0-9]")


class PackedScans(ScansHead):
    model_config = ConfigDict(frozen=False)

    values: Any = None
    """A `Matrix` with a row for each scan: each meter's kW, then microhertz."""


def _packed(scans: Scans) -> PackedScans:
    values = np.column_stack((as_matrix(scans.rows_kw), as_matrix(scans.frequency_uhz)))
    return PackedScans.model_construct(**dict(scans), values=values)


def _read_rows(text: bytes, scans: int, meters: int) -> Matrix:
    """With a spare last column. Raises `ValueError` unless they are just what the model allows."""
    nulls, row_ends = text.count(b"null"), text.count(b"],[")
    text = text.replace(b"],[", b",%d," % _ROW_MARK) + b",%d" % _ROW_MARK
    if nulls:
        text = text.replace(b"null", b"%d" % NO_READING)
    odd = _STRAY_SIGN.search(text) or _LEADING_ZERO.search(b"," + text)
    if odd or text.translate(None, b"0123456789,-"):
        raise ValueError("not plain integers")
    values = np.fromstring(text, np.int64, sep=",").reshape(scans, meters + 1)
    rows_kw = values[:, :-1]
    beyond = rows_kw.min() < -_MOST_KW and (rows_kw < -_MOST_KW).sum()
    exact = not nulls or (rows_kw == NO_READING).sum() == nulls
    if row_ends + 1 != scans or rows_kw.max() > _MOST_KW or beyond != nulls or not exact:
        raise ValueError("a row of the wrong length, or a value out of range")
    return values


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
