"""All the commands. Nothing numerical is imported until one runs."""

from typing import Literal

from cyclopts import App, Parameter

from debenture.cli.backtest import backtest
from debenture.cli.bonds import bonds
from debenture.cli.example import example
from debenture.cli.fit import fit
from debenture.cli.loss import loss
from debenture.cli.questions import curve, optimize, price, report, risk, sweep
from debenture.cli.replicate import replicate
from debenture.cli.score import score
from debenture.cli.screen import screen

app = App(
    name="debenture",
    help=(
        "What a firm's bonds, written options and credit default swaps are worth.\n\n"
        "Try `debenture curve lehman-2008`, or `debenture example` for firms to start from."
    ),
    default_parameter=Parameter(negative=(), show_default=False),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
for command in (
    price,
    curve,
    risk,
    optimize,
    sweep,
    bonds,
    screen,
    score,
    loss,
    backtest,
    report,
    replicate,
    example,
):
    app.command(command)
app.command(fit)


@app.command
def schema() -> None:
    """Print the firm file's JSON Schema, which lets an editor complete and check its keys."""
    from debenture.model.schema import schema_text

    print(schema_text(), end="")


@app.command
def completion(shell: Literal["bash", "zsh", "fish"], /) -> None:
    """Print a script that makes this shell complete commands and flags."""
    print(app.generate_completion(shell=shell))
