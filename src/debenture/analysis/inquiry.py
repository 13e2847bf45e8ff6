"""One firm put to the engines: solved inputs, the tolerance and the second opinion."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from debenture.analysis.caveats import approximations, doubts
from debenture.analysis.request import Request
from debenture.analysis.resolution import Resolution
from debenture.analysis.results import AssetsUsed, Check, Verification
from debenture.claims.book import Book
from debenture.claims.jumps import JumpLaw
from debenture.claims.legs import Valuation
from debenture.claims.tolerance import Gauge, Tolerance
from debenture.engines.choice import SECOND_SCHEME, choose_engine, fallback, second_opinion
from debenture.engines.engine import Engine, Settings
from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate

# What is read from a valuation, by claim and quantity. None is a figure that does not exist.
Figures = dict[tuple[str, str], Estimate | None]

PROBABILITIES = ("default_probability", "expected_recovery")
_VERIFIED = ("value", "spread_bp", "cds_bp", "default_probability")
_HELD = "held to the tolerance"
# Differences below these never fail a check: in probability or share of the assets, and in bp.
_ROUNDING, _ROUNDING_BP = 1e-12, 1e-8


class Question(NamedTuple):
    ask: Callable[[Book], Book]
    read: Callable[[Book, Valuation], Figures]


class Inquiry:
    def __init__(self, firm: Firm, request: Request) -> None:
        if request.real_world and firm.assets.risk_premium is None:
            remedy = (
                "real-world probabilities need the assets' expected return above the rate, such "
                "as 0.04"
            )
            raise refuse("assets.risk_premium", None, remedy)
        self.firm, self._request, self._settings = firm, request, request.settings
        self._resolution = Resolution(firm, self._settings)
        self.warnings, self.notes = list(doubts(firm)), list(approximations(self.book))
        self._engines: list[str] = []
        self._second_engines: list[str] = []
        self._checks: list[Check] = []
        self._excess, self._paths, self._steps = 0.0, 0, 0

    @property
    def book(self) -> Book:
        return self._resolution.book

    def answer(self, question: Question) -> Figures:
        """Risk-neutral figures, but for the probabilities where real-world ones are asked for."""
        if not self._request.real_world:
            return self._answer(question, "")
        premium = self.firm.assets.risk_premium or 0.0

        def read_probabilities(book: Book, valuation: Valuation) -> Figures:
            return {
                k: v for k, v in question.read(book, valuation).items() if k[1] in PROBABILITIES
            }

        jumps = JumpLaw.of(self.firm.assets.jumps, real_world=True)
        real_world = Question(
            lambda book: replace(question.ask(book), risk_premium=premium, jumps=jumps),
            read_probabilities,
        )
        return self._answer(question, "") | self._answer(real_world, "real-world ")

    def check(self, quantity: str, ours: Estimate, other: Estimate, rounding: float = 0.0) -> None:
        if self._request.verify:
            agrees = ours.agrees_with(other) or abs(ours.value - other.value) <= rounding
            self._checks.append(
                Check(quantity, ours.value, ours.error, other.value, other.error, agrees)
            )

    def summary(self) -> dict[str, Any]:
        """The fields that every result has."""
        request, warnings = self._request, list(self.warnings)
        if self._excess > 1:
            remedy = "Give a tolerance to run for longer."
            if not self._paths and self._resolution.is_exact:
                remedy = 'This engine can do no better; try "monte-carlo".'
            elif request.tolerance:
                remedy = "Ask for a wider tolerance."
            warnings.append(
                f"Stopped short of the tolerance ({self._settings.tolerance}): the worst error is "
                f"{self._excess:.3g} times that. The errors shown are the real ones. {remedy}"
            )
        warnings += [
            f"This equity also fits assets of about {other.assets:.4g} with a volatility of "
            f"{other.volatility:.3g}. The lower volatility is used."
            for other in self._resolution.other_solutions
        ]
        verification = None
        if request.verify:
            agrees = all(check.agrees for check in self._checks)
            verification = Verification(_joined(self._second_engines), agrees, tuple(self._checks))
            if SECOND_SCHEME.name in self._second_engines:
                self.notes.append(
                    "Only Monte Carlo covers this firm, so the second opinion is a second "
                    "scheme: plain "
                    "discrete checks extrapolated in the step, with no bridge and no "
                    "closed-form remainder."
                )
        return {
            "name": self.firm.name,
            "engine": _joined(self._engines),
            "probabilities": "real-world" if request.real_world else "risk-neutral",
            "assets": self._assets(),
            "barrier": self.book.barrier() if self.book.has_barrier else None,
            "converged": self._excess <= 1,
            "tolerance_bp": request.tolerance,
            "seed": self._settings.seed,
            "paths": self._paths,
            "steps": self._steps,
            "verification": verification,
            "warnings": tuple(warnings),
            "notes": tuple(self.notes),
        }

    def _answer(self, question: Question, label: str) -> Figures:
        book = question.ask(self.book)
        engine = choose_engine(book, self._request.engine)
        most_effort = 5 if self._request.tolerance else 3
        while True:
            valuation = engine.value(book, self._settings)
            own = self._read(question, book, valuation)
            missed = self._worst(own) > 1
            if missed and (slower := fallback(engine, self._request.engine)):
                engine = slower
                continue
            figures = self._with_input_errors(question, engine, own)
            excess = self._worst(figures)
            if excess <= 1 or missed or self._engines or self._resolution.effort >= most_effort:
                break
            self._resolution.refine()
            book = question.ask(self.book)

        self._engines.append(engine.name)
        self._excess = max(self._excess, excess)
        self._paths, self._steps = self._paths + valuation.paths, max(self._steps, valuation.steps)
        if self._request.verify:
            self._verify(question, book, engine, own, label)
        return figures

    def _worst(self, figures: Figures) -> float:
        held = (figure for (_, quantity), figure in figures.items() if figure and quantity == _HELD)
        return self._settings.tolerance.worst(held).error

    def _read(self, question: Question, book: Book, valuation: Valuation) -> Figures:
        spreads = Gauge(book).spreads(valuation)
        return question.read(book, valuation) | {(str(i), _HELD): s for i, s in enumerate(spreads)}

    def _with_input_errors(self, question: Question, engine: Engine, figures: Figures) -> Figures:
        """Add what the errors of the solved inputs do to each figure."""
        resolution = self._resolution
        if not resolution.unknowns or (resolution.is_exact and not engine.is_exact):
            return figures
        probe, point = engine.probe(question.ask(self.book), self._settings, 0), resolution.point

        def figures_at(moved: Any) -> Figures:
            book = question.ask(resolution.book_at(moved))
            return self._read(question, book, probe(book))

        centre, widened = figures_at(point), dict(figures)
        for unknown, step in zip(
            resolution.unknowns, np.diag(resolution.steps(point)), strict=True
        ):
            for key, moved in figures_at(point + step).items():
                if moved and (here := centre.get(key)) and (figure := widened.get(key)):
                    slope = (moved.value - here.value) / float(step.sum())
                    widened[key] = figure + unknown.through(0.0, slope)
        return widened

    def _verify(
        self, question: Question, book: Book, first: Engine, figures: Figures, label: str
    ) -> None:
        second = second_opinion(book, first)
        settings: Settings = replace(self._settings, seed=self._settings.seed + 1)
        if second is SECOND_SCHEME:
            settings = replace(settings, tolerance=Tolerance())
        self._second_engines.append(second.name)
        for (claim, quantity), other in question.read(book, second.value(book, settings)).items():
            ours = figures[claim, quantity]
            is_replaced = self._request.real_world and not label and quantity in PROBABILITIES
            if quantity in _VERIFIED and ours and other and not is_replaced:
                rounding = {"value": _ROUNDING * book.assets, "default_probability": _ROUNDING}
                self.check(
                    f"{claim.strip()} {label}{quantity}",
                    ours,
                    other,
                    rounding.get(quantity, _ROUNDING_BP),
                )

    def _assets(self) -> AssetsUsed:
        book = self.book
        if self.firm.equity is None or not book.owed:
            return AssetsUsed(book.assets, book.volatility, 0.0, 0.0)
        cushion, volatility = self._resolution.unknowns[-2:]
        value_error = (book.assets - book.barrier()) * cushion.error
        return AssetsUsed(
            book.assets, book.volatility, value_error, book.volatility * volatility.error
        )


def _joined(names: list[str]) -> str:
    return " and ".join(dict.fromkeys(names))
