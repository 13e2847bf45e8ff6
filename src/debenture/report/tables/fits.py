"""A fit as tables. Each kind of fit registers its own with `fit_pieces`."""

from collections.abc import Iterator
from functools import singledispatch

from rich.console import RenderableType
from rich.text import Text

from debenture.fitting.results import FitResult


@singledispatch
def fit_pieces(result: FitResult) -> Iterator[RenderableType]:
    raise NotImplementedError(type(result))


def whole_fit(result: FitResult) -> Iterator[RenderableType]:
    if result.firm.name:
        yield Text(result.firm.name, style="bold")
    yield from fit_pieces(result)
    yield from map(Text, result.notes)
