"""Each fit beside the data that it was fitted to."""

from collections.abc import Sequence
from typing import Any

from debenture.fitting.equity.results import EquityFit
from debenture.fitting.intensity.results import IntensityFit
from debenture.fitting.quotes.results import BondFit, CdsFit, CdsFits, DefaultsFit, RatesFit
from debenture.fitting.results import FitResult
from debenture.report.charts.curves import BANDS, add_quotes, column, with_error
from debenture.report.figures import (
    COLOURS,
    INK,
    Chart,
    add_line,
    add_points,
    axes,
    colour_of,
    label,
)


def fit_charts(result: FitResult) -> list[Chart]:
    match result:
        case CdsFit():
            return _cds(result)
        case BondFit():
            return _bonds(result)
        case DefaultsFit():
            return _defaults(result)
        case IntensityFit():
            return _intensity(result)
        case RatesFit():
            return _rate_curve(result) if result.points else _rate_history(result)
    assert isinstance(result, EquityFit)
    return _equity(result)


def _cds(result: CdsFit) -> list[Chart]:
    points, spreads, pds = result.points, axes("years", "bp a year"), axes("years", "%")
    years = column(points, "maturity")
    add_line(spreads, years, *with_error(points, "cds_bp"), name="model")
    add_points(spreads, years, column(points, "quote_bp"), name="market")
    add_line(pds, years, *with_error(points, "default_probability"), scale=100)
    return [
        Chart("CDS spreads", spreads, BANDS),
        Chart("Cumulative default probability, risk-neutral", pds),
    ]


def cds_curve_charts(result: CdsFits) -> list[Chart]:
    """The last day's curves, with the widest named; and the history of the quotes near 5 years."""
    fitted = ([row for row in rows if row["cds_bp"] is not None] for rows in result._curves)
    curves = [sorted(rows, key=lambda row: row["maturity"]) for rows in fitted if rows]
    if not curves:
        return []
    middles = [min(rows, key=lambda row: abs(row["maturity"] - 5)) for rows in curves]
    last = max(row["date"] or "" for row in middles)
    order = sorted(range(len(curves)), key=lambda at: -middles[at]["quote_bp"])
    latest = [curves[at] for at in order if (middles[at]["date"] or "") == last]
    day = f" on {last}" * bool(last)
    charts = [
        _firms_lines(f"CDS spreads{day}", latest, "maturity", "cds_bp"),
        _firms_lines(
            "Default probability, risk-neutral", latest, "maturity", "default_probability"
        ),
    ]
    histories: dict[str, list[Any]] = {rows[0]["firm"]: [] for rows in latest}
    for row in sorted(middles, key=lambda row: row["date"] or ""):
        histories.setdefault(row["firm"], []).append(row)
    if len({row["date"] for row in middles} - {None}) > 1:
        lines = list(histories.values())
        charts.append(_firms_lines("The quote nearest 5 years", lines, "date", "quote_bp"))
    return charts


def _firms_lines(title: str, lines: list[list[Any]], x: str, y: str) -> Chart:
    """The first few have colours and names. The rest are grey, and named on hovering."""
    count, scale = len(COLOURS) - 1, 1 if y.endswith("bp") else 100
    is_log = len(lines) > count
    unit = ("bp a year" if scale == 1 else "%") + ", log scale" * is_log
    figure = axes("years" * (x == "maturity"), unit, log_y=is_log)
    gap: dict[str, Any] = {}
    if rest := [row for rows in lines[count:] for row in (*rows, gap)]:
        add_line(
            figure,
            [row.get(x) for row in rest],
            [row.get(y) for row in rest],
            name=f"{len(lines) - count} tighter",
            scale=scale,
            line={"width": 0.7, "color": "#b8c0c8"},
            text=[label(row.get("firm")) for row in rest],
            hovertemplate="%{text}: %{y:,.4~g}<extra></extra>",
        )
        figure.update_yaxes(dtick="D2", tickformat="~g")
    for place, rows in enumerate(lines[:count]):
        style: dict[str, Any] = {"name": rows[0]["firm"] or "", "colour": colour_of(place)}
        add_line(figure, [row[x] for row in rows], [row[y] for row in rows], scale=scale, **style)
    return Chart(title, figure)


def _bonds(result: BondFit) -> list[Chart]:
    bonds, spreads = result.bonds, axes("maturity", "bp a year")
    dates = column(bonds, "maturity_date")
    add_quotes(spreads, dates, bonds, "quote_z_spread_bp", "z_spread_bp", "Z-spread", colour_of(0))
    return [Chart("The bonds' spreads", spreads), _residuals("maturity", dates, bonds)]


def _defaults(result: DefaultsFit) -> list[Chart]:
    pds, implied = axes("years", "%, log scale", log_y=True), axes("years", "% a year")
    for place, rating in enumerate(result.ratings):
        points, colour, name = rating.points, colour_of(place), rating.rating or "model"
        years = column(points, "years")
        for figure, model, quote in (
            (pds, "default_probability", "default_rate"),
            (implied, "implied_volatility", "quote_implied_volatility"),
        ):
            style: dict[str, Any] = {"colour": colour, "scale": 100, "name": name}
            add_line(figure, years, *with_error(points, model), mode="lines", **style)
            add_points(figure, years, column(points, quote), showlegend=False, **style)
    pds.update_yaxes(dtick=1, tickformat="~g")
    return [
        Chart("Default rates: fitted lines, observed marks", pds),
        Chart("The asset volatility that each rate implies", implied),
    ]


def _rate_curve(result: RatesFit) -> list[Chart]:
    points, rates = result.points, axes("years", "% a year")
    years = column(points, "maturity")
    add_line(rates, years, column(points, "zero_rate"), name="model", scale=100)
    add_points(rates, years, column(points, "quote_zero_rate"), name="market", scale=100)
    return [Chart("Zero rates", rates), _residuals("years", years, points)]


def _rate_history(result: RatesFit) -> list[Chart]:
    steps, rates, shocks = result.steps, axes("", "% a year"), axes("", "bp")
    dates = column(steps, "date")
    add_line(rates, dates, column(steps, "rate"), scale=100)
    residuals = [step.rate - step.expected for step in steps]
    add_line(shocks, dates, residuals, scale=1e4, line={"width": 1, "color": colour_of(1)})
    return [Chart("The short rate", rates), Chart("Each rate less what the model expected", shocks)]


def _intensity(result: IntensityFit) -> list[Chart]:
    days = result.history
    spreads, hazards = axes("", "bp a year"), axes("", "% a year")
    signals, shocks = axes("", "log of the price over its average"), axes("", "bp")
    dates, used = column(days, "date"), [day for day in days if day.residual_bp is not None]
    add_line(spreads, dates, column(days, "quote_bp"), colour=INK)
    add_line(hazards, dates, column(days, "hazard"), scale=100)
    add_line(signals, dates, column(days, "signal"), colour=colour_of(2))
    thin = {"width": 1, "color": colour_of(1)}
    add_line(shocks, column(used, "date"), column(used, "residual_bp"), line=thin)
    return [
        Chart("The 5-year CDS spread", spreads),
        Chart("The hazard rate that gives each quote", hazards),
        Chart("The equity signal", signals),
        Chart("The model's move less the market's", shocks, "Given the share's move in each step."),
    ]


def _residuals(x_title: str, x: list[Any], items: Sequence[object]) -> Chart:
    figure = axes(x_title, "bp")
    add_points(figure, x, column(items, "residual_bp"), colour=colour_of(1), symbol="circle")
    return Chart("The model less the market", figure.update_yaxes(rangemode="tozero"))


def _equity(result: EquityFit) -> list[Chart]:
    days = result.history
    dates = column(days, "date")
    assets, equity = axes("", "value"), axes("", "value")
    distance, pds = axes("", "standard deviations"), axes("", "%")
    add_line(assets, dates, *with_error(days, "asset_value"), name="assets")
    add_line(assets, dates, column(days, "debt"), name="debt", colour=INK, dash="dash")
    add_line(equity, dates, column(days, "equity"), colour=colour_of(2))
    add_line(distance, dates, *with_error(days, "distance_to_default"))
    add_line(pds, dates, *with_error(days, "default_probability"), colour=colour_of(1), scale=100)
    pds.update_yaxes(rangemode="nonnegative")
    horizon = f"{result.horizon:g} year{'s' * (result.horizon != 1)}"
    return [
        Chart("The equity's market value", equity),
        Chart("The fitted assets", assets, "Each band is a 95% bound on sampling error."),
        Chart("Distance to default", distance),
        Chart(f"Default probability within {horizon}, {result.probabilities}", pds),
    ]
