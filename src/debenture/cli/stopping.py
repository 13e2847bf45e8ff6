"""Ctrl-C and `kill` end a command promptly, with one line, after it has tidied up."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_TIME_TO_TIDY = 2.0  # seconds


class Stopping:
    def __init__(self) -> None:
        self._signal: int | None = None
        self._is_announced = False

    @contextmanager
    def listening(self, is_whole_process: bool) -> Iterator[None]:
        """A program that calls the command line keeps its own signals, and is never ended."""
        if is_whole_process and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                    signal.signal(number, self._stop)
        try:
            yield
        except Exception:
            if self._signal is None:
                raise
        # A library may have swallowed the interrupt, or made an error of its own of it.
        if self._signal is not None:
            raise KeyboardInterrupt

    def announce(self, remark: str = "") -> int:
        """Say so once, and give the exit status."""
        if not self._is_announced:
            self._is_announced = True
            with suppress(OSError):
                print(f"Stopped. {remark}".strip(), file=sys.stderr, flush=True)
        return 128 + (self._signal or signal.SIGINT)

    def _stop(self, number: int, _: object) -> None:
        if self._signal is not None:
            return
        self._signal = number
        sys.unraisablehook = lambda _: None
        # Threads in the middle of a long task are not waited for.
        deadline = threading.Timer(_TIME_TO_TIDY, lambda: os._exit(self.announce()))
        deadline.daemon = True
        deadline.start()
        raise KeyboardInterrupt
