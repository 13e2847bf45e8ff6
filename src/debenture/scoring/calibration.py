"""Whether default probabilities are of the right size. The tests take defaults as independent."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats
from debenture.scoring.discrimination import TAIL, Codes, Flags

_FEW = 5  # expected defaults in a group, under which chi-squared is no guide


@dataclass(frozen=True, kw_only=True)
class Group:
    """`predicted` and `observed` count defaults, and the rates are those over the rows.

    The binomial tests use the `tested_` counts, which are of rows whose horizons do not overlap.
    `p_value` is two-sided, and `p_too_low` is the chance of at least so many defaults.
    """

    rows: int
    predicted: float
    observed: int
    predicted_rate: float
    observed_rate: float
    observed_rate_low: float
    observed_rate_high: float
    tested_rows: int
    tested_predicted: float
    tested_observed: int
    p_value: float
    p_too_low: float


@dataclass(frozen=True)
class HosmerLemeshow:
    """The statistic is None where it is infinite: a default that had a probability of 0."""

    statistic: float | None
    degrees_of_freedom: int
    p_value: float
    is_simulated: bool


def brier(probabilities: Floats, defaulted: Flags) -> float:
    return float(np.square(probabilities - defaulted).mean())


def deciles(probabilities: Floats) -> Codes:
    """Each row's tenth, from 0 for the safest. Equal probabilities stay together.

    So there may be fewer than ten. Up to ten distinct values, as of ratings, are a group each.
    """
    _, level, counts = np.unique(probabilities, return_inverse=True, return_counts=True)
    if len(counts) <= 10:
        return level
    tenth = 10 * (2 * np.cumsum(counts) - counts) // (2 * len(level))
    return np.unique(tenth, return_inverse=True)[1][level]


def without_overlap(firms: Codes, days: Codes, apart: int) -> Flags:
    """Each firm's first row, then its next that is `apart` days later, and so on."""
    span = int(np.ptp(days)) + apart + 1
    keys = firms.astype(np.int64) * span + (days - days.min())
    order = np.argsort(keys, kind="stable")
    keys, owners = keys[order], np.r_[firms[order], -1]
    chosen, rows = np.zeros(len(keys), bool), np.flatnonzero(np.diff(owners[:-1], prepend=-1))
    while len(rows):
        chosen[order[rows]] = True
        later = np.searchsorted(keys, keys[rows] + apart)
        rows = later[owners[later] == owners[rows]]
    return chosen


def groups(
    probabilities: Floats, defaulted: Flags, codes: Codes, tested: Flags | None = None
) -> list[Group]:
    """One for each code, which run from 0 with no gap."""
    every = np.ones(len(codes), bool)
    sums = (
        np.bincount(codes, rows * each).tolist()
        for rows in (every, every if tested is None else tested)
        for each in (every, probabilities, defaulted)
    )
    return [_group(*counts) for counts in zip(*sums, strict=True)]


def _group(
    rows: float, predicted: float, observed: float, n: float, mean: float, k: float
) -> Group:
    chance = min(mean / n, 1.0) if n else 0.0
    at_least = special.betainc(k, n - k + 1, chance) if k else 1.0
    at_most = special.betaincc(k + 1, n - k, chance) if k < n else 1.0
    # Clopper and Pearson's interval, on as many rows as are independent.
    bad, good = observed / rows * max(n, 1), (1 - observed / rows) * max(n, 1)
    return Group(
        rows=int(rows),
        predicted=predicted,
        observed=int(observed),
        predicted_rate=predicted / rows,
        observed_rate=observed / rows,
        observed_rate_low=float(special.betaincinv(bad, good + 1, TAIL)) if bad else 0.0,
        observed_rate_high=float(special.betaincinv(bad + 1, good, 1 - TAIL)) if good else 1.0,
        tested_rows=int(n),
        tested_predicted=mean,
        tested_observed=int(k),
        p_value=float(min(1, 2 * at_least, 2 * at_most)),
        p_too_low=float(at_least),
    )


def hosmer_lemeshow(parts: list[Group]) -> HosmerLemeshow:
    """For probabilities that were not fitted to these rows: a degree of freedom for each group."""
    counts = [(g.tested_rows, g.tested_predicted, g.tested_observed) for g in parts]
    rows, predicted, observed = np.array([each for each in counts if each[0]], float).T
    variance = predicted * (1 - predicted / rows)
    is_open = variance > 0
    is_impossible = (np.abs(observed - predicted) > 0.5)[~is_open].any()
    rows, predicted, observed, variance = (
        each[is_open] for each in (rows, predicted, observed, variance)
    )

    def distance(defaults: Floats | Codes) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray((np.square(defaults - predicted) / variance).sum(axis=-1))

    statistic, degrees = float(distance(observed)), len(rows)
    if is_impossible or np.isinf(statistic):
        return HosmerLemeshow(None, degrees, 0.0, False)
    if degrees and np.minimum(predicted, rows - predicted).min() >= _FEW:
        return HosmerLemeshow(statistic, degrees, float(special.chdtrc(degrees, statistic)), False)
    random = np.random.default_rng(0)
    for count in (9_999, 99_999):
        draws = random.binomial(rows.astype(int), predicted / rows, (count, degrees))
        p_value = (int((distance(draws) >= statistic * (1 - 1e-12)).sum()) + 1) / (count + 1)
        if not 0.0005 < p_value < 0.1:  # only near the usual levels is it worth more draws
            break
    return HosmerLemeshow(statistic, degrees, p_value, True)
