"""Each rating's asset volatility, and elasticity or jumps, from its cumulative default rates.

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
from debenture.engines.transform.double_exponential import DoubleExponential
from debenture.engines.transform.hits import Weight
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
from debenture.numerics.laplace import laplace_rule
from debenture.pricing.query import Query

# Debt over assets, as in Perrakis and Zhong's Tables 2 and 3.
LEVERAGES = {"aa": 0.316, "a": 0.417, "bbb": 0.448, "bb": 0.498}
_MOODYS = {"baa": "bbb", "ba": "bb", "caa": "ccc"}
_RATE, _PAYOUT = 0.08, 0.06  # their base case
_RECOVERY = 0.4
_FAR = 1.5  # between a probability and its default rate
_REAL_WORLD = Request(real_world=True)
# Falls that are exponential in the log have a formula, which is quick enough to search with.
_JUMPS = {"law": "double-exponential", "up_probability": 0.0, "intensity": 0.02, "down_mean": 0.4}
# Beside the volatility: what each process starts from, and its free keys.
PROCESSES: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "cev": ({"assets.elasticity": -1.0}, ("assets.elasticity",)),
    "jumps": ({"assets.jumps": _JUMPS}, ("assets.jumps.intensity", "assets.jumps.down_mean")),
}


def fit_default_rates(
    table: DefaultRates,
    leverages: Mapping[str, Any],
    rating: str | None,
    drift: float,
    longest: float,
    process: str = "cev",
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
        if usable.sum() <= len(PROCESSES[process][1]):
            n = "two" if process == "cev" else "three"
            warnings.append(f"{name} is left out: {n} keys need {n} rates by {longest:g} years.")
            continue
        fits.append(_fit(firm, years[usable], rates[usable], targets[usable], process))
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
        + " Jumps come as often in prices as in the real world."
        * (process == "jumps")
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
    known = [Estimate(rate) for rate in rates.tolist()]
    found = implied_volatilities(_real_world(firm), years.tolist(), known)
    return np.array([each.value if each else np.nan for each in found])


def _real_world(firm: Firm) -> Query:
    premium = firm.assets.risk_premium or 0.0
    return Inquiry(firm, _REAL_WORLD).query.with_assets(risk_premium=premium)


def modelled(firm: Firm, years: Floats) -> Floats:
    """Rows of a rated firm's probabilities and their errors, and of their implied volatilities'."""
    if not firm.assets.jumps:
        names = ("default_probability", "implied_volatility")
        points = credit_curve(firm, _REAL_WORLD, years.tolist()).points
        rows = [
            [getattr(p, name + end) for p in points] for name in names for end in ("", "_error")
        ]
        return np.array(rows, dtype=float)
    query = _real_world(firm)
    rough, fine = (
        DoubleExponential(query, laplace_rule(*rule, 1), 0.0).hits(Weight.ONE, years).by(years)
        for rule in ((19, 14), (22, 20))
    )
    errors = np.abs(fine - rough) + 1e-9
    found = [Estimate(p, slack=e) for p, e in zip(fine.tolist(), errors.tolist(), strict=True)]
    implied = implied_volatilities(query, years.tolist(), found)
    pairs = [(each.value, each.error) if each else (np.nan, np.nan) for each in implied]
    return np.vstack([fine, errors, np.transpose(pairs)])


def _fit(
    firm: Firm, years: Floats, rates: Floats, targets: Floats, process: str
) -> tuple[FittedRating, Found]:
    def measure(trial: Firm, _: Request) -> Misfit:
        *_probabilities, volatilities, errors = modelled(trial, years)
        return Misfit(volatilities - targets, float(np.nan_to_num(errors).max()))

    lognormal, (changes, free) = float(np.median(targets)), PROCESSES[process]
    start = edited(firm, {"assets.volatility": 0.8 * min(lognormal, 2), **changes})
    keys = free_keys(start, ["assets.volatility", *free])
    found = Search(start, keys, measure, _REAL_WORLD).least_absolute(1 if process == "cev" else 3)
    columns = np.vstack([years, rates, targets, np.nan_to_num(modelled(found.firm, years))])
    points = tuple(
        DefaultPoint(
            years=term,
            default_rate=rate,
            default_probability=probability,
            default_probability_error=error,
            quote_implied_volatility=target,
            implied_volatility=implied,
            implied_volatility_error=implied_error,
        )
        for term, rate, target, probability, error, implied, implied_error in columns.T.tolist()
    )
    assets = found.firm.assets
    rating = FittedRating(
        rating=firm.name,
        leverage=round((firm.debt[0].face or 0.0) / 100, 12),
        volatility=found.parameters[0].value,
        elasticity=assets.elasticity,
        jump_intensity=assets.jumps.intensity if assets.jumps else None,
        jump_down_mean=assets.jumps.down_mean if assets.jumps else None,
        misfit=float(np.abs(targets - [point.implied_volatility for point in points]).mean()),
        lognormal_misfit=float(np.abs(targets - lognormal).mean()),
        points=points,
    )
    return rating, found
