"""A progress bar on standard error, which appears only once a run has proved slow."""

import sys
from time import monotonic
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE = 1.5  # seconds
_BETWEEN_LINES = 10.0  # where standard error is a log, not a terminal


class ProgressBar:
    def __init__(self, doing: str = "Pricing") -> None:
        self._doing = doing
        self._due: float | None = None
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def say(self, message: str) -> None:
        print(message, file=sys.stderr)

    def __call__(self, share: float) -> None:
        now, is_terminal = monotonic(), sys.stderr is not None and sys.stderr.isatty()
        if self._due is None:
            self._due = now + (_PATIENCE if is_terminal else _BETWEEN_LINES / 2)
        if now < self._due:
            return
        if not is_terminal:
            self._due = now + _BETWEEN_LINES
            print(f"{self._doing}: about {share:.0%} done", file=sys.stderr)
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(console=Console(stderr=True), transient=True)
            self._bar.add_task(self._doing, total=1.0)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=min(share, 0.99))
