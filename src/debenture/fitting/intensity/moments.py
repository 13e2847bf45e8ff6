"""The method of moments: each trial turns the quotes into hazards, whose steps must then obey it.

A step's surprise must be uncorrelated with the spread and the signal before it and with the
share's shock, and its square must match the variance. Nothing takes the root of a hazard, or
divides by one, so the hazard may cross zero as it does in the model.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import root
from scipy.special import exprel

from debenture.errors import InputError
from debenture.fitting.intensity.sample import TENOR, SpreadHistory, Steps
from debenture.numerics.arrays import Floats
from debenture.numerics.quadrature import panel_rule
from debenture.pricing.processes.hazard import Hazard, Share
from debenture.pricing.processes.survival import affine_terms

_NODES, _WEIGHTS = panel_rule(TENOR * np.array([0, 0.02, 0.1, 0.4, 1]), 6)
_TIMES = np.append(_NODES, TENOR)


class Dynamics(NamedTuple):
    """Real-world. `growth` is the mean log return of the share."""

    drift: float
    reversion: float
    signal_loading: float
    equity_shock: float
    variance: float
    growth: float
    share_volatility: float

    def priced(self, share: float, decay: float) -> Hazard:
        return Hazard(
            level=0.0,
            drift=share * self.drift,
            reversion=share * self.reversion,
            signal_loading=share * self.signal_loading,
            equity_shock=self.equity_shock,
            volatility=max(self.variance, 0.0) ** 0.5,
            signal=Share(decay=decay, volatility=self.share_volatility),
        )


class Implied(NamedTuple):
    hazards: Floats
    slopes: Floats  # of the spread in the hazard
    last_survival: Floats  # in logs, out to the tenor


def implied(hazard: Hazard, lgd: float, spreads: Floats, signals: Floats, rates: Floats) -> Implied:
    """By Newton's method on the par spread, with continuous premiums. NaN where there is none."""
    on_hazard, on_signal, on_rate, constant = affine_terms(hazard, _TIMES).T
    rest = constant + np.outer(signals, on_signal) + np.outer(rates, on_rate - _TIMES)
    hazards = -(TENOR * (spreads / lgd + rates) + rest[:, -1]) / on_hazard[-1]
    for _ in range(30):
        zeros = np.exp(rest + np.outer(hazards, on_hazard))
        annuity = zeros[:, :-1] @ _WEIGHTS
        ratio = (1 - zeros[:, -1]) / annuity
        slopes = -(zeros @ (np.append(_WEIGHTS, 0) * on_hazard) * ratio) / annuity
        slopes -= zeros[:, -1] * on_hazard[-1] / annuity
        moves = (ratio - rates - spreads / lgd) / slopes
        hazards = hazards - moves
        if not np.abs(moves).max() > 1e-9:
            break
    else:
        hazards[np.abs(moves) > 1e-9] = np.nan
    last = rest[-1] + hazards[-1] * on_hazard + rates[-1] * _TIMES
    return Implied(hazards, lgd * slopes, last)


def regressors(steps: Steps, growth: float) -> Floats:
    """Of a step's move, in the order of `Dynamics`."""
    known = np.column_stack([np.ones_like(steps.years), -steps.spreads, steps.signals])
    return np.column_stack([known * steps.years[:, None], steps.returns - growth * steps.years])


def long_run_covariance(terms: Floats) -> Floats:
    """Of the terms' sum, by Newey and West."""
    lags = int(4 * (len(terms) / 100) ** (2 / 9))
    total: Floats = terms.T @ terms
    for lag in range(1, lags + 1):
        cross = terms[lag:].T @ terms[:-lag]
        total = total + (1 - lag / (lags + 1)) * (cross + cross.T)
    return np.asarray(total * len(terms) / (len(terms) - terms.shape[1]))


@dataclass(frozen=True, eq=False)
class Moments:
    history: SpreadHistory
    steps: Steps
    lgd: float
    decay: float
    share: float  # of the hazard's drift that is priced

    def everywhere(self, at: Dynamics) -> Implied:
        quotes, hazard = self.history, at.priced(self.share, self.decay)
        return implied(hazard, self.lgd, quotes.spreads, self.steps.every_signal, quotes.rates)

    def surprises(self, at: Dynamics) -> tuple[Floats, Floats]:
        """Each step's, in spread, and its variance."""
        steps, quotes = self.steps, self.history
        known = (each[steps.rows] for each in (quotes.spreads, steps.every_signal, quotes.rates))
        hazards, slopes, _ = implied(at.priced(self.share, self.decay), self.lgd, *known)
        before, after, slope = (
            hazards[steps.starts],
            hazards[steps.starts + 1],
            slopes[steps.starts],
        )
        fades, shocks = at.reversion * steps.years, steps.returns - at.growth * steps.years
        push = (at.drift + at.signal_loading * steps.mean_signals) * steps.years
        push += at.equity_shock * shocks / at.share_volatility
        misses = after - before * np.exp(-fades) - push * exprel(-fades)
        level = (np.maximum(before, 0) + np.maximum(after, 0)) / 2
        return slope * misses, slope**2 * at.variance * level * steps.years * exprel(-2 * fades)

    def terms(self, point: Floats) -> Floats:
        """[step, moment]. A surprise's variance goes roughly as the spread times the years."""
        at, steps = Dynamics(*point.tolist()), self.steps
        try:
            surprises, variances = self.surprises(at)
        except InputError:
            return np.full((len(steps.years), len(point)), np.nan)
        design, weights = regressors(steps, at.growth), 1 / (steps.spreads * steps.years)
        shocks = design[:, -1]
        return np.column_stack(
            [
                design * (weights * surprises)[:, None],
                weights * (surprises**2 - variances),
                shocks,
                shocks**2 - at.share_volatility**2 * steps.years,
            ]
        )

    def rough(self) -> Dynamics:
        """By least squares, with the spread over the LGD for the hazard."""
        steps = self.steps
        growth = steps.returns.sum() / steps.years.sum()
        design, moves = scaled_regression(self.history, steps)
        drift, reversion, loading, shock = (fit := np.linalg.lstsq(design, moves)[0]).tolist()
        volatility = np.linalg.norm(steps.returns - growth * steps.years) / steps.years.sum() ** 0.5
        variance = np.mean((moves - design @ fit) ** 2) / self.lgd
        drift, loading, shock = drift / self.lgd, loading / self.lgd, shock * volatility / self.lgd
        return Dynamics(drift, reversion, loading, shock, variance, growth, volatility)

    def solved(self, start: Dynamics) -> Dynamics | None:
        """None unless each moment is zero, to a ten-thousandth of its sampling error."""
        origin = np.array(start)
        sizes, units = np.linalg.norm(self.terms(origin), axis=0), self._units(start)

        def misses(shift: Floats) -> Floats:
            sums = self.terms(origin + (shift - 1) * units).sum(axis=0) / sizes
            return np.where(np.isfinite(sums), sums, 1e6)

        options: Any = {"xtol": 1e-9, "maxfev": 120}
        found = root(misses, np.ones(len(origin)), options=options)
        point = origin + (found.x - 1) * units
        terms = self.terms(point)
        is_zero = np.abs(terms.sum(axis=0)) < 1e-4 * np.linalg.norm(terms, axis=0)
        return Dynamics(*point.tolist()) if is_zero.all() and point[4:7:2].min() > 0 else None

    def covariance(self, at: Dynamics) -> Floats:
        """The sandwich, which allows for the hazards' own dependence on the parameters."""
        point, units = np.array(at), self._units(at)
        slopes = [
            (self.terms(point + move) - self.terms(point - move)).sum(axis=0) / 2e-5
            for move in 1e-5 * np.diag(units)
        ]
        bread = units[:, None] * np.linalg.inv(np.transpose(slopes))
        return np.asarray(bread @ long_run_covariance(self.terms(point)) @ bread.T)

    def _units(self, at: Dynamics) -> Floats:
        level = self.steps.spreads.mean() / self.lgd
        return np.array([level, 1, level, level, at.variance, 1, at.share_volatility])


def scaled_regression(history: SpreadHistory, steps: Steps) -> tuple[Floats, Floats]:
    """The regressors and the spread's moves, each over the rough size of a surprise."""
    sizes = np.sqrt(steps.spreads * steps.years)
    design = regressors(steps, steps.returns.sum() / steps.years.sum())
    return design / sizes[:, None], np.diff(history.spreads[steps.rows])[steps.starts] / sizes
