"""Every figure of a firm's risk, as estimates, from one pricer."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cache, partial

from debenture.analysis.risk.cases import Case, View, plus, unit_values, views, with_barrier_solved
from debenture.analysis.risk.greeks import Greek, Greeks, greeks_along
from debenture.analysis.risk.inputs import Input, held_firm, inputs_of
from debenture.analysis.risk.pricer import Pricer, relative_step
from debenture.analysis.solve.equity_risk import EQUITY, RiskMeter, Values
from debenture.engines.engine import Progress
from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query
from debenture.pricing.resolve import resolve

_RATE_SCALE = 0.15
_WORTHLESS = "its value is not measurably above zero"


@dataclass
class Measures:
    figures: dict[tuple[str, str], Estimate] = field(default_factory=dict)  # by claim and quantity
    inputs: dict[str, Input] = field(default_factory=dict)
    greeks: dict[str, Greeks] = field(default_factory=dict)  # by key, and then by claim
    gaps: dict[tuple[str, str], str] = field(default_factory=dict)  # why a figure is missing
    only: Collection[str] | None = None  # the keys whose Greeks are all that was asked for

    def estimates(self) -> dict[tuple[str, str], Estimate]:
        """The figures, and the sensitivities under their keys."""
        return self.figures | {
            (name, key): greek.first
            for key, greeks in self.greeks.items()
            for name, greek in greeks.items()
            if greek.first
        }

    def widen(self, errors: dict[tuple[str, str], Estimate]) -> None:
        for (name, key), error in errors.items():
            if key not in self.greeks:
                self.figures[name, key] += error
            elif (greek := self.greeks[key][name]).first:
                self.greeks[key][name] = replace(greek, first=greek.first + error)


def measure(
    firm: Firm,
    query: Query,
    pricer: Pricer,
    progress: Progress,
    only: Collection[str] | None = None,
) -> Measures:
    """Of `firm` with its derived inputs held at what they are in `query`."""
    survey = _Survey(held_firm(firm, query), query, pricer)
    survey.found.only = only
    tasks = [task for view in views(firm, query) for task in survey.tasks(view)]
    for done, task in enumerate(tasks):
        progress(done / len(tasks))
        task()
    survey.add_hedge_ratios()
    return survey.found


class _Survey:
    def __init__(self, firm: Firm, query: Query, pricer: Pricer) -> None:
        self._firm, self._query, self._pricer = firm, query, pricer
        self._solved = cache(partial(with_barrier_solved, near=query.terms.level))
        self.found = Measures(inputs={found.key: found for found in inputs_of(firm)})

    def tasks(self, view: View) -> list[Callable[[], None]]:
        here = view(self._firm, self._query, None)
        if not (here.query.firm.has_assets or here.query.claims):
            return []
        (values,) = self._pricer.values(self._pricer.engine([here.query]), [here])
        if not values:  # as where the only contract is a CDS with no finite spread
            return []
        only = self.found.only
        greeks: list[Callable[[], None]] = [
            partial(self._add_greeks, view, moved, list(values))
            for key, moved in self.found.inputs.items()
            if only is None or key in only
        ]
        if only is not None:
            return greeks
        tasks: list[Callable[[], None]] = [
            partial(self._add_volatilities, here),
            partial(self._add_rate_risk, view, here, holds_barrier=False),
        ]
        if self._query.terms.is_endogenous:
            tasks.append(partial(self._add_rate_risk, view, here, holds_barrier=True))
        return tasks + greeks

    def add_hedge_ratios(self) -> None:
        greeks = self.found.greeks.get("assets.value", {})
        equity = greeks[EQUITY].first if greeks else None
        for name, greek in greeks.items():
            if name == EQUITY:
                continue
            if greek.first and equity and abs(equity.value) > 2 * equity.error:
                self.found.figures[name, "hedge_ratio"] = _ratio(greek.first, equity)
            else:
                reason = greek.reason or "the equity does not measurably move with the assets"
                self.found.gaps[name, "hedge ratio"] = reason

    def _add_greeks(self, view: View, moved: Input, names: list[str]) -> None:
        def move(by: float) -> Case:
            firm = moved.moved(self._firm, by) if by else self._firm
            return view(firm, *self._solved(resolve(firm)))

        if moved.is_whole:
            greeks = dict.fromkeys(names, Greek(reason="it is a whole number"))
        else:
            greeks = greeks_along(move, moved.scale, self._pricer, names)
        self.found.greeks.setdefault(moved.key, {}).update(greeks)

    def _add_rate_risk(self, view: View, here: Case, holds_barrier: bool) -> None:
        pricer, found = self._pricer, self.found
        rates, suffix = self._query.rates, "_barrier_held" * holds_barrier

        def move(by: float) -> Case:
            query = self._query
            if by and isinstance(rates, RegimeSwitching) and not rates.shock_volatility:
                raise refuse("rates.factors", None, "neither has a shock to follow")
            if rates.gaussian is not rates and rates.rate + by < 0:
                raise refuse("rates.rate", None, "a square-root rate cannot be negative")
            if query.is_rolled and rates.is_flat and rates.rate + by <= 0:
                raise refuse("rates.rate", None, "rolled-over debt needs a positive rate")
            if by and self._firm.rates.curve:
                query = query.with_firm(rates=rates.gaussian.in_parallel(by))
            elif by:
                query = query.with_firm(rates=rates.shocked(by))
            return view(self._firm, *((query, None) if holds_barrier else self._solved(query)))

        bonds = [
            c.name for c in here.query.listed if c.wanted and not (c.is_derivative or c.insured)
        ]
        if not bonds:
            return

        def per_unit(by: float) -> Case:
            return replace(move(by), sizes=())

        unit = replace(here, sizes=())
        (prices,) = pricer.values(pricer.engine([unit.query]), [unit])
        for name, greek in greeks_along(per_unit, _RATE_SCALE, pricer, bonds, 2).items():
            price = prices[name]
            if greek.first and greek.second and price.value > 2 * price.error:
                found.figures[name, f"effective_duration{suffix}"] = -_ratio(greek.first, price)
                found.figures[name, f"convexity{suffix}"] = _ratio(greek.second, price)
            else:
                found.gaps[name, "effective duration"] = greek.reason or _WORTHLESS

    def _add_volatilities(self, here: Case) -> None:
        query = here.query
        engine = self._pricer.engine([query])
        probe = cache(self._pricer.probe(engine, query))
        traded = {EQUITY, *(claim.name for claim in query.listed if not claim.insured)}

        def values(near: Query) -> Values:
            whole = plus(unit_values(near, probe(near)), self._pricer.changes(near))
            return {name: value for name, value in whole.items() if name in traded}

        prices = values(query)
        if not prices:
            return
        nodes = 16 if engine.is_exact else 6
        meter = RiskMeter(values, 4 * relative_step(engine), extrapolates=True, jump_nodes=nodes)
        for name, deviation in meter.deviations(query).items():
            if prices[name].value > 2 * prices[name].error:
                self.found.figures[name, "volatility"] = _ratio(deviation, prices[name])
            else:
                self.found.gaps[name, "volatility"] = _WORTHLESS


def _ratio(top: Estimate, bottom: Estimate) -> Estimate:
    """With an allowance for a divisor whose error is not small."""
    ratio, doubt = top / bottom, bottom.error / abs(bottom.value)
    return ratio + Estimate(0.0, slack=ratio.error * doubt / (1 - doubt))
