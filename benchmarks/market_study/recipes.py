"""The models of the study, and how their shared parameters are fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from benchmarks.market_study import parts
from benchmarks.market_study.panel import Rows
from debenture.fitting.equity.market import (
    MATURITY,
    RECOVERY,
    USUAL_VOLATILITY,
    Constants,
    market_estimates,
)
from debenture.formulas.covenant import Covenant

# Each parameter's start and bounds. The cover's upper one is the firm file's.
_PARAMETERS = {
    "hazard": (0.003, 1e-5, 0.1),
    "level": (0.28, 0.05, 1.5),
    "power": (0.55, 0.0, 4.0),
    "cover": (3.0, 0.05, 10.0),
    "signal": (0.1, -3.0, 3.0),
    "rate": (1.0, -50.0, 50.0),
    "spread": (0.008, 1e-4, 0.1),
    "other_spread": (0.008, 1e-4, 0.1),
}
_SHRUNK = ("hazard", "level", "power")
_BEND = 0.3  # the loss is the log error's square under about this, and its size above
_NODES = 8


@dataclass(frozen=True)
class Recipe:
    """`forms` give spreads from rows and the parameters. Where there are several, a fit picks."""

    name: str
    forms: tuple[Callable[..., np.ndarray], ...]
    keys: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.keys) + (len(self.forms) > 1)

    def fit(self, rows: Rows, near: partial | None = None) -> partial:
        """The form with its parameters bound. The search starts at those of `near`."""
        if not self.keys:
            return partial(self.forms[0])
        usual, *bounds = np.array([_PARAMETERS[key] for key in self.keys]).T
        start = usual if near is None else [near.keywords[key] for key in self.keys]
        roots = np.sqrt(rows.weights())

        def bound(form: Callable, values: np.ndarray) -> partial:
            return partial(form, **dict(zip(self.keys, map(float, values), strict=True)))

        def residuals(values: np.ndarray, form: Callable) -> np.ndarray:
            errors = log_errors(bound(form, values)(rows), rows.cds)
            return roots * errors / (errors**2 + _BEND**2) ** 0.25

        fits = [
            least_squares(residuals, start, bounds=bounds, x_scale=usual, ftol=1e-6, args=(form,))
            for form in self.forms
        ]
        best = int(np.argmin([fit.cost for fit in fits]))
        if not fits[best].success:
            raise RuntimeError(f"the fit of {self.name} did not converge")
        return bound(self.forms[best], fits[best].x)


def log_errors(spreads: np.ndarray, quotes: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(spreads, 1e-14) / quotes)


def constant(rows: Rows, spread: float, other_spread: float | None = None) -> np.ndarray:
    return np.where(rows.panel == "corporates", other_spread or spread, spread)


def merton(rows: Rows) -> np.ndarray:
    """The yield spread of debt due in five years, with the assets solved from the equity."""
    equity = rows.equity / (rows.debt * np.exp(-rows.rate * MATURITY))
    risk = equity * rows.deviation_252 * np.sqrt(MATURITY)
    low, high = np.full(len(equity), -40.0), np.full(len(equity), 400.0)
    for _ in range(55):  # given the distance to default, both equations are explicit
        distance = (low + high) / 2
        held = equity + ndtr(distance)
        deviation = risk / held
        assets = np.exp(np.minimum(deviation * (distance + deviation / 2), 700))
        is_far = assets * ndtr(distance + deviation) > held
        low, high = np.where(is_far, low, distance), np.where(is_far, distance, high)
    put = ndtr(-distance) - assets * ndtr(-distance - deviation)
    return -np.log1p(-put) / MATURITY


def credit_grades(rows: Rows, barrier: float = 0.5, uncertainty: float = 0.3) -> np.ndarray:
    """Finger and others' approximate survival, in which some firms default at once."""
    assets = rows.equity + barrier * rows.debt
    volatility = rows.deviation_1000 * rows.equity / assets
    ratio = assets / (barrier * rows.debt) * np.exp(uncertainty**2)
    times = np.linspace(0, MATURITY, 61)[:, None]
    deviation = np.sqrt(volatility**2 * times + uncertainty**2)
    above = np.log(ratio) / deviation
    lost = ndtr(deviation / 2 - above) + ratio * ndtr(-deviation / 2 - above)
    discounts = np.exp(-rows.rate * times)
    protection = lost[0] + (np.diff(lost, axis=0) * (discounts[1:] + discounts[:-1]) / 2).sum(0)
    legs = discounts * (1 - lost)
    return (1 - RECOVERY) * protection / (MATURITY * (legs[1:] + legs[:-1]).mean(0) / 2)


def covenant(
    rows: Rows,
    hazard: float = 0.0,
    level: float = USUAL_VOLATILITY,
    power: float = 1.0,
    cover: float = 1.0,
    by: str = "volatility",
) -> np.ndarray:
    """The equity is then the assets less the barrier, so no solve is needed."""
    ratio = rows.equity / (cover * rows.debt)
    volatility = Constants(hazard, level, power).shrunk(getattr(rows, by)) * ratio / (1 + ratio)
    firms = Covenant(np.log1p(ratio), volatility, hazard)
    at_default, annuity = firms.legs(rows.rate, MATURITY, _NODES)
    return (1 - RECOVERY) * at_default / annuity


def with_part(
    part: str, shape: float, rows: Rows, hazard: float, level: float, power: float, cover: float
) -> np.ndarray:
    shrunk = Constants(hazard, level, power).shrunk(rows.volatility)
    spread = parts.tabled_spread(part, shape, rows.equity / (cover * rows.debt), shrunk)
    return spread + (1 - RECOVERY) * hazard


def market(
    rows: Rows,
    hazard: float,
    level: float,
    power: float,
    by: str = "volatility",
    signal: float = 0.0,
    rate: float = 0.0,
) -> np.ndarray:
    """The shipped recipe. The equity signal may scale its hazard, and the rate its volatility."""
    constants = Constants(
        hazard * np.exp(-signal * rows.signal), level * np.exp(-rate * rows.rate), power
    )
    volatility = getattr(rows, by)
    return (
        market_estimates(rows.equity, volatility, rows.debt, rows.rate, MATURITY, constants)[3]
        / 1e4
    )


def hazard_alone(rows: Rows, spread: float, power: float, signal: float) -> np.ndarray:
    return spread * (rows.volatility / USUAL_VOLATILITY) ** power * np.exp(-signal * rows.signal)


SHIPPED = Recipe("**`--method market`**", (market,), _SHRUNK)
WITH_RATE = Recipe("… with volatility falling as the rate rises", (market,), (*_SHRUNK, "rate"))
CONSTANT = Recipe("a constant", (constant,), ("spread",))
MERTON = Recipe("Merton, debt due in 5 years", (merton,))
CREDIT_GRADES = Recipe("CreditGrades as published", (credit_grades,))
BASELINES = (
    CONSTANT,
    Recipe("a constant for each panel", (constant,), ("spread", "other_spread")),
    MERTON,
    CREDIT_GRADES,
    Recipe("Black and Cox, barrier at the debt", (partial(covenant, by="deviation_252"),)),
)
CANDIDATES = (
    Recipe(
        "a hazard alone, on volatility and the signal",
        (hazard_alone,),
        ("spread", "power", "signal"),
    ),
    Recipe("a covenant with a fitted cover, and a hazard", (covenant,), ("hazard", "cover")),
    Recipe("a covenant at the debt, a hazard, shrunk volatility", (covenant,), _SHRUNK),
    Recipe("a fitted cover, a hazard, shrunk volatility", (covenant,), (*_SHRUNK, "cover")),
    *(
        Recipe(
            f"… with {part}",
            tuple(partial(with_part, part, shape) for shape in shapes),
            (*_SHRUNK, "cover"),
        )
        for part, shapes in parts.SHAPES.items()
    ),
    SHIPPED,
    *(
        replace(SHIPPED, name=f"… with {name}", forms=(partial(market, by=by),))
        for name, by in (
            ("a memory of 3 months", "quick_volatility"),
            ("a memory of a year", "slow_volatility"),
            ("63-day standard deviation", "deviation_63"),
            ("252-day standard deviation", "deviation_252"),
            ("1,000-day standard deviation", "deviation_1000"),
        )
    ),
    Recipe("… with the equity signal in the hazard", (market,), (*_SHRUNK, "signal")),
    WITH_RATE,
)
