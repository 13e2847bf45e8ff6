"""A question asked again and again, as inputs vary."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from debenture.analysis.curve import checked_maturities, credit_curve
from debenture.analysis.optimize import optimize
from debenture.analysis.price import price
from debenture.analysis.remarks.bad_news import RISKS, bad_direction, why_safer
from debenture.analysis.request import Request
from debenture.analysis.results import FirmResult, OptimizeResult, Run, SweepResult
from debenture.analysis.risk import risk
from debenture.analysis.risk.results import RiskResult
from debenture.engines.engine import Spread
from debenture.errors import InputError, refuse
from debenture.model.edits import check_key, edited
from debenture.model.firm import Firm
from debenture.model.quantities import parse_number

_MOST_RUNS = 100_000
PERPETUAL = "perpetual"

Ask = Callable[[Firm, Request], Any]
Case = tuple[dict[str, Any], Firm | InputError]
_QUESTIONS: dict[str, Ask] = {
    "price": price,
    "curve": credit_curve,
    "risk": risk,
    "optimize": optimize,
}


def sweep(
    firm: Firm,
    request: Request,
    vary: Mapping[str, Iterable[Any]],
    what: str,
    combine: str,
    maturities: Iterable[float | str] | None,
    read_files: Callable[[Firm], Firm] = lambda firm: firm,
) -> SweepResult:
    """Every run has the same seed, so differences between runs are smoother than their errors."""
    if not isinstance(vary, Mapping) or not vary:
        raise refuse("vary", None, "name a key and its values, as assets.volatility=0.1,0.2,0.3")
    ask = _question(what, maturities)
    settings = _combinations(
        {key: _values(firm, key, values) for key, values in vary.items()}, combine
    )

    runs: list[Run] = []

    def report(share: float) -> None:
        if request.progress:
            request.progress((len(runs) + share) / len(settings))

    def case(inputs: dict[str, Any]) -> Case:
        try:
            return inputs, read_files(edited(firm, inputs))
        except InputError as error:
            return inputs, error

    spread: Spread = map
    own = replace(request, progress=report)
    if request.spread and len(settings) > 1:
        spread, own = request.spread, replace(request, progress=None, spread=None, threads=1)
    report(0.0)
    for run in spread(partial(_run, ask, own), map(case, settings)):
        runs.append(run)
        report(0.0)
    if firm.equity or firm.source or any(key.startswith("equity.") for key in vary):
        runs = _remarking_on_bad_news(runs)
    return SweepResult(name=firm.name, what=what, varied=tuple(vary), runs=tuple(runs))


def _run(ask: Ask, request: Request, case: Case) -> Run:
    inputs, firm = case
    if isinstance(firm, InputError):
        return Run(inputs, "refused", str(firm), None)
    try:
        result = ask(firm, request)
    except InputError as error:
        return Run(inputs, "refused", str(error), None)
    return Run(inputs, "ok" if result.complete else "incomplete", _message(result), result)


def _remarking_on_bad_news(runs: list[Run]) -> list[Run]:
    """Each run is set beside the one that differs only by the next better value of one key."""
    lines: dict[tuple[str, str], list[tuple[float, int]]] = defaultdict(list)
    for place, run in enumerate(runs):
        for key, value in run.inputs.items():
            sign = bad_direction(key)
            if sign and run.result and value is not None:
                others = repr([item for item in run.inputs.items() if item[0] != key])
                lines[key, others].append((sign * parse_number(value), place))
    remarked = list(runs)
    for (key, _), line in lines.items():
        for (_, better), (_, worse) in itertools.pairwise(sorted(line)):
            before, after = _risks(runs[better]), _risks(runs[worse])
            if before and after and (reason := next(filter(None, why_safer(before, after)), "")):
                said = f"Beside {key}={runs[better].inputs[key]}: {reason}"
                message = f"{remarked[worse].message} {said}".strip()
                remarked[worse] = replace(runs[worse], message=message)
    return remarked


def _risks(run: Run) -> dict[str, list[Any]]:
    """As columns, with an entry for each claim or point."""
    result = run.result
    if result is None or result.assets is None or isinstance(result, OptimizeResult | RiskResult):
        return {}
    rows = [row for row in result.rows() if "default_probability" in row]
    names = [f"{figure}{end}" for figure in RISKS for end in ("", "_error")]
    columns = {name: [row.get(name) for row in rows] for name in names}
    return columns | {"asset_volatility": [result.assets.volatility] * len(rows)}


def optimize_over(firm: Firm, request: Request, maturities: Iterable[object]) -> SweepResult:
    """Every debt takes each maturity in turn. "perpetual", or infinity, is no maturity."""
    if isinstance(maturities, str) or not isinstance(maturities, Iterable):
        raise refuse("maturities", maturities, 'must be a list, such as [1, 5, "perpetual"]')
    listed = list(maturities)
    dated = [m for m in listed if m not in (PERPETUAL, math.inf)]
    terms: list[float | None] = [*checked_maturities(dated)] if dated or not listed else []
    if len(dated) < len(listed):
        if firm.leverage.policy != "rolled":
            raise refuse("maturities", PERPETUAL, 'this needs leverage.policy = "rolled"')
        terms.append(None)
    check_key(firm, "debt.1.maturity")
    vary = {f"debt.{debt.name}.maturity": terms for debt in firm.debt}
    result = sweep(firm, request, vary, "optimize", "step", None)
    runs = (
        replace(run, inputs={"maturity": term or PERPETUAL})
        for run, term in zip(result.runs, terms, strict=True)
    )
    return replace(result, varied=("maturity",), runs=tuple(runs))


def _message(result: FirmResult) -> str:
    disagrees = result.verification is not None and not result.verification.agrees
    return " ".join([*(["The second opinion disagrees."] if disagrees else []), *result.warnings])


def _question(what: str, maturities: Iterable[float | str] | None) -> Ask:
    if not isinstance(what, str) or what not in _QUESTIONS:
        raise refuse("what", what, f"must be one of {', '.join(_QUESTIONS)}")
    if maturities is None:
        return _QUESTIONS[what]
    if what != "curve":
        raise refuse(
            "maturities", None, 'these belong to a curve; set what to "curve", or leave them out'
        )
    terms = checked_maturities(maturities)
    return partial(credit_curve, maturities=terms)


def _values(firm: Firm, key: str, values: Iterable[Any]) -> list[Any]:
    check_key(firm, key)
    listed = list(values) if np.iterable(values) and not isinstance(values, str | Mapping) else []
    if not listed:
        raise refuse(key, values, "give a list of one or more values to vary it over")
    listed = [value.item() if isinstance(value, np.generic) else value for value in listed]
    for value in listed:
        if isinstance(value, float) and not math.isfinite(value):
            raise refuse(key, value, "must be a finite number; take it out of the values")
    return listed


def _combinations(vary: dict[str, list[Any]], combine: str) -> list[dict[str, Any]]:
    counts = [len(values) for values in vary.values()]
    if (math.prod(counts) if combine == "grid" else max(counts)) > _MOST_RUNS:
        raise refuse("vary", None, f"that is more than {_MOST_RUNS:,} runs; give fewer values")
    if combine == "alone":
        return [{key: value} for key, values in vary.items() for value in values]
    if combine not in ("grid", "step"):
        raise refuse("combine", combine, 'must be "grid", "step" or "alone"')
    if combine == "step" and len(set(counts)) > 1:
        given = ", ".join(f"{key} has {len(values)}" for key, values in vary.items())
        raise refuse("combine", combine, f"give every key the same number of values: {given}")
    rows = (itertools.product if combine == "grid" else zip)(*vary.values())
    return [dict(zip(vary, row, strict=True)) for row in rows]
