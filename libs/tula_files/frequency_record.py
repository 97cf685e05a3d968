"""Reads a record of `time`, `frequency_hz` and, in a unit's log, `correction_mw`."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from tula.errors import InputError
from tula.model import MAX_POWER_MW
from tula_files.table import Column, read_table

_COLUMNS = (
    Column("time", "time", aliases=("timestamp", "date time"), required=True),
    # Any number is let in, since a failed transducer's output is part of a true record.
    Column("frequency_hz", required=True, blanks=True),
    Column("correction_mw", blanks=True),
)


@dataclass(frozen=True, slots=True)
class Sample:
    frequency_hz: Decimal | None
    correction_mw: Decimal | None


def read_frequency_record(path: Path) -> dict[datetime, Sample]:
    """In time order. A repeated row is dropped, and one that contradicts another is refused."""
    table = read_table(path, _COLUMNS)
    samples: dict[datetime, Sample] = {}
    read = map(Sample, table.numbers("frequency_hz"), table.numbers("correction_mw"))
    for index, (moment, sample) in enumerate(zip(table.filled_times("time"), read, strict=True)):
        if sample.correction_mw and abs(sample.correction_mw) > MAX_POWER_MW:
            raise table.error(index, f"correction_mw is beyond {MAX_POWER_MW} MW")
        if samples.setdefault(moment, sample) != sample:
            raise table.error(index, f"an earlier row has other values for {moment}")
    if not samples:
        raise InputError(f"{table.name}: there are no rows of frequency")
    return dict(sorted(samples.items()))
