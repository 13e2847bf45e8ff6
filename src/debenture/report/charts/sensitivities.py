"""The inputs that move a claim most."""

from debenture.analysis.risk.results import RiskResult
from debenture.report.figures import Chart, bars
from debenture.report.tables.digits import brief, supported

_RISE, _MOST_INPUTS, _MOST_CLAIMS = 0.01, 8, 2
_LEFT_OVER = ("default_costs", "tax_shield", "later_debt", "equity")


def sensitivity_charts(result: RiskResult, firm: str = "") -> list[Chart]:
    """For the largest debts, options and contracts, and for the equity if there is room."""
    own = [name for name in result.claims if name not in _LEFT_OVER]
    own.sort(key=lambda name: -abs(result.claims[name].value))
    charts = (_chart(result, name, firm) for name in [*own, *({"equity"} & result.claims.keys())])
    return list(filter(None, charts))[:_MOST_CLAIMS]


def _chart(result: RiskResult, claim: str, firm: str) -> Chart | None:
    effects, unranked = [], []
    for key, moved in result.sensitivities.items():
        sensitivity, rise = moved.claims.get(claim), _RISE * abs(moved.value)
        if sensitivity is None or not rise:
            continue
        value, error = sensitivity.value, sensitivity.error
        if value is None:  # at a corner, the sensitivity for a rise
            value, error = sensitivity.above, sensitivity.above_error
        if value is None:
            unranked += [] if isinstance(moved.value, int) else [key]
        elif abs(value) > (error or 0.0):
            effects.append((key, value * rise, (error or 0.0) * rise))
    if not effects:
        return None
    effects = sorted(effects, key=lambda effect: -abs(effect[1]))[:_MOST_INPUTS]
    _, values, errors = zip(*effects, strict=True)
    names = [f"{key}: {'+' * (value > 0)}{brief(value, error)}" for key, value, error in effects]
    found = result.claims[claim]
    what, unit = ("spread", " bp") if found.unit == "bp" else ("value", "")
    caption = (
        f"The first-order change in a {what} of {supported(found.value, found.error)}{unit}, as "
        "each input rises by 1% of itself. All others are held, solved ones too. Inputs at 0, "
        "and those with no measurable effect, are left out."
    )
    caption += f" There is no sensitivity to {', '.join(unranked)}." if unranked else ""
    figure = bars(f"change in {what}{unit and ' (bp)'} for a rise of 1%", names, values, errors)
    return Chart(f"{firm}: {claim}" if firm else f"What moves “{claim}”", figure, caption)
