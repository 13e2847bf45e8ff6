"""From a book to its outlook: the engine's tail, the capital, and a second opinion."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from debenture.analysis.results import Check, Verification
from debenture.numerics.arrays import Floats
from debenture.portfolio.loss import results
from debenture.portfolio.loss.book import Book, Codes
from debenture.portfolio.loss.choice import choose_engine, second_opinion
from debenture.portfolio.loss.large_pool import large_pool_var
from debenture.portfolio.loss.measures import Asked, Figure, Figures, Tail

_FIRMS = "\tfirms"
_MOST_LARGEST = 20
# Two sound figures are this many joint 95% errors apart about once in 10,000 times.
_AGREEMENT = 2.0


class Grouping(NamedTuple):
    names: list[str]
    codes: Codes  # of each row


def grouping(labels: pl.Series, blank: str = "(blank)") -> Grouping:
    """In the order of their first rows."""
    labels = labels.fill_null(blank)
    names = labels.unique(maintain_order=True)
    codes = labels.cast(pl.Enum(names)).to_physical().to_numpy().astype(np.intp)
    return Grouping(names.to_list(), codes)


class Question(NamedTuple):
    """What is asked of each horizon and scenario alike."""

    asked: Asked  # without its groups
    firms: list[str]
    by: Mapping[str, Grouping]
    engine: str
    verify: bool


def outlook(
    book: Book, scenario: str | None, question: Question
) -> tuple[results.Outlook, Floats, Figures]:
    """With the rows' expected losses and contributions."""
    groups = {name: each.codes for name, each in question.by.items()}
    has_repeats = len(question.firms) < len(book.firm)
    asked = replace(question.asked, groups=groups | ({_FIRMS: book.firm} if has_repeats else {}))
    engine = choose_engine(book, question.engine)
    tail = engine.tail(book, asked)
    verification = None
    if question.verify:
        second = second_opinion(book, engine)
        other = second.tail(book, replace(asked, groups={}, tolerance=None, seed=asked.seed + 1))
        checks = tuple(_checks(tail, other, float(book.exposure.sum())))
        verification = Verification(second.name, all(each.agrees for each in checks), checks)
    total, tolerance = float(book.exposure.sum()), asked.tolerance or engine.tolerance
    expected = book.expected_losses + (0.0 if tail.added_losses is None else tail.added_losses)
    by_firm = tail.groups[_FIRMS] if has_repeats else tail.contributions
    found = results.Outlook(
        horizon=book.horizon,
        scenario=scenario,
        engine=engine.name,
        converged=all(
            level.shortfall.error <= tolerance * level.shortfall.value + 1e-12 * total
            for level in tail.levels
        ),
        **_paired("expected_loss", tail.expected_loss),
        **_paired("standard_deviation", tail.standard_deviation),
        levels=tuple(_levels(book, tail, asked.seed)),
        tranches=tuple(
            results.Tranche(
                attachment=round(each.attachment / total, 12),
                detachment=round(each.detachment / total, 12),
                **_paired("expected_loss", each.expected_loss, each.detachment - each.attachment),
                **_paired("hit_probability", each.hit_probability),
            )
            for each in tail.tranches
        ),
        groups={
            name: _contributions(book, expected, each, tail.groups[name], None)
            for name, each in question.by.items()
        },
        largest=_contributions(
            book, expected, Grouping(question.firms, book.firm), by_firm, _MOST_LARGEST
        ),
        exceedance=results.Exceedance(
            losses=tuple(tail.exceedance.losses.tolist()),
            probabilities=tuple(tail.exceedance.probabilities.tolist()),
        ),
        verification=verification,
    )
    return found, expected, tail.contributions


def _paired(name: str, figure: Figure, unit: float = 1.0) -> dict[str, float]:
    return {name: float(figure.value / unit), f"{name}_error": float(figure.error / unit)}


def _levels(book: Book, tail: Tail, seed: int) -> Iterator[results.Level]:
    """The large pool has no links, so that with them there is no figure for concentration."""
    mean, confidences = tail.expected_loss, tuple(each.confidence for each in tail.levels)
    limits = None if book.links is not None else large_pool_var(book, confidences, seed)
    for at, (confidence, var, shortfall) in enumerate(tail.levels):
        yield results.Level(
            confidence=confidence,
            **_paired("var", var),
            **_paired("expected_shortfall", shortfall),
            **_paired("economic_capital", Figure(var.value - mean.value, var.error + mean.error)),
            concentration=None if limits is None else float(var.value - limits[at].value),
            concentration_error=None if limits is None else float(var.error + limits[at].error),
        )


def _contributions(
    book: Book, losses: Floats, groups: Grouping, figures: Figures, most: int | None
) -> tuple[results.Contribution, ...]:
    rows, exposure, expected = (
        np.bincount(groups.codes, weights) for weights in (None, book.exposure, losses)
    )
    return tuple(
        results.Contribution(
            name=groups.names[at],
            rows=int(rows[at]),
            exposure=float(exposure[at]),
            expected_loss=float(expected[at]),
            **_paired("shortfall_contribution", Figure(figures.values[at], figures.errors[at])),
        )
        for at in np.argsort(-figures.values, kind="stable")[:most].tolist()
    )


def _checks(first: Tail, second: Tail, exposure: float) -> Iterator[Check]:
    for (name, one), (_, other) in zip(_compared(first), _compared(second), strict=True):
        room = _AGREEMENT * math.hypot(one.error, other.error) + 1e-9 * exposure
        agrees = bool(abs(one.value - other.value) <= room)
        yield Check(name, one.value, one.error, other.value, other.error, agrees)


def _compared(tail: Tail) -> Iterator[tuple[str, Figure]]:
    yield "expected_loss", tail.expected_loss
    yield "standard_deviation", tail.standard_deviation
    for level in tail.levels:
        yield f"VaR at {100 * level.confidence:.10g}%", level.var
        yield f"shortfall at {100 * level.confidence:.10g}%", level.shortfall
    for at, tranche in enumerate(tail.tranches, 1):
        yield f"loss of tranche {at}", tranche.expected_loss
