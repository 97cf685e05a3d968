"""A day's forecast as a range of outcomes, with notes on what it had to assume."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np

from tula.forecast.family import Family, family_of, is_dark_at_night
from tula.forecast.history import Floats, History
from tula.forecast.models import is_stopped, median_mw
from tula.forecast.recent import Recent, night_blocks, recent_windows
from tula.forecast.spread import quantiles_mw
from tula.kinds import Kind

_OUTCOMES = 25
_SHARES = (np.arange(_OUTCOMES) + 0.5) / _OUTCOMES
_P10, _P50, _P90 = 2, 12, 22
_FEW_DAYS = 3
_STALE_DAYS = 2


class Method(StrEnum):
    THERMAL = "thermal"
    WIND = "wind"
    SOLAR = "solar"
    BUYER = "buyer"
    REPEAT = "repeat"
    """Too little is known for a model: what there is, is repeated."""
    STOPPED = "stopped"
    """The plant is off, and is taken to stay off."""


@dataclass(frozen=True, kw_only=True)
class Outlook:
    outcomes_mw: Floats
    """Equally likely days, lowest first, a column a block."""
    dark: np.ndarray
    """The blocks in which a solar plant gives nothing."""
    peak_mw: float
    previous_mw: float | None
    """The actual of the block just before the day, if that is known."""
    method: Method
    notes: tuple[str, ...]

    @property
    def p10_mw(self) -> Floats:
        return np.asarray(self.outcomes_mw[_P10])

    @property
    def p50_mw(self) -> Floats:
        return np.asarray(self.outcomes_mw[_P50])

    @property
    def p90_mw(self) -> Floats:
        return np.asarray(self.outcomes_mw[_P90])


def outlook_for(history: History, day: date, most_mw: Floats) -> Outlook:
    """`history` must hold at least one actual, and none from `day` on."""
    recent = recent_windows(history, day)
    family = family_of(history.kind, recent)
    method = _method(recent, family)
    median = recent.mw[-1] if method is Method.REPEAT else median_mw(recent, family)
    outcomes = recent.from_midnight(quantiles_mw(recent, family, median, _SHARES))
    dark = np.zeros(recent.per_day, bool)
    if family is Family.SOLAR and is_dark_at_night(recent):
        days = recent.from_midnight(recent.mw[-7:])
        dark = night_blocks(recent.per_day) | (days.max(axis=0) <= 0)
        # Only the low side shows what the plant draws for its own use at night.
        outcomes[:, dark] = 0
        outcomes[:_P50, dark] = min(np.quantile(days[:, dark], 0.05), 0)
    return Outlook(
        outcomes_mw=np.minimum(outcomes, most_mw),
        dark=dark,
        peak_mw=recent.peak_mw,
        previous_mw=None if recent.unknown_blocks else float(recent.mw[-1, -1]),
        method=method,
        notes=tuple(_notes(history.kind, recent, method)),
    )


def _method(recent: Recent, family: Family) -> Method:
    if is_stopped(recent, family):
        return Method.STOPPED
    known_blocks = recent.mw.size - recent.filled_blocks
    return Method.REPEAT if known_blocks < 0.9 * recent.per_day else Method(family)


def _notes(kind: Kind | None, recent: Recent, method: Method) -> list[str]:
    if method is Method.STOPPED:
        return ["not running, and taken to stay off"]
    notes = []
    idle_days = 0 if recent.idle[-1] else int(recent.idle.sum())
    if method is Method.REPEAT:
        notes.append("less than a day of history, so what there is has been repeated")
    elif len(recent.mw) - idle_days < _FEW_DAYS:
        notes.append(f"under {_FEW_DAYS} days of history, so this is close to the last day again")
    if idle_days:
        notes.append(f"days without output that were left out: {idle_days}")
    if recent.filled_blocks and method is not Method.REPEAT:
        notes.append(f"missing blocks that were filled in: {recent.filled_blocks}")
    if recent.unknown_blocks >= _STALE_DAYS * recent.per_day:
        notes.append(f"the history ends {recent.unknown_blocks // recent.per_day} days earlier")
    if kind is Kind.SOLAR and not is_dark_at_night(recent):
        notes.append("generates at night, so it is taken for a hybrid plant")
    if kind is None and method in (Method.SOLAR, Method.WIND):
        notes.append(f"no kind is given; its output looks like {method}")
    return notes
