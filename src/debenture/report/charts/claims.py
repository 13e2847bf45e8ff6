"""What each claim is worth."""

import numpy as np

from debenture.analysis.results import CdsResult, CurvePoint, PriceResult, Value
from debenture.report.charts.curves import with_error
from debenture.report.figures import Chart, add_points, axes, bars, colour_of
from debenture.report.tables.digits import supported


def claim_charts(result: PriceResult) -> list[Chart]:
    claims = {name: claim for name, claim in result.claims.items() if claim.value}
    contracts = {n: c for n, c in result.contracts.items() if isinstance(c, Value)}
    swaps = {n: c for n, c in result.contracts.items() if isinstance(c, CurvePoint) and c.cds_bp}
    charts = []
    for title, unit, named, field in (
        ("What each claim is worth", "value", claims, "value"),
        ("What each contract is worth", "value", contracts, "value"),
        ("CDS spreads", "bp a year", swaps, "cds_bp"),
    ):
        values, errors = with_error(list(named.values()), field)
        names = [f"{n}: {supported(v, e)}" for n, v, e in zip(named, values, errors, strict=True)]
        charts += [Chart(title, bars(unit, names, values, errors))] if named else []
    return charts


def swap_charts(result: CdsResult) -> list[Chart]:
    """Each spread once, since many contracts may share their terms."""
    points = sorted(
        set(zip(result.maturity_date.tolist(), result.cds_bp, result.cds_bp_error, strict=True))
    )
    figure = axes("maturity", "bp a year")
    dates, spreads, errors = np.array(points, dtype=object).reshape(-1, 3).T
    add_points(figure, dates, spreads, errors, colour=colour_of(0), symbol="circle")
    return [Chart("Par spread of each standard CDS", figure)]
