"""The command line: how a run ends. Little is imported before Ctrl-C is listened for."""

import errno
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from debenture.cli.stopping import Stopping
from debenture.report.printable import printable

BAD_INPUT, PIPE_CLOSED = 2, 141
_NO_READER = (errno.EPIPE, errno.EINVAL) if os.name == "nt" else (errno.EPIPE,)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 done in part or a check failed, 2 bad input."""
    stopping = Stopping()
    try:
        with stopping.listening(is_whole_process=arguments is None):
            return _run(arguments)
    except KeyboardInterrupt as interrupt:
        return stopping.announce(str(interrupt))
    except SystemExit as leaving:  # as rich does from a closed pipe
        if not isinstance(leaving.__context__, BrokenPipeError):
            raise
        return PIPE_CLOSED
    except OSError as error:
        if error.errno not in (*_NO_READER, *_NO_ROOM):
            raise
        if error.errno in _NO_ROOM:
            place, remedy = error.filename or "standard output", "make room, or write elsewhere"
            with suppress(OSError):
                _say("error", f"{place}: cannot be written ({error.strerror}); {remedy}")
        _drop_unwritten()
        return BAD_INPUT if error.errno in _NO_ROOM else PIPE_CLOSED


def _run(arguments: Sequence[str] | None) -> int:
    from cyclopts import CycloptsError

    from debenture.cli.commands import app
    from debenture.errors import DebentureWarning, InputError

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write a file or a pipe in its code page, and lose other letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DebentureWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            status = app(arguments, exit_on_error=False, print_error=False)
    except (InputError, CycloptsError) as error:
        for problem in getattr(error, "problems", [error]):
            _say("error", problem)
        return BAD_INPUT
    sys.stdout.flush()
    return int(status or 0)


def _say(kind: str, message: object) -> None:
    print(printable(f"{kind}: {message}"), file=sys.stderr)


def _drop_unwritten() -> None:
    """Python would try to write it again on its way out, and complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
