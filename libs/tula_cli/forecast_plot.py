"""History, proposal and actual on one time axis, a panel for each entity."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tula.errors import InputError
from tula.forecast.history import History
from tula.forecast.propose import Proposal

MOST_PANELS = 12
_DAYS_BEFORE = 3
_BLUE, _ORANGE = "#0072b2", "#d55e00"


def plot_proposals(path: Path, panels: Sequence[tuple[History, Proposal]]) -> None:
    columns = 1 if len(panels) <= 4 else 2
    rows = -(-len(panels) // columns)
    # Entities' names are text, even with dollar signs in them.
    with mpl.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(3 + 8 * columns, 1 + 2.6 * rows), layout="constrained")
        for place, (history, proposal) in enumerate(panels, start=1):
            _draw(figure.add_subplot(rows, columns, place), history, proposal)
        legend = figure.axes[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=5, frameon=False)
        try:
            figure.savefig(path, dpi=110)
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise InputError(f"{path}: the plot cannot be saved: {cause}") from None


def _draw(axes: Axes, history: History, proposal: Proposal) -> None:
    days = [proposal.day + timedelta(offset) for offset in range(-_DAYS_BEFORE, 1)]
    per_day = history.grid.per_day
    middles = (np.arange(len(days) * per_day) + 0.5) / per_day
    before, during = middles[:-per_day], middles[-per_day:]
    past_mw = np.concatenate([history.actual_on(day) for day in days[:-1]])
    axes.plot(before, past_mw, color="0.45", linewidth=1, label="History")
    band = (proposal.p10_mw, proposal.p90_mw)
    axes.fill_between(during, *band, color=_BLUE, alpha=0.18, linewidth=0, label="p10 to p90")
    axes.plot(during, proposal.p50_mw, color=_BLUE, linewidth=1, linestyle=":", label="p50")
    axes.plot(during, proposal.schedule_mw, color=_BLUE, linewidth=1.8, label="Proposed schedule")
    actual_mw = history.actual_on(proposal.day)
    axes.plot(during, actual_mw, color=_ORANGE, linewidth=1.2, label="Actual")
    axes.set_title(f"{proposal.entity}, {proposal.day} ({proposal.method})", loc="left")
    axes.set_xticks(range(len(days)), [f"{day:%a %d %b}" for day in days])
    hours = [(day, hour) for day in range(len(days)) for hour in (6, 12, 18)]
    axes.set_xticks(
        [day + hour / 24 for day, hour in hours], [f"{hour:02}" for _, hour in hours], minor=True
    )
    axes.tick_params(which="minor", labelsize=8, labelcolor="0.4")
    axes.set(xlim=(0, len(days)), ylabel="MW")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
