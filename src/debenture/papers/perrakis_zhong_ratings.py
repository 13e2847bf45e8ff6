"""Perrakis and Zhong's fits to Moody's default rates, which they plot but do not print."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from debenture.analysis.results import CurveResult
from debenture.errors import refuse
from debenture.fitting.market import DefaultRates
from debenture.fitting.quotes.default_rates import (
    LEVERAGES,
    fit_default_rates,
    grade_of,
    implied_by_rates,
    rated_firm,
)
from debenture.fitting.quotes.results import FittedRating
from debenture.model.edits import edited
from debenture.numerics.arrays import Floats
from debenture.papers.paper import (
    Curve,
    Figure,
    Number,
    Numbers,
    Points,
    Row,
    Table,
    curve_of,
    field_of,
    panels,
    printed_rows,
)

_RATINGS = ("Aa", "A", "Baa", "Ba")
_DRIFT, _FITTED_YEARS, _DRAWN_YEARS = 0.06, 10, 20
_PROBABILITY, _VOLATILITY = "default_probability", "implied_volatility"


class Record(NamedTuple):
    """One rating's default rates, their implied volatilities, and the fit to them."""

    years: Floats
    rates: Floats
    volatilities: Floats
    fit: FittedRating


class History(NamedTuple):
    name: str
    records: dict[str, Record]  # by Moody's rating
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, table: DefaultRates, name: str) -> "History":
        labels = {grade_of(label): label for label in reversed(table.ratings)}
        labels |= {label.casefold(): label for label in table.ratings}
        records = {}
        warnings: list[str] = []
        for rating in _RATINGS:
            if (label := labels.get(rating.casefold()) or labels.get(grade_of(rating))) is None:
                remedy = f"has no rating like {rating}; give a table with AA, A, BBB and BB"
                raise refuse("defaults", name, remedy)
            fitted = fit_default_rates(table, {}, label, _DRIFT, _FITTED_YEARS)
            (fit,) = fitted.ratings
            warnings += fitted.warnings
            rates = table.rates[table.ratings.index(label)]
            kept = (table.years <= _DRAWN_YEARS) & (rates > 0) & (rates < 1)
            years, rates = table.years[kept], rates[kept]
            implied = implied_by_rates(rated_firm(label, fit.leverage, _DRIFT), years, rates)
            kept = np.isfinite(implied)
            records[rating] = Record(years[kept], rates[kept], implied[kept], fit)
        return cls(name, records, tuple(dict.fromkeys(warnings)))


def source(history: History | None) -> str:
    start = (
        "Tables 2 and 3 and Figures 10 to 12 rest on Moody's default rates, which are not printed"
    )
    if history is None:
        return (
            f"{start}. The figures show only the model at Table 3's fits. To draw and fit other "
            "rates, such as S&P's, give their table with --defaults."
        )
    return (
        f"{start}. Ours are from {history.name} instead, so they are not comparable. Our fit does "
        "not hold the elasticity to whole numbers, and our sums are ten times the mean error."
    )


def in_percent(curve: CurveResult, name: str) -> Points:
    return [
        (point.maturity, None if getattr(point, name) is None else field_of(point, name).times(100))
        for point in curve.points
    ]


def tables(history: History | None) -> list[Table]:
    def compute(row: Row) -> Numbers:
        if history is None:
            return {}
        years, _, implied, fit = history.records[row["rating"]]
        flat = np.abs(implied - implied.mean())[years <= _FITTED_YEARS].mean()
        found = {
            "average_implied_vol_pct": round(100 * implied.mean(), 2),
            "fitted_beta": round(fit.elasticity, 1),
            "fitted_sigma0_pct": round(100 * fit.volatility, 1),
            "sum_abs_iv_error_cev": round(_FITTED_YEARS * fit.misfit, 4),
            "sum_abs_iv_error_flat": round(_FITTED_YEARS * flat, 4),
        }
        return {name: Number(float(value), None) for name, value in found.items()}

    data = f"; ours from {history.name}" if history else ""
    return [
        Table(name, f"{title} Moody's default rates{data}", compute, is_comparable=False)
        for name, title in (("Table 2", "volatilities implied by"), ("Table 3", "fits to"))
    ]


def _model(rating: str, elasticity: float, volatility: float, name: str) -> Points:
    firm = rated_firm(rating, LEVERAGES[grade_of(rating)], _DRIFT)
    firm = edited(firm, {"assets.elasticity": elasticity, "assets.volatility": volatility})
    return in_percent(curve_of(firm, tuple(range(1, _DRAWN_YEARS + 1)), real_world=True), name)


def _printed_fits(rating: str, name: str) -> list[tuple[str, Curve]]:
    return [
        (row["period"], Curve(rating, partial(_model, rating, *fit, name)))
        for row in printed_rows("perrakis-zhong")
        if row["table"] == "Table 3" and row["rating"] == rating
        for fit in [(float(row["fitted_beta"]), float(row["fitted_sigma0_pct"]) / 100)]
    ]


def _observed(years: Floats, values: Floats) -> Points:
    return [
        (x, Number(100 * y, None)) for x, y in zip(years.tolist(), values.tolist(), strict=True)
    ]


def figures(history: History | None) -> Iterator[Figure]:
    def by_rating(name: str) -> list[Curve]:
        if history:
            return [
                Curve(r, partial(_observed, years, rates if name == _PROBABILITY else implied))
                for r, (years, rates, implied, _) in history.records.items()
            ]
        fits = (fit for rating in _RATINGS for fit in _printed_fits(rating, name))
        return [curve._replace(variant=period) for period, curve in fits]

    def one_rating(rating: str) -> list[Curve]:
        fits = _printed_fits(rating, _VOLATILITY)
        curves = [curve._replace(name=f"printed fit, {period}") for period, curve in fits]
        if history:
            years, _, implied, fit = history.records[rating]
            ours = partial(_model, rating, fit.elasticity, fit.volatility, _VOLATILITY)
            curves += [
                Curve(history.name, partial(_observed, years, implied)),
                Curve("their average", partial(_observed, years, 0 * years + implied.mean())),
                Curve("our fit to them", ours),
            ]
        return curves

    caption = (
        f"The default rates are those of {history.name}, not the paper's, which are Moody's."
        if history
        else "The model at Table 3's printed fits. The paper draws Moody's rates, which we lack."
    )
    volatility = "implied volatility, %"
    # An image has no caption, so the axis names the source too.
    years = f"years (default rates from {history.name})" if history else "years (model only)"
    for name, title, y_title, field in (
        ("Figure 10", "cumulative default rates", "default probability, %", _PROBABILITY),
        ("Figure 11", "the volatilities that they imply", volatility, _VOLATILITY),
    ):
        yield Figure(name, title, years, y_title, by_rating(field), caption)
    for name, r in panels(12, _RATINGS):
        yield Figure(name, f"the CEV fit for {r}", years, volatility, one_rating(r), caption)
