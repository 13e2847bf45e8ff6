"""Each rating's asset volatility and elasticity, from its cumulative default rates.

As in Perrakis and Zhong, the firm defaults when its assets first fall to its debt, and the summed
absolute error in implied volatility is least.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from debenture.analysis.curve import credit_curve
from debenture.analysis.implied_volatility import implied_volatilities
from debenture.analysis.inquiry import Inquiry
from debenture.analysis.request import Request
from debenture.errors import refuse
from debenture.fitting.market import DefaultRates, listed
from debenture.fitting.quotes.free_keys import free_keys
from debenture.fitting.quotes.results import DefaultPoint, DefaultsFit, FittedRating
from debenture.fitting.quotes.search import Found, Misfit, Search
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.quantities import parse_number
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate

# Debt over assets, as in Perrakis and Zhong's Tables 2 and 3.
LEVERAGES = {"aa": 0.316, "a": 0.417, "bbb": 0.448, "bb": 0.498}
_MOODYS = {"baa": "bbb", "ba": "bb", "caa": "ccc"}
_RATE, _PAYOUT = 0.08, 0.06  # their base case
_RECOVERY = 0.4
_FAR = 1.5  # between a probability and its default rate
_REAL_WORLD = Request(real_world=True)


def fit_default_rates(
    table: DefaultRates,
    leverages: Mapping[str, Any],
    rating: str | None,
    drift: float,
    longest: float,
) -> DefaultsFit:
    """`drift` is the assets' expected growth, after payouts."""
    if "" in leverages:
        raise refuse("--leverage", leverages[""], "say whose it is, as B=0.65, or give --rating")
    labels = {each.casefold(): each for each in table.ratings}
    given = {_label(labels, "--leverage", key): _leverage(key, x) for key, x in leverages.items()}
    wanted = table.ratings if rating is None else (_label(labels, "--rating", rating),)
    fits: list[tuple[FittedRating, Found]] = []
    warnings = []
    for name in wanted:
        rates = table.rates[table.ratings.index(name)]
        usable = (table.years <= longest) & (rates > 0) & (rates < 1)
        if (leverage := given.get(name) or LEVERAGES.get(grade_of(name))) is None:
            warnings.append(f"{name} has no usual leverage. To fit it, give --leverage {name}=L.")
            continue
        firm = rated_firm(name, leverage, drift)
        years, rates = table.years[usable], rates[usable]
        targets = implied_by_rates(firm, years, rates)
        usable = np.isfinite(targets)
        if len(lost := np.setdiff1d(table.years[table.years <= longest], years[usable])):
            warnings.append(
                f"{name}: no volatility gives the rate at {listed([f'{t:g}' for t in lost])} "
                "years, so that is left out."
            )
        if usable.sum() < 2:
            warnings.append(f"{name} is left out: two keys need two rates by {longest:g} years.")
            continue
        fits.append(_fit(firm, years[usable], rates[usable], targets[usable]))
        warnings += [f"{name}: {text}" for text in (*fits[-1][1].warnings, *_misses(fits[-1][0]))]
    if not fits:
        raise refuse("default rates", None, f"no rating can be fitted. {' '.join(warnings)}")
    shown, found = next((fit for fit in fits if grade_of(fit[0].rating) == "bbb"), fits[0])
    return DefaultsFit(
        firm=found.firm,
        observations=sum(len(fit.points) for fit, _ in fits),
        ratings=tuple(fit for fit, _ in fits),
        converged=all(each.converged for _, each in fits),
        dropped=table.dropped,
        warnings=(*table.remarks(), *warnings),
        notes=(
            *table.notes(),
            f"The firm is that of {shown.rating}; pick another with --rating. "
            "`curve --real-world` gives the model's probabilities, and not the table's.",
        ),
        _source={"caveats": [text for text in warnings if text.startswith(f"{shown.rating}: ")]},
    )._noting(
        f"The fit assumes debt of {shown.leverage:.1%} of the assets, which is also the barrier, "
        f"and real-world growth of {100 * drift:.3g}% a year. The rate of {_RATE:.0%}, the payout "
        f"of {_PAYOUT:.0%} and the recovery of {_RECOVERY:.0%} are no market's, and every spread "
        "rests on them."
    )


def _misses(fit: FittedRating) -> Iterator[str]:
    """A point of implied volatility can be a large factor in a small probability."""
    far = [
        point
        for point in fit.points
        if not 1 / _FAR < point.default_probability / point.default_rate < _FAR
    ]
    if far:
        worst = max(far, key=lambda point: abs(point.default_probability - point.default_rate))
        yield (
            f"the model misses the table by a factor of over {_FAR:g} at "
            f"{listed([f'{point.years:g}' for point in far])} years. At {worst.years:g} it gives "
            f"{100 * worst.default_probability:.3g}%, and the table has "
            f"{100 * worst.default_rate:.3g}%."
        )


def grade_of(rating: str) -> str:
    """In S&P's letters, without its notch."""
    letters = re.sub(r"[-+123]$", "", rating.casefold())
    return _MOODYS.get(letters, letters)


def _label(labels: dict[str, str], flag: str, rating: str) -> str:
    if rating.casefold() not in labels:
        raise refuse(
            flag, rating, f"is not in the table, which has {listed([*labels.values()], 30)}"
        )
    return labels[rating.casefold()]


def _leverage(rating: str, value: object) -> float:
    try:
        if 0 < (leverage := parse_number(value)) < 1:
            return leverage
    except ValueError:
        pass
    raise refuse(f"--leverage {rating}", value, "must be debt over assets, above 0 and under 1")


def rated_firm(rating: str, leverage: float, drift: float) -> Firm:
    debt, premium = round(100 * leverage, 10), round(drift + _PAYOUT - _RATE, 12)
    tables: dict[str, Any] = {
        "rates": {"rate": _RATE},
        "assets": {"value": 100, "volatility": 0.2, "payout": _PAYOUT, "risk_premium": premium},
        "debt": [{"name": "debt", "face": debt, "coupon": _RATE}],
        "leverage": {"policy": "rolled"},
        "default": {"rule": "covenant", "barrier": debt},
        "recovery": {"rule": "face", "rate": _RECOVERY},
    }
    return Firm(name=rating, **tables)


def implied_by_rates(firm: Firm, years: Floats, rates: Floats) -> Floats:
    if not len(years):
        return years
    query = Inquiry(firm, _REAL_WORLD).query.with_assets(
        risk_premium=firm.assets.risk_premium or 0.0
    )
    found = implied_volatilities(query, years.tolist(), [Estimate(rate) for rate in rates.tolist()])
    return np.array([each.value if each else np.nan for each in found])


def _fit(firm: Firm, years: Floats, rates: Floats, targets: Floats) -> tuple[FittedRating, Found]:
    def measure(trial: Firm, request: Request) -> Misfit:
        curve = credit_curve(trial, request, years.tolist())
        volatilities = np.array([point.implied_volatility or np.nan for point in curve.points])
        error = max(point.implied_volatility_error or 0.0 for point in curve.points)
        return Misfit(volatilities - targets, error, curve.engine)

    lognormal = float(np.median(targets))
    start = edited(firm, {"assets.volatility": 0.8 * min(lognormal, 2), "assets.elasticity": -1.0})
    keys = free_keys(start, ["assets.volatility", "assets.elasticity"])
    found = Search(start, keys, measure, _REAL_WORLD).least_absolute(starts=1)
    curve = credit_curve(found.firm, _REAL_WORLD, years.tolist())
    points = tuple(
        DefaultPoint(
            years=point.maturity,
            default_rate=rate,
            default_probability=point.default_probability,
            default_probability_error=point.default_probability_error,
            quote_implied_volatility=target,
            implied_volatility=point.implied_volatility or 0.0,
            implied_volatility_error=point.implied_volatility_error or 0.0,
        )
        for point, rate, target in zip(curve.points, rates.tolist(), targets.tolist(), strict=True)
    )
    volatility, elasticity = (each.value for each in found.parameters)
    rating = FittedRating(
        rating=firm.name,
        leverage=round((firm.debt[0].face or 0.0) / 100, 12),
        volatility=volatility,
        elasticity=elasticity,
        misfit=float(np.abs(targets - [point.implied_volatility for point in points]).mean()),
        lognormal_misfit=float(np.abs(targets - lognormal).mean()),
        points=points,
    )
    return rating, found
