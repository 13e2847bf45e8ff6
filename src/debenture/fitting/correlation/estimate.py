"""The mean correlation of two firms' share returns, by pair of sectors."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from debenture.analysis.results import Result, Row
from debenture.errors import refuse
from debenture.fitting.correlation.matrices import nearest_rounded
from debenture.fitting.correlation.returns import PricePanel, log_returns
from debenture.fitting.market import Dates, listed
from debenture.numerics.arrays import Floats

Frequency = Literal["daily", "weekly", "monthly"]

_DAYS = {"daily": 1.4, "weekly": 7.0, "monthly": 30.4, "quarterly": 91.3, "yearly": 365.0}
_LEAST_RETURNS, _ENOUGH_RETURNS = 12, 40  # that do not overlap
_FEWEST_BLOCKS, _MOST_BLOCKS, _BLOCK_RETURNS = 6, 30, 5
_HIGHEST = 0.99


@dataclass(frozen=True)
class Sector:
    sector: str
    firms: int


@dataclass(frozen=True, kw_only=True)
class CorrelationFit(Result):
    """`correlations` are between two firms, by pair of `sectors`, and make a valid matrix.

    A standard error is None where nothing was estimated, as within a sector of one firm.
    `periods` counts the returns that do not overlap.
    """

    frequency: str
    start: str
    end: str
    periods: int
    firms: int
    mean_correlation: float
    mean_correlation_standard_error: float | None
    sectors: tuple[Sector, ...]
    correlations: Floats
    standard_errors: tuple[tuple[float | None, ...], ...]
    firms_left_out: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def complete(self) -> bool:
        return True

    def rows(self) -> list[Row]:
        names = [each.sector for each in self.sectors]
        corner = "sector of firm" if "sector" in names else "sector"
        return [
            {corner: name} | dict(zip(names, row, strict=True))
            for name, row in zip(names, self.correlations.tolist(), strict=True)
        ]


def fit_correlations(panel: PricePanel, frequency: Frequency | None = None) -> CorrelationFit:
    rows, spoken = _span(panel.dates, frequency)
    is_placed, warnings = panel.sectors != "", list(panel.remarks())
    if not is_placed.all():
        warnings.append(f"Firms with no sector are left out: {listed(panel.firms[~is_placed])}.")
    placed = replace(
        panel,
        firms=panel.firms[is_placed],
        sectors=panel.sectors[is_placed],
        prices=panel.prices[:, is_placed],
    )
    returns, remarks = log_returns(placed, rows)
    is_long = np.isfinite(returns).sum(axis=0) > (_LEAST_RETURNS - 1) * rows
    few = f"fewer than {_LEAST_RETURNS} {spoken} returns"
    if is_long.sum() < 2:
        raise refuse("prices", None, f"all firms, or all but one, have {few}; give more history")
    if not is_long.all():
        remarks.append(f"Firms with {few} are left out: {listed(placed.firms[~is_long])}.")
    if len(lost := np.setdiff1d(placed.sectors, placed.sectors[is_long])):
        remarks.append(f"No firm is left in {listed(lost)}, so the table lacks it.")
    names, codes, counts = np.unique(
        placed.sectors[is_long], return_inverse=True, return_counts=True
    )
    used = np.flatnonzero(np.isfinite(returns[:, is_long]).sum(axis=1) > 1)
    returns = returns[np.ix_(used, is_long)]
    periods = (len(used) + rows - 1) // rows
    estimate, mean = _pooled(returns, codes, rows)
    matrix, changes = _completed(estimate, names.tolist())
    errors, mean_error = _jackknifed(returns, codes, rows, periods)
    errors[np.isnan(estimate)] = np.nan
    if periods < _ENOUGH_RETURNS:
        changes.append(f"With only {periods} {spoken} returns, even the standard errors are rough.")
    return CorrelationFit(
        frequency=spoken,
        start=str(panel.dates[used[0]]),
        end=str(panel.dates[used[-1] + rows]),
        periods=periods,
        firms=int(is_long.sum()),
        mean_correlation=mean,
        mean_correlation_standard_error=_number(mean_error),
        sectors=tuple(map(Sector, names.tolist(), counts.tolist())),
        correlations=matrix,
        standard_errors=tuple(tuple(map(_number, row)) for row in errors),
        firms_left_out=tuple(np.setdiff1d(panel.firms, placed.firms[is_long]).tolist()),
        warnings=(*warnings, *remarks, *changes),
        notes=panel.notes(),
    )


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _span(dates: Dates, frequency: str | None) -> tuple[int, str]:
    """The rows that a return spans, and its name.

    A week by default: a day's returns understate the correlation of shares that trade thinly or
    close at other hours, and months are too few.
    """
    if frequency not in (None, *get_args(Frequency)):
        raise refuse("--frequency", frequency, "use daily, weekly or monthly")
    if len(dates) <= _LEAST_RETURNS:
        remedy = f"there are {len(dates)} dates with two prices; give over {_LEAST_RETURNS}"
        raise refuse("prices", None, remedy)
    steps = np.diff(dates).astype(float)
    step = steps[steps <= np.median(steps) + 4].mean()  # with weekends, and without gaps
    own = min(_DAYS, key=lambda name: abs(np.log(_DAYS[name] / step)))
    if frequency is None:
        is_long = len(dates) * step > _ENOUGH_RETURNS * _DAYS["weekly"]
        frequency = "weekly" if own == "daily" and is_long else own
    if _DAYS[frequency] < _DAYS[own]:
        raise refuse("--frequency", frequency, f"the prices are only {own}; leave this out")
    return (1 if frequency == own else round(_DAYS[frequency] / step)), frequency


def _pooled(returns: Floats, codes: NDArray[np.intp], rows: int) -> tuple[Floats, float]:
    """By pair of sectors, and over all. NaN where two firms share too few dates.

    Each firm's returns are standardised, and their products pooled over the pairs of firms and
    the dates that they share. With no gaps, that is the mean of the pairs' correlations. Sums by
    sector give it without forming the pairs.
    """
    seen = np.isfinite(returns)
    count, scores = np.maximum(seen.sum(axis=0), 1), np.where(seen, returns, 0)
    scores = (scores - scores.sum(axis=0) / count) * seen
    scores /= np.maximum(np.sqrt((scores**2).sum(axis=0) / count), 1e-12)
    member = np.eye(codes.max() + 1)[codes]
    sums, squares, present = (each @ member for each in (scores, scores**2, seen))
    own = np.diag(squares.sum(axis=0))
    products, variances = sums.T @ sums - own, squares.T @ present - own
    shared = (present > 0).T.astype(float) @ (present > 0)
    np.fill_diagonal(shared, (present > 1).sum(axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = products / np.sqrt(variances * variances.T)
        mean = float(products.sum() / variances.sum())
    return np.where(shared > _LEAST_RETURNS // 2 * rows, pooled, np.nan), mean


def _jackknifed(
    returns: Floats, codes: NDArray[np.intp], rows: int, periods: int
) -> tuple[Floats, float]:
    """Standard errors from leaving out each stretch of dates, so that calm and wild years count."""
    blocks = int(np.clip(periods // _BLOCK_RETURNS, _FEWEST_BLOCKS, _MOST_BLOCKS))
    stretches = np.array_split(np.arange(len(returns)), blocks)
    without = [_pooled(np.delete(returns, each, axis=0), codes, rows) for each in stretches]
    by_pair, mean = (np.sqrt((blocks - 1) * np.var(x, axis=0)) for x in zip(*without, strict=True))
    return by_pair, float(mean)


def _completed(estimate: Floats, names: list[str]) -> tuple[Floats, list[str]]:
    """A valid matrix, and remarks on what that took."""
    matrix, own, remarks = estimate.copy(), np.diag(estimate), []
    if apart := [
        f"{names[i]} with {names[j]}" for i, j in np.argwhere(np.triu(np.isnan(matrix), 1))
    ]:
        remedy = f"too few dates are shared by {listed(apart)}; give histories that overlap"
        raise refuse("prices", None, remedy)
    if (is_alone := np.isnan(own)).all():
        remedy = "no sector has two firms with prices on the same dates; use broader sectors"
        raise refuse("prices", None, remedy)
    own, known = np.clip(own, 0, _HIGHEST), np.flatnonzero(own > 0)
    inverse = np.linalg.pinv(matrix[np.ix_(known, known)], 1e-3, hermitian=True)
    for at in np.flatnonzero(is_alone):
        least = matrix[at, known] @ inverse @ matrix[at, known]  # what the others' factors explain
        own[at] = min(max(own[~is_alone].mean(), least), _HIGHEST)
    if is_alone.any():
        remarks.append(
            f"No two firms can be compared within {listed(np.array(names)[is_alone])}. Each such "
            "sector is given the mean of the others' own correlations, or more if its "
            "correlations with them need it."
        )
    np.fill_diagonal(matrix, own)
    valid = nearest_rounded(matrix)
    moves = np.nan_to_num(np.abs(valid - estimate))
    if moves.max() > 1e-3:
        i, j = np.unravel_index(moves.argmax(), moves.shape)
        remarks.append(
            "The estimates make no valid matrix, so the nearest is given. It moves "
            f"{names[i]} with {names[j]} the most, from {estimate[i, j]:.3f} to {valid[i, j]:.3f}."
        )
    return valid, remarks
