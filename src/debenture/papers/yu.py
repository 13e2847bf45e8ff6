"""Yu (2003): liquidation after a grace period. It draws all its spreads and durations."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import brentq

from debenture.model.firm import Firm
from debenture.papers.paper import (
    Changes,
    Curve,
    Figure,
    Number,
    Numbers,
    Paper,
    Row,
    Table,
    along,
    field_of,
    panels,
    priced,
    variant_of,
)
from debenture.pricing.resolve import resolve

_RATED, _FAILING = ("Aaa", "Aa", "A", "Baa", "Ba", "B"), ("distress", "default")
_YEARS = (0.5, 1, 2, 3, 4, 5, 7, 10)
_TOLERANCE_BP = 2.0
_GRACE = "default.grace_period"
_MATURITY, _MONTHS = "maturity, years", "grace, months"


def firm_of(rating: str, maturity: float, changes: Changes) -> Firm:
    example = "yu" if rating == "B" else f"yu-{rating.lower()}"
    return variant_of(example, {"debt.bond.maturity": maturity} | changes)


def duration(bond: Any, maturity: float, spread: str = "put_spread_bp") -> Number:
    """Macaulay's, at the yield that this spread gives."""
    bond_yield = bond.yield_ + (getattr(bond, spread) - bond.spread_bp) / 1e4
    dates = np.arange(maturity, 1e-9, -0.5)
    values = (bond.coupon / 2 + (dates == maturity)) * np.exp(-bond_yield * dates)
    error = getattr(bond, f"{spread}_error") * maturity**2 / 4e4
    return Number(float(dates @ values / values.sum()), error)


def _bond(maturity: float, rating: str, changes: Changes) -> Any:
    return priced(firm_of(rating, maturity, changes), _TOLERANCE_BP).claims["bond"]


def _spread(maturity: float, rating: str, changes: Changes) -> Number:
    return field_of(_bond(maturity, rating, changes), "put_spread_bp")


def _duration(maturity: float, rating: str, changes: Changes) -> Number:
    return duration(_bond(maturity, rating, changes), maturity)


def _spread_by_grace(months: float, rating: str, scale: float) -> Number:
    return _spread(4, rating, {_GRACE: months / 12}).times(scale)


def _duration_by_grace(months: float, rating: str) -> Number:
    return _duration(10, rating, {_GRACE: months / 12})


def _free_yield(maturity: float, model: str, rate: float, volatility: float = 0.0468) -> Number:
    """Of the paper's coupon bond with no default, in percent."""
    changes = {"rates.model": model, "rates.rate": rate, "rates.volatility": volatility}
    held = {"rates.mean": 0.113, "rates.reversion": 0.226}
    dates = np.arange(maturity, 1e-9, -0.5)
    payments = 0.08162 / 2 + (dates == maturity)
    value = payments @ resolve(variant_of("yu", changes | held)).rates.discount(dates)
    return Number(100 * brentq(lambda y: payments @ np.exp(-y * dates) - value, -1, 1))


def _yield_gap(maturity: float, rate: float, volatility: float = 0.0468) -> float:
    """CIR's yield less Vasicek's, in basis points. The volatility is Vasicek's."""
    vasicek = _free_yield(maturity, "vasicek", rate, volatility)
    return 100 * (_free_yield(maturity, "cir", rate).value - vasicek.value)


_START_RATES = (0.02, 0.06, 0.1, 0.12, 0.16, 0.2)


def _quoted(_: Row) -> Numbers:
    rates: Any = variant_of("yu", {}).rates
    return {
        "feller_ratio": Number(2 * rates.reversion * rates.mean / rates.volatility**2),
        "par_coupon_pct": Number(200 * math.expm1(rates.rate / 2)),
        "largest_cir_minus_vasicek_bp": Number(max(_yield_gap(10, r) for r in _START_RATES)),
    }


def _spreads(name: str, title: str, curves: list[Curve]) -> Figure:
    return Figure(name, title, _MATURITY, "spread, bp", curves)


def _varied(rating: str, label: str, key: str, values: tuple[float, ...]) -> list[Curve]:
    return [along(label.format(x), _YEARS, _spread, rating, {key: x}) for x in values]


def _figures() -> Iterator[Figure]:
    def flat(rating: str) -> Changes:
        return {"rates.model": "flat", "leverage.growth": 0.02 * (rating in _RATED)}

    groups, pair = (("at or under the barrier", _FAILING), ("rated firms", _RATED)), ("B", "Aa")
    for name, (title, ratings) in panels(1, groups):
        yield _spreads(name, title, [along(r, _YEARS, _spread, r, {}) for r in ratings])
    for name, rating in panels(2, pair):
        curves = _varied(rating, "grace {:.2g}", _GRACE, (2, 1, 0.5, 1 / 6))
        yield _spreads(name, f"{rating}, by years of grace", curves)
    curves = [
        along(name, range(2, 49, 2), _spread_by_grace, rating, scale)
        for name, rating, scale in (("B", "B", 1), ("Aa, times ten", "Aa", 10))
    ]
    yield Figure("Figure 3", "the 4-year spread, by grace", _MONTHS, "spread, bp", curves)
    curves = [
        along(f"{rate:.0%}", _YEARS, _free_yield, model.lower(), rate, variant=model)
        for rate in _START_RATES
        for model in ("CIR", "Vasicek")
    ]
    yield Figure("Figure 4", "default-free yields, by today's rate", _MATURITY, "yield, %", curves)
    for name, rating in panels(5, pair):
        curves = _varied(rating, "rate {:.0%}", "rates.rate", (0.04, 0.08, 0.12, 0.16))
        yield _spreads(name, f"{rating}, by today's rate", curves)
    for name, (title, ratings) in panels(6, groups):
        curves = [
            along(rating, _YEARS, _spread, rating, changes, variant=variant)
            for rating in ratings
            for variant, changes in (("constant", flat(rating)), ("CIR", {}))
        ]
        yield _spreads(name, f"{title}, with a constant or a random rate", curves)
    curves = _varied("Aa", "volatility {}", "assets.volatility", (0.45, 0.36, 0.27))
    yield _spreads("Figure 7", "Aa, by asset volatility", curves)
    for name, (title, ratings) in panels(8, groups):
        curves = [
            along(r, _YEARS, _spread, r, {"assets.rate_correlation": x}, variant=f"at {x}")
            for r in ratings
            for x in (-0.25, 0, 0.25)
        ]
        yield _spreads(name, f"{title}, by the assets' correlation with the rate", curves)
    curves = [along(rating, _YEARS, _duration, rating, {}) for rating in _RATED + _FAILING]
    yield Figure("Figure 9", "duration by rating", _MATURITY, "duration, years", curves)
    title = "the 10-year bond's duration, by grace"
    curves = [along(rating, (2, 6, 12, 18, 24), _duration_by_grace, rating) for rating in pair]
    yield Figure("Figure 10", title, _MONTHS, "duration, years", curves)


def _misprints() -> dict[str, str]:
    scaled = _yield_gap(10, 0.08, 0.0468 * math.sqrt(0.08))
    return {
        "Figure 4": (
            f"CIR's 10-year yield is {_yield_gap(10, 0.08):.1f} bp above Vasicek's at a rate of 8% "
            "only because one volatility is used in both. Scaled by the root of the rate, it "
            f"leaves {scaled:.1f} bp."
        ),
        "The coupon": (
            "8.162% is par only on a flat 8% curve. Under the paper's CIR rates the default-free "
            f"10-year bond is worth {_bond(10, 'B', {}).default_free:.2f}."
        ),
        "Equation 2": "It takes a whole year's coupon from the assets each half year.",
        "Equation 5": "The clock's term lacks its indicator, so it would run above the barrier.",
        "Figure 6(b)": (
            "Its caption lists the ratings upside down. At 4 years B's spread is "
            f"{_spread(4, 'B', {}).value:.0f} bp, and Aaa's {_spread(4, 'Aaa', {}).value:.0f}."
        ),
        "Figure 10": "Its caption says spreads, and the text says durations, which are drawn here.",
    }


PAPER = Paper(
    name="yu",
    title="Yu (2003)",
    inputs=(),
    tables=[Table("Text", "the numbers that the paper quotes", _quoted)],
    figures=list(_figures()),
    misprints=_misprints,
    notes=(
        "The paper prints no price, spread or duration, and its Table 1 holds inputs.",
        "The figures follow its equation 1: the default-free bond less a put, with the payout "
        "as a continuous yield. Their maturities are our choice.",
        "The default-free yields are those of its coupon bond, to 10 years, which gives the 72 bp "
        "that it quotes. Zero-coupon yields would give 86.",
    ),
)
