"""Issuers' bond spreads against maturity, with their curves and their CDS."""

from typing import Any

import numpy as np

from debenture.fitting.bond_sheet import BondSheet
from debenture.market.calendars import DAYS_A_YEAR
from debenture.portfolio.bonds.issuers import Issuer, cds_years
from debenture.portfolio.bonds.measures import Columns
from debenture.pricing.measures import BASIS_POINT
from debenture.report.figures import COLOURS, INK, Chart, add_line, add_points, axes, label

_MOST_PANELS = 10
_FAR = 4.0  # ranges between the first and last deciles, past which a spread is off the scale


def issuer_charts(sheet: BondSheet, found: Columns, issuers: list[Issuer]) -> list[Chart]:
    """Those with CDS or with the most bonds, after a view of all if there are too many to draw."""
    issuers = sorted(issuers, key=lambda each: (each.cds is None, -len(each.rows)))
    if 0 < len(issuers) <= _MOST_PANELS:
        return [_panel(sheet, found, each) for each in issuers]
    rows = np.array([row for each in issuers for row in each.rows], int)
    spreads, cheap = axes("years to maturity", "bp a year"), axes("years to maturity", "bp")
    values = np.where(np.isnan(found["oas_bp"]), found["z_spread_bp"], found["oas_bp"])
    for figure, column in ((spreads, values), (cheap, found["cheap_bp"])):
        marks = _marks(sheet, rows, column)
        add_points(figure, **marks, marker={"size": 4, "color": COLOURS[0], "opacity": 0.45})
    caption = "The issuers with the most bonds follow. --issuer draws any other."
    title = f"All {len(issuers):,} issuers{_framed(spreads, values[rows])}"
    charts = [Chart(title, spreads, caption)]
    if np.isfinite(found["cheap_bp"][rows]).any():
        charts.append(Chart("Cheap (+) or rich (−) to the issuer's other bonds", cheap))
    return charts + [_panel(sheet, found, each) for each in issuers[:_MOST_PANELS]]


def _panel(sheet: BondSheet, found: Columns, issuer: Issuer) -> Chart:
    figure, rows = axes("years to maturity", "bp a year"), issuer.rows
    is_adjusted = np.isfinite(found["oas_bp"][rows])
    is_aside = is_adjusted & ~np.isin(rows, issuer.curve.rows if issuer.curve else rows)
    for own, column, name, symbol, colour in (
        (rows[~is_adjusted], "z_spread_bp", "Z-spread, terms missing", "circle-open", COLOURS[-1]),
        (rows[is_adjusted & ~is_aside], "oas_bp", "OAS", "circle", COLOURS[0]),
        (rows[is_aside], "oas_bp", "OAS, kept out of the curve", "circle-open", COLOURS[0]),
    ):
        if len(own):
            marker = {"size": 7, "color": colour, "symbol": symbol, "opacity": 0.75}
            add_points(figure, **_marks(sheet, own, found[column]), name=name, marker=marker)
    shown = np.where(is_adjusted, found["oas_bp"][rows], found["z_spread_bp"][rows])
    if curve := issuer.curve:
        spreads = curve.spreads(issuer.rates) / BASIS_POINT
        name = f"curve, for a coupon of {100 * curve.coupon:.3g}%"
        add_line(figure, curve.years.round(2), spreads, name=name, colour=INK, mode="lines")
    if cds := issuer.cds:
        quotes = cds.quotes.spreads / BASIS_POINT
        add_line(figure, cds_years(cds), quotes, name="CDS", colour=COLOURS[1], dash="dash")
        shown = np.append(shown, quotes)
    return Chart(issuer.name + _framed(figure, shown), figure.update_xaxes(rangemode="tozero"))


def _marks(sheet: BondSheet, rows: Any, values: Any) -> dict[str, Any]:
    names = zip(sheet.issuers[rows], sheet.coupons[rows], sheet.maturities[rows], strict=True)
    return {
        "x": ((sheet.maturities - sheet.dates)[rows].astype(int) / DAYS_A_YEAR).round(2).tolist(),
        "y": values[rows],
        "text": [label(f"{name} {100 * coupon:.4g}% {day}") for name, coupon, day in names],
        "hovertemplate": "%{text}: %{y:,.1f} bp<extra></extra>",
    }


def _framed(figure: Any, spreads: Any) -> str:
    """Keeps a wild quote from flattening the rest, and says how many it has cut off."""
    if len(spreads) < 8:
        return ""
    low, high = np.sort(spreads)[[cut := max(len(spreads) // 10, 1), -1 - cut]]
    reach = _FAR * max(high - low, 25)
    near = spreads[(spreads > low - reach) & (spreads < high + reach)]
    if len(near) == len(spreads):
        return ""
    margin = 0.08 * np.ptp(near) + 1
    figure.update_yaxes(range=[near.min() - margin, near.max() + margin])
    return f" ({len(spreads) - len(near)} off the scale)"
