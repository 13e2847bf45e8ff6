"""Ctrl-C and `kill` end a command promptly, with one line, after it has tidied up."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_TIME_TO_TIDY, _TIME_FOR_WORKERS = 2.0, 10.0  # seconds


class Stopping:
    def __init__(self) -> None:
        self._signal: int | None = None
        self._is_announced = False

    @contextmanager
    def listening(self, is_whole_process: bool) -> Iterator[None]:
        """A program that calls the command line keeps its own signals, and is never ended."""
        if is_whole_process and threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                    signal.signal(number, self._stop)
            self._watch()
        try:
            yield
        except Exception:
            if self._signal is None:
                raise
        # A library may have swallowed the interrupt, or made an error of its own of it.
        if self._signal is not None:
            raise KeyboardInterrupt

    def announce(self, remark: str = "", number: int = signal.SIGINT) -> int:
        """Say so once, and give the exit status."""
        if not self._is_announced:
            self._is_announced = True
            with suppress(OSError):
                print(f"Stopped. {remark}".strip(), file=sys.stderr, flush=True)
        return 128 + (self._signal or number)

    def _stop(self, number: int, _: object) -> None:
        if self._signal is None:
            self._signal, sys.unraisablehook = number, lambda _: None
            raise KeyboardInterrupt

    def _watch(self) -> None:
        """From a thread, which hears a signal even while the main one is in compiled code."""
        import socket

        heard, bell = socket.socketpair()
        bell.setblocking(False)
        signal.set_wakeup_fd(bell.detach(), warn_on_full_buffer=False)

        def watch() -> None:
            while (number := heard.recv(1)[0]) not in ours:
                pass
            self._end(number)

        ours = [number for number in _SIGNALS if signal.getsignal(number) == self._stop]
        threading.Thread(target=watch, daemon=True).start()

    def _end(self, number: int) -> None:
        time.sleep(0.1)
        if self._signal is None and sys.platform != "win32":
            # polars has the system resume a wait that Ctrl-C should break.
            signal.siginterrupt(number, True)
            signal.pthread_kill(threading.main_thread().ident or 0, number)
        workers = getattr(sys.modules.get("multiprocessing"), "active_children", list)
        latest = time.monotonic() + _TIME_FOR_WORKERS
        while workers() and time.monotonic() < latest:
            time.sleep(0.1)
        time.sleep(_TIME_TO_TIDY)  # threads in the middle of a long task are not waited for
        os._exit(self.announce(number=number))
