"""Spreads and default probabilities by maturity, with the market's quotes."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from debenture.analysis.report import FirmReport
from debenture.analysis.results import CurvePoint, CurveResult, DatedBondValue, StandardCdsValue
from debenture.report.figures import Chart, add_line, add_points, axes, colour_of

BANDS = "Each band is a 95% bound on numerical error, and is often thinner than its line."


def column(items: Sequence[object], field: str) -> list[Any]:
    return [getattr(item, field) for item in items]


def with_error(items: Sequence[object], field: str) -> tuple[list[Any], list[Any]]:
    return column(items, field), column(items, "error" if field == "value" else f"{field}_error")


def curve_charts(curves: Mapping[str, CurveResult]) -> list[Chart]:
    """One curve shows its bond and CDS spreads together. Several have a chart for each."""
    is_many = len(curves) > 1
    bonds, defaults = axes("years", "bp a year"), axes("years", "%")
    swaps = axes("years", "bp a year") if is_many else bonds
    for place, (name, curve) in enumerate(curves.items()):
        points, colour = curve.points, colour_of(place)
        years, own = column(points, "maturity"), name if is_many else ""
        spreads, pds = (with_error(points, f) for f in ("spread_bp", "default_probability"))
        add_line(bonds, years, *spreads, name=own or "zero-coupon bond", colour=colour)
        add_line(defaults, years, *pds, name=own, colour=colour, scale=100)
        colour = colour if is_many else colour_of(1)
        if any(point.cds_bp is not None for point in points):
            add_line(swaps, years, *with_error(points, "cds_bp"), name=own or "CDS", colour=colour)
        if quoted := [point for point in points if point.quote_bp is not None]:
            quotes = column(quoted, "maturity"), column(quoted, "quote_bp")
            add_points(swaps, *quotes, name=_of(own, "market CDS"), colour=colour)
    measure = next(iter(curves.values())).probabilities
    charts = [
        Chart("Spread of a zero-coupon bond" if is_many else "Credit spreads", bonds, BANDS),
        *([Chart("CDS spread", swaps)] if is_many else []),
        Chart(f"Cumulative default probability, {measure}", defaults),
    ]
    for chart in charts:
        chart.figure.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
    return charts


def report_curves(firms: Sequence[FirmReport]) -> list[Chart]:
    """With the quotes of dated contracts too, beside the model's figure on the same terms."""
    charts = curve_charts({firm.label: firm.curve for firm in firms})
    is_many = len(firms) > 1
    for place, firm in enumerate(firms):
        if firm.price is None:
            continue
        items = [*firm.price.claims.values(), *firm.price.contracts.values()]
        own, shown = firm.label * is_many, column(firm.curve.points, "quote_bp")
        on_curve = set(zip(column(firm.curve.points, "maturity"), shown, strict=True))
        plain = [
            item
            for item in items
            if isinstance(item, CurvePoint) and (item.maturity, item.quote_bp) not in on_curve
        ]
        swaps = [item for item in items if isinstance(item, StandardCdsValue)]
        bonds = [item for item in items if isinstance(item, DatedBondValue)]
        for kind, group, quote, model, is_swap in (
            ("other CDS", plain, "quote_bp", "cds_bp", True),
            ("standard CDS", swaps, "quote_bp", "quoted_spread_bp", True),
            ("Z-spread", bonds, "quote_z_spread_bp", "z_spread_bp", False),
        ):
            quoted = [item for item in group if getattr(item, quote) is not None]
            figure = charts[is_many and is_swap].figure
            colour = colour_of(place if is_many else 2 + is_swap)
            years = [_years(item, firm.firm.date) for item in quoted]
            add_quotes(figure, years, quoted, quote, model, _of(own, kind), colour)
    return [chart for chart in charts if chart.figure.data]


def add_quotes(
    figure: go.Figure,
    x: Sequence[Any],
    items: Sequence[object],
    quote: str,
    model: str,
    name: str,
    colour: str,
) -> None:
    if items:
        ours = with_error(items, model)
        add_points(figure, x, *ours, name=f"{name}, model", colour=colour, symbol="circle")
        add_points(figure, x, column(items, quote), name=f"{name}, market", colour=colour)


def _years(item: Any, today: datetime.date | None) -> float:
    if isinstance(item, DatedBondValue) and today:
        return (datetime.date.fromisoformat(item.maturity_date) - today).days / 365
    return float(item.maturity)


def _of(firm: str, what: str) -> str:
    return f"{firm}: {what}" if firm else what
