"""Wong and Hodges (2001): a hazard rate that follows the share price. It draws its results."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.papers.paper import (
    Changes,
    Curve,
    Figure,
    Number,
    Numbers,
    Paper,
    Points,
    Row,
    Table,
    curve_of,
    field_of,
    variant_of,
)
from debenture.pricing.resolve import resolve

_KEYS = {
    "rho": "default.intensity.signal.rate_correlation",
    "sigma_r": "rates.volatility",
    "sigma_s": "default.intensity.signal.volatility",
    "alpha": "default.intensity.signal.decay",
    "k_hy": "default.intensity.signal_loading",
    "Y0": "default.intensity.signal.level",
}
_YEARS = (0.05, *(quarter / 4 for quarter in range(1, 41)), *range(11, 31))
_INSTANT = 1e-5


def firm_of(row: Row, contagion: bool = True) -> Firm:
    changes: Changes = {key: float(row[name]) for name, key in _KEYS.items() if row.get(name)}
    if row.get("hA") and contagion:
        other = {"hazard": float(row["hA"]), "jump": float(row["p"])}
        changes["default.intensity.counterparties"] = [other]
    return variant_of("wong-hodges", changes)


def spread_bp(firm: Firm, maturity: float) -> float:
    """A maturity of 0 or infinity gives the limit."""
    curve = curve_of(firm, (maturity if 0 < maturity < math.inf else 1,))
    limits = {0: curve.short_spread_bp, math.inf: curve.long_spread_bp}
    spread = limits.get(maturity, curve.points[0].spread_bp)
    assert spread is not None
    return spread


def short_slope(firm: Firm) -> float:
    """Of the spread at a maturity of 0, in basis points a year."""
    start, near, far = (spread_bp(firm, step * _INSTANT) for step in range(3))
    return (4 * near - 3 * start - far) / (2 * _INSTANT)


def floor_row(row: Row, tolerance: float = 0.3) -> Numbers:
    firm, maturity = firm_of(row), float(row["maturity"])
    floored = edited(firm, {"default.intensity.floored": True})
    spread = field_of(curve_of(floored, (maturity,), tolerance).points[0], "spread_bp")
    added = Number(spread.value - spread_bp(firm, maturity), spread.error)
    return {"floored_minus_affine_bp": added}


def _spreads(row: Row) -> Points:
    points = curve_of(firm_of(row), _YEARS).points
    return [(point.maturity, field_of(point, "spread_bp")) for point in points]


def _contagion(jump: float) -> Points:
    pairs = zip(_spreads({"hA": "0.01", "p": str(jump)}), _spreads({}), strict=True)
    return [
        (x, Number(both.value - alone.value, (both.error or 0) + (alone.error or 0)))
        for (x, both), (_, alone) in pairs
        if both and alone
    ]


def _curves(label: str, key: str, values: tuple[float, ...], **held: str) -> list[Curve]:
    return [Curve(f"{label} {x:g}", partial(_spreads, {key: str(x), **held})) for x in values]


def _figure(number: int, title: str, curves: list[Curve]) -> Figure:
    caption = "The paper draws a surface, with no range given. These are slices of it."
    axes = ("maturity, years", "spread, bp")
    return Figure(f"Figure {number}", title, *axes, curves, caption if number <= 3 else "")


def _figures() -> Iterator[Figure]:
    curves = _curves("correlation", "rho", (-1, -0.5, 0, 0.5, 1))
    yield _figure(1, "by the share's correlation with the rate", curves)
    curves = _curves("volatility", "sigma_r", (0, 0.02, 0.05, 0.1))
    yield _figure(2, "by the rate's volatility", curves)
    curves = _curves("volatility", "sigma_s", (0, 0.2, 0.4, 0.6))
    yield _figure(3, "by the share's volatility", curves)
    for number, title, level in ((4, "a fall in the share", "-0.3"), (5, "a rally", "0.3")):
        deaf = Curve("no signal", partial(_spreads, {"k_hy": "0", "Y0": level}))
        curves = [*_curves("decay", "alpha", (1, 2, 10), Y0=level), deaf]
        yield _figure(number, f"after {title}", curves)
    curves = [Curve(f"jump in hazard {p}", partial(_contagion, p)) for p in (0.02, 0.03, 0.04)]
    yield _figure(6, "what a counterparty's default risk adds", curves)


def _misprints() -> dict[str, str]:
    firm = firm_of({})
    hazard: Any = firm.default.intensity
    loss = 1 - (firm.recovery._rate_of(1) or 0)
    # The log price is A plus terms in today's hazard, signal and rate. With those at 0 it is A.
    origin = edited(firm, {"default.intensity.hazard": 0, "rates.rate": 0})
    constant = math.log(resolve(origin).rates.discount(5.0)) - 5 * spread_bp(origin, 5) / 1e4
    right, slope = spread_bp(firm, 5), short_slope(firm)
    reversion, noise = hazard.reversion, 2 * loss * hazard.volatility**2
    drift = loss * (hazard.drift - reversion * hazard.hazard)
    return {
        "Equation 11": (
            f"A / T has the wrong sign. As printed, the 5-year spread is "
            f"{right + 2e4 * constant / 5:.2f} bp. The bond's price gives {right:.2f}."
        ),
        "Proposition 3(ii)": (
            "The curve starts with half the drift of the short spread, not all of it. As printed, "
            f"that is {1e4 * drift:.0f} bp a year. The curve's slope "
            f"at 0 is {slope:.2f}."
        ),
        "Proposition 3(iii)": (
            "The root in the first limit takes in the hazard's reversion, which gives "
            f"{-2 / math.sqrt(reversion**2 + noise + reversion):.3f}. Appendix B and the equations "
            f"give {-2 / (math.sqrt(reversion**2 + noise) + reversion):.3f}. Our copy of the text "
            "may be at fault."
        ),
        "Appendix A": (
            "It takes the hazard's own coefficient to be positive, and it is negative in every "
            "example. The formulas hold for either sign."
        ),
    }


PAPER = Paper(
    name="wong-hodges",
    title="Wong and Hodges (2001)",
    inputs=("Y0", "maturity"),
    tables=[
        Table(
            "Footnote 5",
            "a floor at zero under the hazard rate adds less than 10 bp",
            floor_row,
            rounding=0,
            is_upper_bound=True,
        )
    ],
    figures=list(_figures()),
    misprints=_misprints,
    notes=(
        "The paper has no table of results. Its one number is an upper bound, which is tested at "
        "the figures' inputs. Y0 is the log of the share's price over its moving average.",
    ),
)
