"""A firm's risk as tables for the terminal."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.analysis.risk.results import ClaimRisk, RiskResult, Sensitivity, Substitution
from debenture.report.tables.cells import Cells, figure, figures, table

_MARKET_RISK = {"value": "value", "volatility %": "volatility", "hedge ratio": "hedge_ratio"}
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
    yield table(
        {"claim": label, **figures(claim, _MARKET_RISK)} for label, claim in claims.values()
    )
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
        {"claim": label, **figures(claim, _MARKET_RISK), **_cells(claim, _RATE_RISK | _CREDIT_RISK)}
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


def _cells(claim: ClaimRisk, headings: dict[str, str]) -> Cells:
    return {h: figure(claim, f) for f, h in headings.items() if getattr(claim, f) is not None}


def _sensitivities(result: RiskResult, labels: dict[str, str]) -> Iterator[RenderableType]:
    rows: dict[str, Cells] = {}
    marks: dict[str, int] = {}
    unlisted: dict[str, list[str]] = {}
    for key, moved in result.sensitivities.items():
        found = {label: moved.claims[n] for n, label in labels.items() if n in moved.claims}
        reasons = {each.reason for each in found.values()}
        if all(each.value == 0 for each in found.values()):
            unlisted.setdefault("No claim measurably moves with", []).append(key)
        elif len(reasons) == 1 and all(s.value is None and s.below is None for s in found.values()):
            unlisted.setdefault(f"No sensitivity, since {reasons.pop()}", []).append(key)
        else:
            rows[key] = {label: _marked(each, marks) for label, each in found.items()}

    yield Text("Sensitivities: the change in value for each unit of an input, all others held:")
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


def _marked(found: Sensitivity, marks: dict[str, int]) -> str:
    text = figure(found)
    if found.below is not None:
        text = f"{figure(found, 'below')} | {figure(found, 'above')}"
    if not found.reason:
        return text
    lead = f"From {found.side} only" if found.side else "No single sensitivity"
    return f"{text} [{marks.setdefault(f'{lead}: {found.reason}', len(marks) + 1)}]"


def _substitution(found: Substitution) -> str:
    conflict = "shareholders gain from more volatility at the creditors' cost"
    if found.searched_to is None:
        return f"The errors are too large to tell whether {conflict}."
    searched = f"assets from {found.searched_from:.3g} to {found.searched_to:.3g} were searched"
    if not found.ranges:
        return f"At no value of the assets do {conflict} ({searched})."
    spans = (
        f"from {figure(span, 'low')} "
        + ("up" if span.high is None else f"to {figure(span, 'high')}")
        for span in found.ranges
    )
    return f"The {conflict} at assets {' and '.join(spans)} ({searched})."
