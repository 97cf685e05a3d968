"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_QUIET_S = 0.5


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done, 0 to 1. Only a terminal sees the bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    started = time.monotonic()
    draw: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def report(share: float) -> None:
            nonlocal draw
            if draw is None and time.monotonic() - started >= _QUIET_S:
                draw = stack.enter_context(_bar(label))
            if draw is not None:
                draw(share)

        yield report


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=1)
        yield lambda share: bar.update(task, completed=share)
