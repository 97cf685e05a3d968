"""Draws each bus's deviation above its bias."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tula.errors import InputError

_COLOURS = {True: "#1f6fb2", False: "#d9822b"}
_MOST_LABELS = 40


def draw_bias(
    path: Path,
    *,
    title: str,
    labels: Sequence[str],
    draws: Sequence[bool],
    panels: dict[str, Sequence[float]],
) -> None:
    """`panels` maps each axis label to a value per bus. The path's ending chooses the format."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    places = range(len(labels))
    for axes, (label, values) in zip(
        figure.subplots(len(panels), sharex=True), panels.items(), strict=True
    ):
        axes.bar(places, values, color=[_COLOURS[each] for each in draws])
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set_ylabel(label)
        axes.grid(axis="y", alpha=0.3)
    every = -(-len(labels) // _MOST_LABELS)
    figure.axes[-1].set_xticks(places[::every], labels[::every], parse_math=False)
    figure.axes[-1].set_xlabel("Bus")
    roles = {"Load": _COLOURS[True], "Generator": _COLOURS[False]}
    figure.axes[0].legend(handles=[Patch(color=c, label=role) for role, c in roles.items()])
    figure.suptitle(title, parse_math=False)
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{path}: end the name in .png, .svg or .pdf") from None
