"""The command line. Nothing numerical is imported until a command runs."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Literal

from cyclopts import App, CycloptsError, Parameter

from debenture.cli.curve import curve
from debenture.cli.example import example
from debenture.cli.fit import fit
from debenture.cli.optimize import optimize
from debenture.cli.price import price
from debenture.cli.replicate import replicate
from debenture.cli.report import report
from debenture.cli.risk import risk
from debenture.cli.schema import schema
from debenture.cli.screen import screen
from debenture.cli.sweep import sweep
from debenture.errors import DebentureWarning, InputError

BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 2, 130, 141

app = App(
    name="debenture",
    help=(
        "What a firm's bonds, written options and credit default swaps are worth.\n\n"
        "Try `debenture curve lehman-2008`, or `debenture example` for firms to start from."
    ),
    default_parameter=Parameter(negative=(), show_default=False),
    result_action="return_value",
)
for command in (price, curve, risk, optimize, sweep, screen, report, replicate, example):
    app.command(command)
app.command(fit)
app.command(schema)


@app.command
def completion(shell: Literal["bash", "zsh", "fish"], /) -> None:
    """Print a script that makes this shell complete commands and flags."""
    print(app.generate_completion(shell=shell))


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 done in part or a check failed, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DebentureWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            status = app(arguments, exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except (InputError, CycloptsError) as error:
        for problem in getattr(error, "problems", [error]):
            _say("error", problem)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    return int(status or 0)


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {message}", file=sys.stderr)
