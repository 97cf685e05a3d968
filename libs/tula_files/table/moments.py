"""Dates, times and block labels as they are written in India. Every parser raises ValueError."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from tula.blocks import IST, midnight
from tula_files.source import quoted

FIRST_YEAR, LAST_YEAR = 1990, 2100
DAY_S = 86_400

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_YEAR_FIRST = r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)"
_DAY_FIRST = r"(?P<d>\d\d?)[-/.](?P<m>\d\d?)[-/.](?P<y>\d{4}|\d\d)"
_DATE_FORMS = [
    re.compile(rf"(?<![\d:]){form}(?![\d])", re.ASCII)
    for form in (
        _YEAR_FIRST,
        _DAY_FIRST,
        r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]?(?P<m>[a-z]{3,9})[-/., ]{0,2}(?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
        r"(?P<y>(?:19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)",
    )
]
_ISO_TIME = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|\+05:30)?", re.ASCII)
_SERIAL = re.compile(r"\d{5}(\.\d+)?", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30)
_CLOCK = re.compile(r"(\d\d?)[:.](\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm|hrs?)?", re.ASCII)
_ZONE = re.compile(r" ?(?:(z|utc|gmt)|(ist)|([-+])(\d\d):?(\d\d)?)$", re.ASCII)
_RANGE = re.compile(r"(.+?) ?(?:-|to) ?(\d\d?[:.]\d\d(?::00)? ?(?:am|pm|hrs?)?)")
# A weekday, and the marks that keep Excel from converting a text: '13-01-25 and ="13-01-25".
_PADDING = re.compile(r"""^(="|'|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b,? ?)|"$""")
_NUMBERED_RANGE = re.compile(r"[0-9]{1,3} ?\((\d\d?:\d\d ?(?:-|to) ?\d\d?:\d\d)\)", re.ASCII)
_BARE_RANGE = re.compile(r"([0-2]\d)([0-5]\d) ?- ?([0-2]\d)([0-5]\d)", re.ASCII)
_BLOCK_NUMBER = re.compile(r"(?:(?:time ?)?block|blk|tb|b)?[-_ ]?(\d{1,4})(?:[.,]0+)?", re.ASCII)


class When(NamedTuple):
    """Whatever a cell says about time: any of a day, a clock time or range, a block number."""

    day: date | None = None
    clock_s: float | None = None
    """Seconds after midnight IST; `24:00` is 86,400."""
    end_s: float | None = None
    block: int | None = None


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:80]).replace("\u2013", "-").replace("\u2014", "-")
    return _PADDING.sub("", " ".join(text.lower().split()))


def _date(found: re.Match[str]) -> date:
    year, day = int(found["y"]), int(found["d"])
    month = int(found["m"]) if found["m"].isdigit() else _MONTH_NUMBERS.get(found["m"], 0)
    if len(found["y"]) == 2:
        year += 2000
    try:
        return _in_range(date(year, month, day))
    except ValueError:
        hint = "; write the day before the month" if month > 12 >= day else ""
        raise ValueError(f"{quoted(found[0])} is not a date{hint}") from None


def _in_range(day: date) -> date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"{day} is not between {FIRST_YEAR} and {LAST_YEAR}")
    return day


def _clock_s(text: str) -> float:
    found = _CLOCK.fullmatch(text)
    if found:
        hour, minute, second = int(found[1]), int(found[2]), float(found[3] or 0)
        if found[4] in ("am", "pm") and hour <= 12:
            hour = hour % 12 + (12 if found[4] == "pm" else 0)
        seconds = hour * 3600 + minute * 60 + second
        if minute < 60 and second < 60 and seconds <= DAY_S:
            return seconds
    raise ValueError(f"{quoted(text)} is not a time of day")


def _clock_or_range(text: str, day: date | None) -> When:
    if span := _RANGE.fullmatch(text):
        return When(day, _clock_s(span[1]), _clock_s(span[2]) or DAY_S)
    return When(day, _clock_s(text))


def _on_day(day: date, text: str) -> When:
    if not text:
        return When(day)
    zone = _ZONE.search(text)
    # `00:00-00:15` is a block; `00:00:00-05:00` is a time with an offset.
    if zone is None or (zone[3] == "-" and text[: zone.start()].count(":") < 2):
        return _clock_or_range(text, day)
    clock_s = _clock_s(text[: zone.start()])
    offset = timedelta(hours=int(zone[4] or 0), minutes=int(zone[5] or 0))
    if offset > timedelta(hours=14):
        raise ValueError(f"{quoted(zone[0])} is not an offset from UTC")
    stated = IST if zone[2] else timezone(-offset if zone[3] == "-" else offset)
    if stated == IST:
        return When(day, clock_s)
    local = (midnight(day).replace(tzinfo=stated) + timedelta(seconds=clock_s)).astimezone(IST)
    return When(local.date(), (local - midnight(local.date())).total_seconds())


@lru_cache(maxsize=1 << 14)
def parse_when(cell: str) -> When:
    text = _plain(cell)
    if (found := _BLOCK_NUMBER.fullmatch(text)) and not re.fullmatch(r"\d\d?\.00", text):
        return When(block=int(found[1]))
    if found := _NUMBERED_RANGE.fullmatch(text):
        return _clock_or_range(found[1], None)
    if found := _BARE_RANGE.fullmatch(text):
        return _clock_or_range(found.expand(r"\1:\2-\3:\4"), None)
    if _SERIAL.fullmatch(text):
        days, seconds = divmod(round(float(text) * DAY_S), DAY_S)
        return When(_in_range(_SERIAL_ZERO + timedelta(days)), seconds if "." in text else None)
    for form in _DATE_FORMS:
        if (found := form.match(text)) and not text.startswith(":", found.end()):
            if _RANGE.fullmatch(text) and re.fullmatch(r"\d\d?\.\d\d-\d\d", found[0]):
                break  # 00.00-00.15
            return _on_day(_date(found), text[found.end() :].lstrip("t, "))
    if _CLOCK.match(text):
        return _clock_or_range(text, None)
    raise ValueError(f"{quoted(cell)} is not a date, a time or a block")


def _standard_time(cell: str) -> datetime | None:
    """The quick way, for the long columns of ISO times that loggers write."""
    if not _ISO_TIME.fullmatch(cell):
        return None
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment.astimezone(IST) if moment.tzinfo else moment.replace(tzinfo=IST)


def is_when(cell: str) -> bool:
    if _standard_time(cell):
        return True
    try:
        parse_when(cell)
    except ValueError:
        return False
    return True


def parse_date(cell: str) -> date:
    when = parse_when(cell)
    if when.day is None:
        raise ValueError(f"{quoted(cell)} is not a date")
    return when.day


def parse_time(cell: str) -> datetime:
    """A moment in IST, which is also assumed where the cell names no zone."""
    if moment := _standard_time(cell):
        return moment
    when = parse_when(cell)
    if when.day is None or when.end_s is not None:
        raise ValueError(f"{quoted(cell)} is not a date with a time")
    return midnight(when.day) + timedelta(seconds=when.clock_s or 0)


def dates_within(text: str) -> set[date]:
    """Every date in a title or a file name."""
    plain = " ".join(text[:300].lower().replace("_", " ").split())
    days = set()
    for form in _DATE_FORMS:
        for found in form.finditer(plain):
            try:
                days.add(_date(found))
            except ValueError:
                continue
    return days


def month_first_readings(cells: Iterable[str]) -> dict[date, date]:
    """For dates that could all be month-first, what each would then be; otherwise nothing."""
    swapped: dict[date, date] = {}
    for cell in cells:
        if not cell.strip():
            continue
        found = _DATE_FORMS[1].match(_plain(cell))
        if found is None or int(found["d"]) > 12:
            return {}
        day = _date(found)
        swapped[day] = date(day.year, day.day, day.month)
    return swapped
