"""A sweep's figures against the key that takes most values, with a line for each other setting."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from debenture.analysis.results import (
    CurveResult,
    FirmResult,
    OptimizeResult,
    PriceResult,
    Run,
    SweepResult,
)
from debenture.analysis.risk.results import RiskResult
from debenture.model.quantities import parse_years
from debenture.report.charts.curves import BANDS, with_error
from debenture.report.figures import COLOURS, DASHES, Chart, add_line, axes, colour_of, label

_MOST_CHARTS, _MOST_LINES = 8, 16
# By field: what it is called, its unit, and the scale to that unit.
_FIGURES = {
    "spread_bp": ("spread", "bp a year", 1),
    "cds_bp": ("CDS spread", "bp a year", 1),
    "default_probability": ("default probability", "%", 100),
    "value": ("value", "value", 1),
    "volatility": ("volatility", "%", 100),
    "effective_duration": ("effective duration", "years", 1),
    "hedge_ratio": ("hedge ratio", "shares of the equity", 1),
    "leverage": ("optimal leverage", "%", 100),
    "firm_value": ("firm's value at the optimum", "value", 1),
    "debt_capacity": ("debt capacity", "value", 1),
}


class _Reading(NamedTuple):
    subject: str
    field: str
    item: object
    years: float | None = None


def sweep_charts(result: SweepResult) -> list[Chart]:
    """Keys that were varied alone each get their own charts."""
    groups: dict[tuple[str, ...], list[Run]] = defaultdict(list)
    for run in result.runs:
        groups[tuple(run.inputs)].append(run)
    share = max(_MOST_CHARTS // len(groups), 2)
    return [chart for keys, runs in groups.items() for chart in _charts(keys, runs, share)]


def _charts(keys: Sequence[str], runs: list[Run], most: int) -> list[Chart]:
    counts = {key: len({str(run.inputs[key]) for run in runs}) for key in keys}
    across = max(keys, key=lambda key: counts[key])
    in_step = [
        key for key in keys if key != across and counts[across] == len(runs) and counts[key] > 1
    ]
    others = [key for key in keys if key != across and key not in in_step]
    first = next((run.result for run in runs if run.result), None)
    by_years = isinstance(first, CurveResult) and len(first.points) >= max(counts[across], 2)

    lines: dict[tuple[str, str], dict[str, dict[Any, object]]] = defaultdict(dict)
    for run in runs:
        for subject, field, item, years in _readings(run.result) if run.result else ():
            names = [f"{key} = {run.inputs[key]}" for key in (keys if by_years else others)]
            names += [f"{years:g} years"] if years and not by_years else []
            place = years if by_years else _place(run.inputs[across])
            lines[subject, field].setdefault(", ".join(names), {})[place] = item

    places = list(dict.fromkeys(_place(run.inputs[across]) for run in runs))
    is_numeric = not any(isinstance(place, str) for place in places)
    words = {p: p if isinstance(p, str) else f"{p:g}" for p in places}
    x_title = f"{across}, in step with {', '.join(in_step)}" if in_step else across
    charts: list[Chart] = []
    for (subject, field), named in lines.items():
        what, unit, scale = _FIGURES[field]
        figure = axes("years" if by_years else x_title, unit)
        if not (by_years or is_numeric):
            figure.update_xaxes(type="category", categoryarray=list(map(label, words.values())))
        for number, (name, items) in enumerate(list(named.items())[:_MOST_LINES]):
            x: list[Any] = list(items) if by_years else sorted(places) if is_numeric else places
            found = [
                with_error([items[at]], field) if at in items else ([None], [None]) for at in x
            ]
            values, errors = ([pair[side][0] for pair in found] for side in (0, 1))
            colour, dash = colour_of(number), DASHES[number // len(COLOURS)]
            x = x if by_years or is_numeric else list(words.values())
            add_line(figure, x, values, errors, name=name, colour=colour, dash=dash, scale=scale)
        title = f"{subject}: {what}" if subject else what[0].upper() + what[1:]
        if field == "default_probability" and first:
            title += f", {first.probabilities}"
        if len(named) > _MOST_LINES:
            title += f" (the first {_MOST_LINES} of {len(named)} lines)"
        charts.append(Chart(title, figure, "" if charts else _caption(runs, len(lines), most)))
    return charts[:most]


def _caption(runs: list[Run], charts: int, most: int) -> str:
    failed = sum(run.status != "ok" for run in runs)
    return (
        BANDS
        + f" {failed} of {len(runs)} runs were refused or incomplete." * bool(failed)
        + f" These are the first {most} of {charts} figures; the table has all." * (charts > most)
    )


def _place(value: Any) -> float | str:
    """A number, though it was typed as "40%" or "6m"; or else a word."""
    try:
        return str(value) if isinstance(value, bool) else float(parse_years(value))
    except (TypeError, ValueError):
        return "none" if value is None else str(value)


def _readings(result: FirmResult) -> Iterator[_Reading]:
    """Those that exist, the most telling first."""
    readings: list[_Reading] = []
    if isinstance(result, OptimizeResult):
        readings = [_Reading("", f, result) for f in ("leverage", "firm_value", "debt_capacity")]
        readings += [_Reading(name, "spread_bp", claim) for name, claim in result.claims.items()]
    elif isinstance(result, CurveResult):
        fields = ("spread_bp", "cds_bp", "default_probability")
        readings = [
            _Reading("", f, point, point.maturity) for f in fields for point in result.points
        ]
    elif isinstance(result, PriceResult | RiskResult):
        named: dict[str, object] = {**result.claims, **getattr(result, "contracts", {})}
        for left_over in ("default_costs", "tax_shield", "later_debt"):
            named.pop(left_over, None)
        fields = ("spread_bp", "cds_bp", "value")
        if isinstance(result, RiskResult):
            fields = ("volatility", "effective_duration", "hedge_ratio")
        readings = [_Reading(name, f, item) for f in fields for name, item in named.items()]
    return (r for r in readings if getattr(r.item, r.field, None) is not None)
