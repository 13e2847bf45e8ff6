"""The papers' parts as tables of the 5-year CDS spread, which the library fills.

A table is over the equity's ratio to the barrier, and its volatility. The assets are the equity
plus the barrier, with the equity's volatility times its share of them. They have no drift
against the barrier, like assets beside standing debt.
"""

import warnings
from functools import cache

import numpy as np
from scipy.interpolate import RectBivariateSpline

import debenture
from debenture.fitting.equity.market import MATURITY, RECOVERY
from debenture.numerics.quadrature import unit_rule

_RATIOS = np.geomspace(1e-3, 30, 12)
_VOLATILITIES = np.geomspace(0.08, 1.5, 12)
_FLOOR = 1e-4  # added before the log, so that spreads far under a basis point do not bend it

SHAPES = {
    "an uncertain barrier": (0.01, 0.3),
    "jumps": (0.01, 0.1),
    "CEV assets": (-1.0, -2.0),
    "stationary leverage": (0.05, 0.18),
    "a grace period": (0.1, 1.0),
    "Leland's barrier": (1.0, 5.0),
}


def _changes(part: str, shape: float, ratio: float) -> dict:
    jumps = {"law": "double-exponential", "up_probability": 0, "up_mean": 0.1, "down_mean": 0.1}
    return {
        "an uncertain barrier": {"default.barrier_uncertainty": shape},
        "jumps": {"assets.jumps": jumps | {"intensity": shape}},
        "CEV assets": {"assets.elasticity": shape},
        "stationary leverage": {
            "leverage": {"policy": "stationary", "reversion": shape, "offset": np.log1p(ratio)},
            "default": {"rule": "covenant"},
        },
        "a grace period": {"default.grace_period": shape},
        "Leland's barrier": {
            "rates.rate": 0.03,
            "assets.payout": 0.03,
            "leverage": {"policy": "rolled"},
            "debt": [{"face": 1, "maturity": shape, "coupon": 0.03}],
            "default": {"rule": "endogenous"},
            "recovery": {"rule": "assets"},
        },
    }[part]


def library_spread(part: str, shape: float, ratio: float, volatility: float) -> float:
    """From the library's default probabilities, at the study's recovery and with no discount."""
    firm = debenture.Firm(
        rates={"rate": 0},
        assets={"value": 1 + ratio, "volatility": volatility * ratio / (1 + ratio)},
        debt=[{"face": 1, "maturity": MATURITY}],
        default={"rule": "covenant", "at_maturity": False},
        recovery={"rule": "face", "rate": RECOVERY},
    )
    nodes, weights = unit_rule(3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        curve = debenture.credit_curve(
            firm, [*MATURITY * nodes, MATURITY], set=_changes(part, shape, ratio)
        )
    chances = np.array([point.default_probability for point in curve.points])
    return (1 - RECOVERY) * chances[-1] / (MATURITY * weights @ (1 - chances[:-1]))


@cache
def _table(part: str, shape: float) -> RectBivariateSpline:
    spreads = [[library_spread(part, shape, r, v) for v in _VOLATILITIES] for r in _RATIOS]
    logs = np.log(np.array(spreads) + _FLOOR)
    return RectBivariateSpline(np.log(_RATIOS), np.log(_VOLATILITIES), logs)


def tabled_spread(part: str, shape: float, ratio: np.ndarray, volatility: np.ndarray) -> np.ndarray:
    """Beyond the table, its edge stands."""
    logs = _table(part, shape).ev(np.log(ratio), np.log(volatility))
    return np.maximum(np.exp(logs) - _FLOOR, 0.0)


def largest_gap(part: str, draws: int = 10) -> float:
    """Between the tables and the library, in the log of a spread with 10 bp of hazard in it."""
    generator = np.random.default_rng(0)
    points = np.exp(generator.uniform(np.log([0.003, 0.15]), np.log([10, 0.8]), (draws, 2)))
    return max(
        abs(np.log((tabled_spread(part, s, *p) + 1e-3) / (library_spread(part, s, *p) + 1e-3)))
        for s in SHAPES[part]
        for p in points
    )
