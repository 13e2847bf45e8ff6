"""One firm put to the engines: solved inputs, the tolerance and the second opinion."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from debenture.analysis import bond_terms
from debenture.analysis.hazard_curve import doubts_of_hazard
from debenture.analysis.remarks.caveats import (
    approximations,
    conventions,
    doubts,
    doubts_of_forwards,
)
from debenture.analysis.remarks.idle_keys import unused_keys
from debenture.analysis.remarks.sources import doubts_of_debt, doubts_of_drift, source_lines
from debenture.analysis.remarks.standing import on_solved_assets
from debenture.analysis.request import Request
from debenture.analysis.results import AssetsUsed, Check, Verification
from debenture.analysis.solve.endogenous import doubts_of_barrier
from debenture.analysis.solve.implied_assets import also_fits
from debenture.analysis.solve.resolution import Resolution
from debenture.engines.choice import SECOND_SCHEME, choose_engine, fallback, second_opinion
from debenture.engines.engine import Engine, Settings
from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import BASIS_POINT, DefaultFree
from debenture.pricing.query import Query
from debenture.pricing.resolve import in_real_world
from debenture.pricing.tolerance import Gauge

# What is read from a valuation, by claim and quantity. None is a figure that does not exist.
Figures = dict[tuple[str, str], Estimate | None]

PROBABILITIES = ("default_probability", "expected_recovery")
_VERIFIED = ("value", "default_put", "spread_bp", "cds_bp", "default_probability")
FIRM = ""  # in place of a claim's name, for the figures of the whole firm and its whole debt
_HELD, _BARRIER = "held to the tolerance", (FIRM, "barrier")
_SOLVED = 1e-11  # relative: the rounding in a barrier that was solved for
# Differences below these never fail a check: in probability or share of the assets, and in bp.
_ROUNDING, _ROUNDING_BP = 1e-12, 1e-8


class Question(NamedTuple):
    ask: Callable[[Query], Query]
    read: Callable[[Query, Valuation], Figures]


class Inquiry:
    def __init__(self, firm: Firm, request: Request, resolution: Resolution | None = None) -> None:
        if request.real_world and firm.default.rule == "intensity":
            remedy = "the hazard is a risk-neutral one, and has no real-world twin; leave this out"
            raise refuse("real_world", True, remedy)
        if request.real_world and firm.assets.risk_premium is None:
            remedy = (
                "real-world probabilities need the assets' expected return above the rate, such "
                "as 0.04"
            )
            raise refuse("assets.risk_premium", None, remedy)
        self.firm, self._request, self._settings = firm, request, request.settings
        self._resolution = resolution or Resolution(firm, self._settings)
        self.warnings = [*doubts(firm), *doubts_of_barrier(firm, self.query)]
        self.warnings += [*unused_keys(firm, self.query), *doubts_of_forwards(self.query.firm)]
        self.notes = [*conventions(firm, self.query), *approximations(self.query)]
        self.notes += on_solved_assets(firm, self.query)
        self.notes += source_lines(firm)
        self.warnings += doubts_of_debt(firm)
        self.warnings += doubts_of_drift(firm) if request.real_world else ()
        self._engines: list[str] = []
        self._second_engines: list[str] = []
        self._checks: list[Check] = []
        self._excess, self.paths, self._steps = 0.0, 0, 0
        self._barrier_error = self._horizon = 0.0

    @property
    def query(self) -> Query:
        return self._resolution.query

    def answer(self, question: Question) -> Figures:
        """Risk-neutral figures, but for the probabilities where real-world ones are asked for."""
        figures = self._answer(question, "")
        if bond_terms.bonds_with_terms(query := question.ask(self.query)):
            figures |= self._with_terms(query, figures)
        if not self._request.real_world:
            return figures

        def read_probabilities(query: Query, valuation: Valuation) -> Figures:
            return {
                k: v for k, v in question.read(query, valuation).items() if k[1] in PROBABILITIES
            }

        real_world = Question(
            lambda query: in_real_world(self.firm, question.ask(query)), read_probabilities
        )
        return figures | self._answer(real_world, "real-world ")

    def check(self, quantity: str, ours: Estimate, other: Estimate, rounding: float = 0.0) -> None:
        if self._request.verify:
            self._checks.append(_check(quantity, ours, other, rounding))

    def count(self, engines: list[str], paths: int, *, are_second: bool = False) -> None:
        """Work that was done outside `answer`, for the summary."""
        (self._second_engines if are_second else self._engines).extend(engines)
        self.paths += paths

    def summary(self) -> dict[str, Any]:
        """The fields that every result has."""
        request = self._request
        warnings = [*self.warnings, *doubts_of_hazard(self.query.firm, self._horizon)]
        if self._excess > 1:
            remedy = "Give a tolerance to run for longer."
            if self._resolution.is_exact and not (self._steps or "monte-carlo" in self._engines):
                remedy = 'This engine can do no better; try "monte-carlo".'
            elif request.tolerance:
                remedy = "Ask for a wider tolerance."
            warnings.append(
                f"Stopped short of the tolerance ({self._settings.tolerance}): the worst error is "
                f"{self._excess:.3g} times that. The errors shown are the real ones. {remedy}"
            )
        warnings += [
            also_fits(b.assets.value, b.assets.volatility) for b in self._resolution.other_solutions
        ]
        verification = None
        if request.verify:
            agrees = all(check.agrees for check in self._checks)
            verification = Verification(_joined(self._second_engines), agrees, tuple(self._checks))
            if SECOND_SCHEME.name in self._second_engines:
                self.notes.append(
                    "Only Monte Carlo covers this firm, so the second opinion is a second scheme: "
                    "plain discrete checks extrapolated in the step, with no bridge and no "
                    "closed-form remainder."
                )
        return {
            "name": self.firm.name,
            "engine": _joined(self._engines),
            "probabilities": "real-world" if request.real_world else "risk-neutral",
            "assets": self._assets(),
            "barrier": self.query.firm.barrier() if self.query.firm.has_barrier else None,
            "barrier_error": self._barrier_error if self.query.firm.has_barrier else None,
            "converged": self._excess <= 1,
            "tolerance_bp": request.tolerance,
            "seed": self._settings.seed,
            "paths": self.paths,
            "steps": self._steps,
            "verification": verification,
            "warnings": tuple(warnings),
            "notes": tuple(self.notes),
        }

    def _answer(self, question: Question, label: str) -> Figures:
        query = question.ask(self.query)
        engine = choose_engine(query, self._request.engine)
        most_effort = 5 if self._request.tolerance else 3
        while True:
            valuation = engine.value(query, self._settings)
            own = self._read(question, query, valuation)
            missed = self._worst(own) > 1
            if missed and (slower := fallback(query, engine, self._request.engine)):
                engine = slower
                continue
            figures = self._with_input_errors(question, engine, own)
            excess = self._worst(figures)
            if excess <= 1 or missed or self._engines or self._resolution.effort >= most_effort:
                break
            self._resolution.refine()
            query = question.ask(self.query)

        self._engines.append(engine.name)
        self._horizon = max(self._horizon, query.horizon)
        self._barrier_error = (figures[_BARRIER] or Estimate(0.0)).error
        self._excess = max(self._excess, excess)
        self.paths, self._steps = self.paths + valuation.paths, max(self._steps, valuation.steps)
        if self._request.verify:
            self._verify(question, query, engine, own, label)
        return figures

    def _with_terms(self, query: Query, plain: Figures) -> Figures:
        """The values that the bonds' calls, puts and changing coupons move."""
        engine = bond_terms.exercise_engine(query, self._request.engine)
        found = bond_terms.adjustments(query, engine, self._settings)
        self._engines.append(engine.name)
        if self._request.verify:
            self._verify_terms(query, engine.name, found)
        figures: Figures = {}
        sizes = {claim.name: claim.owed or 1.0 for claim in query.listed}
        for name, change in bond_terms.changes(query, found).items():
            figures[name, "value"] = change * sizes.get(name, 1.0) + (
                plain.get((name, "value")) or 0.0
            )
        for bond in bond_terms.bonds_with_terms(query):
            own, unit = found[bond.name], DefaultFree(bond, query.rates)
            for part, estimate in own._asdict().items():
                figures[bond.name, part] = bond_terms.apart(estimate)
            spread = plain.get((bond.name, "spread_bp")) or Estimate(0.0)
            error = (own.coupons + own.options).error / (unit.value * unit.duration)
            held = Estimate(spread.value * BASIS_POINT, slack=error)
            self._excess = max(self._excess, self._settings.tolerance.worst([held]).error)
        return figures

    def _verify_terms(self, query: Query, first: str, found: bond_terms.Adjustments) -> None:
        second = bond_terms.exercise_engine(query, self._request.engine, is_second=True)
        settings = replace(self._settings, seed=self._settings.seed + 1)
        self.notes.append(
            f"The checks of values and spreads take {', '.join(found)} as plain. The rows for "
            "coupons and options check what the terms add."
        )
        if second.name == first:
            self.notes.append(
                f"One method covers the terms of {', '.join(found)}, so their second opinion is "
                "that method with another seed."
            )
        else:
            settings = replace(settings, tolerance=settings.tolerance.no_tighter_than_usual())
        self._second_engines.append(second.name)
        for name, other in bond_terms.adjustments(query, second, settings).items():
            for part in ("coupons", "options"):
                ours, theirs = (100 * getattr(each, part) for each in (found[name], other))
                if ours.value or theirs.value:
                    self.check(f"{name} {part}, per 100", ours, theirs, _ROUNDING_BP)

    def _worst(self, figures: Figures) -> float:
        held = (figure for (_, quantity), figure in figures.items() if figure and quantity == _HELD)
        return self._settings.tolerance.worst(held).error

    def _read(self, question: Question, query: Query, valuation: Valuation) -> Figures:
        spreads = Gauge(query).spreads(valuation)
        held: Figures = {(str(i), _HELD): s for i, s in enumerate(spreads)}
        barrier = query.firm.barrier() if query.firm.has_barrier else 0.0
        slack = _SOLVED * barrier * query.terms.is_endogenous
        return question.read(query, valuation) | held | {_BARRIER: Estimate(barrier, slack=slack)}

    def _with_input_errors(self, question: Question, engine: Engine, figures: Figures) -> Figures:
        """Add what the errors of the solved inputs do to each figure."""
        resolution = self._resolution
        moves = [(query, Estimate(0.0, slack=1.0)) for query in resolution.rougher]
        if resolution.unknowns and (engine.is_exact or not resolution.is_exact):
            moves += resolution.doubtful_queries()
        if not moves:
            return figures
        probe = engine.probe(question.ask(self.query), self._settings, 0)

        def figures_of(query: Query) -> Figures:
            asked = question.ask(query)
            return self._read(question, asked, probe(asked))

        centre, widened = figures_of(self.query), dict(figures)
        for query, share in moves:
            for key, moved in figures_of(query).items():
                if moved and (here := centre.get(key)) and (figure := widened.get(key)):
                    widened[key] = figure + share * (moved.value - here.value)
        return widened

    def _verify(
        self, question: Question, query: Query, first: Engine, figures: Figures, label: str
    ) -> None:
        second = second_opinion(query, first)
        settings: Settings = replace(self._settings, seed=self._settings.seed + 1)
        if second is SECOND_SCHEME:
            settings = replace(settings, tolerance=settings.tolerance.no_tighter_than_usual())
        self._second_engines.append(second.name)
        valuation = second.value(query, settings)
        checks = list(self._compared(figures, question.read(query, valuation), label))
        if valuation.paths and not all(check.agrees for check in checks):
            # A short run can misjudge its own noise or bias. A real gap outlasts a longer one.
            paths, steps = 4 * valuation.paths, 4 * valuation.steps
            valuation = second.value(query, replace(settings, least_paths=paths, least_steps=steps))
            checks = list(self._compared(figures, question.read(query, valuation), label))
        self._checks += checks

    def _compared(self, figures: Figures, others: Figures, label: str) -> Iterator[Check]:
        rounding = dict.fromkeys(("value", "default_put"), _ROUNDING * self.query.assets.value)
        rounding["default_probability"] = _ROUNDING
        for (claim, quantity), other in others.items():
            ours = figures[claim, quantity]
            is_replaced = self._request.real_world and not label and quantity in PROBABILITIES
            if quantity in _VERIFIED and ours and other and not is_replaced:
                name = f"{claim or 'whole debt'} {label}{quantity}"
                yield _check(name, ours, other, rounding.get(quantity, _ROUNDING_BP))

    def _assets(self) -> AssetsUsed | None:
        query = self.query
        if not query.firm.has_assets:
            return None
        if self.firm.equity is None or not query.firm.owed:
            return AssetsUsed(query.assets.value, query.assets.volatility, 0.0, 0.0)
        volatility_error = query.assets.volatility * self._resolution.unknowns[-1].error
        errors = self._resolution.assets_error, volatility_error
        return AssetsUsed(query.assets.value, query.assets.volatility, *errors)


def _check(quantity: str, ours: Estimate, other: Estimate, rounding: float) -> Check:
    agrees = ours.agrees_with(other) or abs(ours.value - other.value) <= rounding
    return Check(quantity, ours.value, ours.error, other.value, other.error, agrees)


def _joined(names: list[str]) -> str:
    return " and ".join(dict.fromkeys(names))
