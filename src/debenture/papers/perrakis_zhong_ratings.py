"""Perrakis and Zhong's fits to Moody's default rates, which they plot but do not print."""

import hashlib
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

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
    Difference,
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
_PERIOD = "1983-2008"
# Moody's rates are not ours to ship, so they are known by the digest of all eighty.
_DIGEST = "9e5da7378955d4d9da4252497ed55771b19a7b8f877dde38165a9bd6044f05e0"
_ELASTICITY, _LEVEL, _ERROR = "fitted_beta", "fitted_sigma0_pct", "sum_abs_iv_error_cev"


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

    @property
    def is_papers(self) -> bool:
        """Whether the rates are Moody's for 1983 to 2008, at each of the years 1 to 20."""
        records, years = self.records.values(), np.arange(1, _DRAWN_YEARS + 1)
        text = " ".join(f"{rate:.5f}" for record in records for rate in record.rates)
        is_yearly = all(np.array_equal(record.years, years) for record in records)
        return is_yearly and hashlib.sha256(text.encode()).hexdigest() == _DIGEST


def source(history: History | None) -> str:
    start = (
        "Tables 2 and 3 and Figures 10 to 12 rest on Moody's default rates, which are not printed"
    )
    if history is None:
        return (
            f"{start}. The figures show only the model at Table 3's fits. To draw and fit other "
            "rates, such as S&P's, give their table with --defaults."
        )
    if history.is_papers:
        return (
            f"{start}. {history.name} has those of {_PERIOD}, so these rows are compared. In "
            "Table 3 ours are the best whole elasticity, the best volatility at the printed "
            "elasticity, and the error of the printed fit. The other period's rows have no data."
        )
    return (
        f"{start}. Ours are from {history.name}, which is not Moody's table of {_PERIOD} by letter "
        "rating for years 1 to 20, so they are not comparable. Our fit does not hold the "
        "elasticity to whole numbers, and our sums are ten times the mean error."
    )


def in_percent(curve: CurveResult, name: str) -> Points:
    return [
        (point.maturity, None if getattr(point, name) is None else field_of(point, name).times(100))
        for point in curve.points
    ]


def tables(history: History | None) -> list[Table]:
    def is_comparable(row: Row) -> bool:
        return history is not None and history.is_papers and row["period"] == _PERIOD

    def compute(row: Row) -> Numbers:
        if history is None or (history.is_papers and not is_comparable(row)):
            return {}
        years, _, implied, fit = record = history.records[row["rating"]]
        fitted = implied[years <= _FITTED_YEARS]
        found = {
            "average_implied_vol_pct": (100 * implied.mean(), 2),
            _ELASTICITY: (fit.elasticity, 1),
            _LEVEL: (100 * fit.volatility, 1),
            _ERROR: (_FITTED_YEARS * fit.misfit, 4),
            "sum_abs_iv_error_flat": (_FITTED_YEARS * np.abs(fitted - fitted.mean()).mean(), 4),
        }
        if not is_comparable(row):
            return {
                key: Number(round(float(x), digits), None) for key, (x, digits) in found.items()
            }
        numbers = {key: Number(float(x)) for key, (x, _) in found.items()}
        return numbers | (_papers_fit(row, record) if row[_ELASTICITY] else {})

    data = f"; ours from {history.name}" if history else ""
    return [
        Table(
            name,
            f"{title} Moody's default rates{data}",
            compute,
            rounding=1,
            is_comparable=is_comparable,
            roundings={_ELASTICITY: 0.0, _LEVEL: 0.1},  # a whole number, and 8 for 8.0
        )
        for name, title in (("Table 2", "volatilities implied by"), ("Table 3", "fits to"))
    ]


def _papers_fit(row: Row, record: Record) -> Numbers:
    """Each column takes the printed ones before it as given, so that one gap is counted once."""

    def error(volatility: float, elasticity: float) -> float:
        points = _model(row["rating"], elasticity, volatility, _VOLATILITY, _FITTED_YEARS)
        model = np.array([y.value / 100 if y else 0.0 for _, y in points])
        return float(np.abs(model - record.volatilities[:_FITTED_YEARS]).sum())

    printed, fit = float(row[_ELASTICITY]), record.fit
    bounds = 0.7 * fit.volatility, 1.3 * fit.volatility
    best = {
        beta: minimize_scalar(error, bounds=bounds, args=(beta,), options={"xatol": 2e-5})
        for beta in {printed, float(np.floor(fit.elasticity)), float(np.ceil(fit.elasticity))}
    }
    return {
        _ELASTICITY: Number(min(best, key=lambda beta: best[beta].fun)),
        _LEVEL: Number(100 * float(best[printed].x), 0.002),
        _ERROR: Number(error(float(row[_LEVEL]) / 100, printed)),
    }


DIFFERENCES = [
    Difference(
        text="The printed fits are not the best by the paper's own measure. The next whole "
        "elasticity gives a smaller error than the printed one for every rating: 0.0480, 0.0536, "
        "0.0665 and 0.0590. Aa's fit does have its printed error, and the others' do not. No "
        "volatility gives Ba's 0.0884 at an elasticity of -2.",
        rows=lambda row: row["table"] == "Table 3",
        gaps={_ELASTICITY: (-1, 1), _LEVEL: (0.1, 1.15), _ERROR: (0.0007, 0.0425)},
        cause_known=False,
    )
]


def _model(
    rating: str, elasticity: float, volatility: float, name: str, years: int = _DRAWN_YEARS
) -> Points:
    firm = rated_firm(rating, LEVERAGES[grade_of(rating)], _DRIFT)
    firm = edited(firm, {"assets.elasticity": elasticity, "assets.volatility": volatility})
    return in_percent(curve_of(firm, tuple(range(1, years + 1)), real_world=True), name)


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

    caption = "The model at Table 3's printed fits. The paper draws Moody's rates, which we lack."
    if history:
        whose = f"Moody's for {_PERIOD}" if history.is_papers else "not the paper's"
        caption = f"The default rates are those of {history.name}, which are {whose}."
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
