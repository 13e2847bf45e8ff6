"""Each day's assets and distance to default, at the estimates and across their intervals."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from debenture.fitting.equity.estimators import WIDTH, Estimates
from debenture.fitting.equity.models import EquityModel, Merton
from debenture.fitting.equity.results import Day
from debenture.fitting.equity.sample import Sample
from debenture.numerics.arrays import Floats


def history(model: EquityModel, sample: Sample, found: Estimates) -> tuple[Day, ...]:
    """Every model scales with the debt. Only Merton's takes each day's own rate."""
    known = (sample.debt > 0) & np.isfinite(sample.rate)
    rates, sizes = np.full(len(known), sample.rate[-1]), sample.debt[known] / model.debt
    if isinstance(model, Merton):
        model, rates = replace(model, rate=sample.rate[known]), sample.rate

    def figures(move: Floats) -> Floats:
        volatility, elasticity = moved(found, move)
        assets = model.implied(sample.equity[known] / sizes, volatility, elasticity).assets
        rows = np.full((2, len(known)), np.nan)
        rows[:, known] = assets * sizes, model.distances(assets, volatility, elasticity)
        return rows

    # With an elasticity, the ends of the intervals may be out of range, so they are extrapolated.
    share = 1.0 if len(found.covariance) == 1 else 0.1
    centre = figures(np.zeros(1))
    changes = [
        np.fmax(np.abs(figures(move) - centre), np.abs(figures(-move) - centre)) / share
        for move in share * WIDTH * np.linalg.cholesky(found.covariance).T
    ]
    errors = np.linalg.norm(changes, axis=0)
    assets, distances = np.where(np.isnan(errors), np.nan, centre)
    pds = ndtr(-distances)
    doubts = np.maximum(ndtr(errors[1] - distances) - pds, pds - ndtr(-errors[1] - distances))
    columns = (sample.debt, rates, assets, errors[0], distances, errors[1], pds, doubts)
    return days_of(sample, columns)


def days_of(sample: Sample, columns: Sequence[Floats]) -> tuple[Day, ...]:
    """`columns` are the fields of a `Day`, from its debt on."""
    return tuple(
        Day(str(date), equity, *(cell if math.isfinite(cell) else None for cell in row))
        for date, equity, row in zip(
            sample.dates, sample.equity.tolist(), np.transpose(columns).tolist(), strict=True
        )
    )


def moved(found: Estimates, move: Floats) -> tuple[float, float]:
    """The volatility and the elasticity, after a move in the terms of their covariance."""
    return found.volatility * math.exp(move[0]), found.elasticity + float(move[1:].sum())
