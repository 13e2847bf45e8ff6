"""Monotone broken lines of named features, and their fit under any convex loss."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.optimize import lsq_linear

from debenture.errors import refuse
from debenture.scoring.features import FEATURES, Columns, Floats

# From scores (rows, lines) to the total loss, its gradient (rows, lines) and its curvature
# (rows, lines, lines).
Loss = Callable[[Floats], tuple[float, Floats, Floats]]


@dataclass(frozen=True)
class Line:
    """A constant plus, for each feature, a broken line that is flat beyond its end knots."""

    constant: float
    knots: Mapping[str, Floats]
    effects: Mapping[str, Floats]  # the height at each knot; 0 for the average firm of the fit

    def effect(self, name: str, values: Floats) -> Floats:
        return np.interp(values, self.knots[name], self.effects[name])

    def __call__(self, features: Columns) -> Floats:
        parts = [self.effect(name, features[name]) for name in self.effects]
        return np.asarray(self.constant + sum(parts))

    def as_table(self) -> dict[str, object]:
        """For a TOML file, which holds the knots apart, since lines share them."""
        heights = {name: (np.round(each, 4) + 0.0).tolist() for name, each in self.effects.items()}
        return {"constant": round(self.constant, 4), **heights}


def knots_of(values: Floats, count: int = 7, tail: float = 0.01) -> Floats:
    """Up to `count` distinct quantiles, to four digits."""
    quantiles = np.nanquantile(values, np.linspace(tail, 1 - tail, count))
    return np.unique([float(f"{each:.4g}") for each in quantiles])


def read_knots(table: object, where: str) -> Columns:
    """The knots that a file's table lists."""
    if not isinstance(table, dict):
        raise refuse(where, table, "expected a table with the knots of each feature")
    knots = {}
    for name, listed in table.items():
        if name not in FEATURES:
            raise refuse(f"{where}.{name}", None, f"no such feature; use {', '.join(FEATURES)}")
        knots[name] = _numbers(listed, f"{where}.{name}")
        if len(knots[name]) < 2 or np.any(np.diff(knots[name]) <= 0):
            raise refuse(f"{where}.{name}", listed, "list two or more knots, in rising order")
    return knots


def read_line(table: object, knots: Columns, where: str) -> Line:
    """The line that `Line.as_table` wrote."""
    if not isinstance(table, dict) or "constant" not in table:
        raise refuse(where, None, "expected a table with a constant and each feature's effects")
    constant = float(_numbers([table["constant"]], f"{where}.constant")[0])
    effects = {}
    for name, listed in table.items():
        key = f"{where}.{name}"
        if name == "constant":
            continue
        if name not in knots:
            raise refuse(key, None, f"has no knots; those with knots are {', '.join(knots)}")
        effects[name] = _numbers(listed, key)
        if len(listed) != len(knots[name]):
            raise refuse(key, listed, f"give one effect for each of its {len(knots[name])} knots")
        if np.any(FEATURES[name].direction * np.diff(effects[name]) < 0):
            way = "fall" if FEATURES[name].direction > 0 else "rise"
            raise refuse(key, listed, f"its effects must never {way} from one knot to the next")
    return Line(constant, {name: knots[name] for name in effects}, effects)


def _numbers(listed: object, key: str) -> Floats:
    if isinstance(listed, list) and all(type(x) in (int, float) and abs(x) < 1e30 for x in listed):
        return np.array(listed, dtype=float)
    raise refuse(key, listed, "expected finite numbers")


def huber_loss(target: Floats, width: float, weights: Floats | float = 1.0) -> Loss:
    """Half the squared error up to `width`, and growing as the absolute error beyond it."""

    def loss(scores: Floats) -> tuple[float, Floats, Floats]:
        miss = scores[:, 0] - target
        held = np.clip(miss, -width, width)
        curvature = weights * width / np.maximum(np.abs(miss), width)
        total = np.sum(weights * held * (miss - held / 2))
        return float(total), (weights * held)[:, None], curvature[:, None, None]

    return loss


def fit_lines(
    features: Columns,
    knots: Columns,
    loss: Loss,
    *,
    ridge: float,
    stiffness: float = 0.0,
    lines: int = 1,
    kinship: float = 0.0,
    start: float = 0.0,
) -> list[Line]:
    """The lines in the features of `knots` that minimise the loss, each effect in its direction.

    The unknowns are the rises from knot to knot. `ridge` penalises their squares, `stiffness` the
    differences between neighbours, and `kinship` the differences between the lines. No feature
    may be missing.
    """
    ramps = {name: _ramps(name, features[name], each) for name, each in knots.items()}
    means = {name: each.mean(axis=0) for name, each in ramps.items()}
    rows = len(next(iter(ramps.values())))
    design = np.hstack([np.ones((rows, 1)), *(ramps[name] - means[name] for name in knots)])
    is_rise = np.arange(design.shape[1]) > 0
    bends = [np.diff(np.eye(len(each) - 1), axis=0) for each in knots.values()]
    own = block_diag(
        1e-6 * np.eye(1), *(stiffness * b.T @ b + ridge * np.eye(b.shape[1]) for b in bends)
    )
    apart = np.kron(np.eye(lines) - 1 / lines, np.diag(kinship * is_rise))
    first = np.tile(np.where(is_rise, 0.0, start), lines)
    penalty = np.kron(np.eye(lines), own) + apart
    best = _newton(design, loss, penalty, first, np.tile(is_rise, lines))
    fitted = []
    for unknowns in best.reshape(lines, -1):
        parts = np.split(unknowns[1:], np.cumsum([len(each) - 1 for each in knots.values()])[:-1])
        effects = {
            name: FEATURES[name].direction * np.cumsum([0.0, *rises]) - means[name] @ rises
            for name, rises in zip(knots, parts, strict=True)
        }
        fitted.append(Line(float(unknowns[0]), knots, effects))
    return fitted


def _ramps(name: str, values: Floats, knots: Floats) -> Floats:
    climbed = np.clip((values[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
    return FEATURES[name].direction * climbed


def _newton(
    design: Floats, loss: Loss, penalty: Floats, unknowns: Floats, is_rise: NDArray[np.bool_]
) -> Floats:
    """Damped Newton steps, each a least-squares problem in which no rise is negative."""
    lines = len(unknowns) // design.shape[1]
    bounds = (np.where(is_rise, 0.0, -np.inf), np.inf)

    def judged(trial: Floats) -> tuple[float, Floats, Floats]:
        total, gradient, curvature = loss(design @ trial.reshape(lines, -1).T)
        return total + float(trial @ penalty @ trial) / 2, gradient, curvature

    total, gradient, curvature = judged(unknowns)
    for _ in range(100):
        slope = (gradient.T @ design).ravel() + penalty @ unknowns
        blocks = {
            (i, j): (design.T * curvature[:, i, j]) @ design
            for i in range(lines)
            for j in range(i + 1)
        }
        hessian = np.block(
            [[blocks[max(i, j), min(i, j)] for j in range(lines)] for i in range(lines)]
        )
        root = cholesky(hessian + penalty)
        aim = root @ unknowns - solve_triangular(root, slope, trans="T")
        step = np.maximum(lsq_linear(root, aim, bounds, method="bvls").x, bounds[0]) - unknowns
        if -slope @ step < 1e-7 * (1 + abs(total)):
            break
        for _ in range(40):
            trial = judged(unknowns + step)
            if trial[0] <= total:
                break
            step /= 2
        unknowns, (total, gradient, curvature) = unknowns + step, trial
    return unknowns
