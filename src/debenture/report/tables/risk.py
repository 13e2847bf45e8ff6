"""A firm's risk as tables for the terminal."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.analysis.risk.results import ClaimRisk, RiskResult, Sensitivity, Substitution
from debenture.report.tables.cells import Cells, percent, table
from debenture.report.tables.digits import supported

_CREDIT_RISK = {"cs01": "CS01", "jump_to_default": "jump to\ndefault"}
_RATE_RISK = {
    "macaulay_duration": "Macaulay\nduration",
    "effective_duration": "effective\nduration",
    "convexity": "convexity",
    "effective_duration_barrier_held": "duration,\nbarrier held",
    "convexity_barrier_held": "convexity,\nbarrier held",
}
_MOST_COLUMNS = 5  # of claims, in one table of sensitivities


def risk_pieces(result: RiskResult) -> Iterator[RenderableType]:
    claims = _shown(result)
    yield table({"claim": label, **_market_risk(claim)} for label, claim in claims.values())
    for kind in (_RATE_RISK, _CREDIT_RISK):
        if rows := [
            {"claim": n, **cells} for n, c in claims.values() if (cells := _cells(c, kind))
        ]:
            yield table(rows)
    yield from _sensitivities(result, {name: label for name, (label, _) in claims.items()})
    if result.asset_substitution:
        yield Text(_substitution(result.asset_substitution))


def risk_rows(result: RiskResult) -> list[Cells]:
    """What a sweep shows of each run."""
    return [
        {"claim": label, **_market_risk(claim), **_cells(claim, _RATE_RISK | _CREDIT_RISK)}
        for label, claim in _shown(result).values()
        if claim.volatility is not None
        or claim.cs01 is not None
        or claim.unit == "bp"
        or label == "equity"
    ]


def _shown(result: RiskResult) -> dict[str, tuple[str, ClaimRisk]]:
    """Each claim with its label, but for a tax shield where there is no tax."""
    return {
        name: (f"{name} (bp)" if claim.unit == "bp" else name, claim)
        for name, claim in result.claims.items()
        if claim.value or name != "tax_shield"
    }


def _market_risk(claim: ClaimRisk) -> Cells:
    return {
        "value": supported(claim.value, claim.error),
        "volatility %": percent(claim.volatility, claim.volatility_error),
        "hedge ratio": supported(claim.hedge_ratio, claim.hedge_ratio_error),
    }


def _cells(claim: ClaimRisk, headings: dict[str, str]) -> Cells:
    return {
        heading: supported(getattr(claim, figure), getattr(claim, f"{figure}_error"))
        for figure, heading in headings.items()
        if getattr(claim, figure) is not None
    }


def _sensitivities(result: RiskResult, labels: dict[str, str]) -> Iterator[RenderableType]:
    rows: dict[str, Cells] = {}
    marks: dict[str, int] = {}
    unlisted: dict[str, list[str]] = {}
    for key, moved in result.sensitivities.items():
        slopes = {label: moved.claims[n] for n, label in labels.items() if n in moved.claims}
        reasons = {slope.reason for slope in slopes.values()}
        if all(slope.value == 0 for slope in slopes.values()):
            unlisted.setdefault("No claim measurably moves with", []).append(key)
        elif len(reasons) == 1 and all(
            s.value is None and s.below is None for s in slopes.values()
        ):
            unlisted.setdefault(f"No slope, since {reasons.pop()}", []).append(key)
        else:
            rows[key] = {label: _slope(slope, marks) for label, slope in slopes.items()}

    yield Text("Change in value for each unit of an input, with all the others held:")
    names = list(labels.values())
    for first in range(0, len(names), _MOST_COLUMNS):
        yield table(
            {"input": key, "at": f"{result.sensitivities[key].value:.4g}"}
            | {name: cells.get(name, "") for name in names[first : first + _MOST_COLUMNS]}
            for key, cells in rows.items()
        )
    for remark, mark in marks.items():
        yield Text(f"[{mark}] {remark}.")
    for heading, keys in unlisted.items():
        yield Text(f"{heading}: {', '.join(keys)}.")


def _slope(slope: Sensitivity, marks: dict[str, int]) -> str:
    text = supported(slope.value, slope.error)
    if slope.below is not None:
        below, above = (slope.below, slope.below_error), (slope.above, slope.above_error)
        text = f"{supported(*below)} | {supported(*above)}"
    if not slope.reason:
        return text
    lead = f"From {slope.side} only" if slope.side else "No one slope"
    remark = f"{lead}: {slope.reason}"
    return f"{text} [{marks.setdefault(remark, len(marks) + 1)}]"


def _substitution(found: Substitution) -> str:
    conflict = "shareholders gain from more volatility at the creditors' cost"
    if found.searched_to is None:
        return f"The errors are too large to tell whether {conflict}."
    searched = f"assets from {found.searched_from:.3g} to {found.searched_to:.3g} were searched"
    if not found.ranges:
        return f"At no value of the assets do {conflict} ({searched})."
    spans = (
        f"from {supported(span.low, span.low_error)} "
        + ("up" if span.high is None else f"to {supported(span.high, span.high_error)}")
        for span in found.ranges
    )
    return f"The {conflict} at assets {' and '.join(spans)} ({searched})."
