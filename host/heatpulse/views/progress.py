import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from heatpulse.views.terminal import open_console


class Counter:
    """A progress bar on standard error, if that is a terminal and there is more than one thing to count."""

    def __init__(self, total: int, things: str) -> None:
        columns = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}"), TimeRemainingColumn())
        self._bar = Progress(*columns, console=open_console(stderr=True), transient=True, redirect_stdout=False)
        self._task = self._bar.add_task(things, total=total)

    def __enter__(self) -> Self:
        self._show()
        return self

    def __exit__(self, *_: object) -> None:
        self._hide()

    def restart(self, total: int, things: str) -> None:
        self._bar.reset(self._task, total=total, description=things)
        self._show()

    def advance(self) -> None:
        self._bar.advance(self._task)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Hides the bar meanwhile, so that what is printed does not run into it."""
        if sys.stdout.isatty():
            self._hide()
        yield
        self._show()

    def _show(self) -> None:
        if self._bar.console.is_terminal and (self._bar.tasks[0].total or 0) > 1:
            self._bar.start()

    def _hide(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()
