"""Bounded least squares over some of a firm's keys, and what the data says about each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares, linprog
from scipy.special import stdtrit

from debenture.analysis.request import Request
from debenture.errors import InputError, refuse
from debenture.fitting.quotes.free_keys import FreeKey, with_values
from debenture.fitting.quotes.results import FittedKey
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats

USUAL_STARTS = 4
_DRAWS_A_START = 8
_MOST_STEPS = 60  # from each start; the best may then take three times as many
_LONGEST_STEP, _SIMULATED_STEP = 1e-4, 5e-3  # for the Jacobian, as shares of a range
_EDGE = 1e-4  # of a key's range
_TIED, _CLOSE = 1e-4, 0.1  # singular values of the Jacobian, with columns of length 1


class Misfit(NamedTuple):
    """The residuals, NaN where the model has no figure, and the largest numerical error in them."""

    residuals: Floats
    error: float = 0.0
    engine: str = "auto"


Measure = Callable[[Firm, Request], Misfit]


@dataclass(frozen=True)
class Found:
    firm: Firm
    parameters: tuple[FittedKey, ...]
    converged: bool
    warnings: tuple[str, ...]


class Search:
    """One engine values every trial that it covers, so that the misfit has no seams."""

    def __init__(
        self, firm: Firm, keys: Sequence[FreeKey], measure: Measure, request: Request
    ) -> None:
        self._firm, self._keys, self._measure, self._request = firm, keys, measure, request
        self._known: dict[bytes, Floats] = {}
        self._start = np.clip([key.share(key.start) for key in keys], 0.002, 0.998)
        self._fault: InputError | None = None
        self._step, self._count = 1e-6, 0

    def least_squares(self, starts: int = USUAL_STARTS) -> Found:
        """From the firm as it is, and from the best of some seeded draws within the bounds."""
        best = self._best(starts)
        return self._found(best.x, best.status > 0, has_errors=True)

    def least_absolute(self, starts: int = USUAL_STARTS) -> Found:
        """From the least squares, by a linear programme at each step. No standard errors."""
        shares, is_settled = self._best(starts).x, False
        ones = np.eye(self._count)
        for _ in range(_MOST_STEPS):
            here = self._residuals(shares)
            programme: Any = linprog(
                np.append(np.zeros(len(shares)), np.ones(2 * self._count)),
                A_eq=np.hstack([self._jacobian(shares), ones, -ones]),
                b_eq=-here,
                bounds=[*zip(-shares, 1 - shares, strict=True), *[(0, None)] * 2 * self._count],
            )
            move = programme.x[: len(shares)]
            total = np.abs(here).sum() * (1 - 1e-6)
            trials = (shares + move / 4**cut for cut in range(4))
            better = next((t for t in trials if np.abs(self._residuals(t)).sum() < total), None)
            if better is None:
                is_settled = True
                break
            shares = better
        return self._found(shares, is_settled, has_errors=False)

    def _best(self, starts: int) -> Any:
        if not (isinstance(starts, int) and 1 <= starts <= 1000):
            raise refuse("--starts", starts, "must be a whole number from 1 to 1000")
        random, size = np.random.default_rng(self._request.seed), len(self._keys)
        points = [self._start] if np.isfinite(self._cost(self._start)) else []
        if more := starts - len(points):
            count = _DRAWS_A_START * (more + 2)
            strata = random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
            draws = sorted((strata + random.random(strata.shape)) / count, key=self._cost)
            points += [draw for draw in draws[:more] if np.isfinite(self._cost(draw))]
        if not points:
            raise self._fault or refuse(
                "--free", None, "the model has no figure for some quote anywhere in these bounds"
            )
        if self._count < size:
            names = ", ".join(key.name for key in self._keys)
            remedy = f"{size} keys ({names}) are too many for {self._count} quotes; free fewer"
            raise refuse("--free", None, remedy)
        best = min((self._descend(point, _MOST_STEPS) for point in points), key=lambda r: r.cost)
        return best if best.status > 0 else self._descend(best.x, 3 * _MOST_STEPS)

    def _descend(self, shares: Floats, most_steps: int) -> Any:
        return least_squares(
            self._residuals,
            shares,
            self._jacobian,
            bounds=(0, 1),
            ftol=max(10 * self._step, 1e-4),
            xtol=self._step / 10,
            gtol=1e-14,
            max_nfev=most_steps,
        )

    def _cost(self, shares: Floats) -> float:
        return float(np.nan_to_num((self._residuals(shares) ** 2).sum(), nan=np.inf, posinf=np.inf))

    def _at(self, shares: Floats) -> Firm:
        values = [key.value(share) for key, share in zip(self._keys, shares.tolist(), strict=True)]
        return with_values(self._firm, self._keys, values)

    def _residuals(self, shares: Floats) -> Floats:
        """NaN for a firm that cannot be, such as one that starts under its barrier."""
        if (place := shares.tobytes()) not in self._known:
            try:
                misfit = self._measured(self._at(shares))
            except InputError as error:
                self._fault = self._fault or error
                return np.full(self._count or 1, np.nan)
            if not self._count and np.isfinite(misfit.residuals).all():
                self._settle(misfit)
            self._known[place] = misfit.residuals
        return self._known[place]

    def _measured(self, firm: Firm) -> Misfit:
        try:
            return self._measure(firm, self._request)
        except InputError as error:
            if error.problems[0].key != "engine":
                raise
            return self._measure(firm, replace(self._request, engine="auto"))

    def _settle(self, first: Misfit) -> None:
        self._count = len(first.residuals)
        if " and " not in first.engine:
            self._request = replace(self._request, engine=first.engine)
        longest = _SIMULATED_STEP if "monte-carlo" in first.engine else _LONGEST_STEP
        self._step = float(np.clip(np.sqrt(first.error) / 10, 1e-6, longest))

    def _jacobian(self, shares: Floats, *, both_ways: bool = False) -> Floats:
        here, columns = self._residuals(shares), []
        for move in self._step * np.eye(len(shares)):
            sides: list[Floats] = []
            for sign in (1, -1):
                there = shares + sign * move
                if (both_ways or not sides) and 0 <= there.min() <= there.max() <= 1:
                    slope = sign * (self._residuals(there) - here) / self._step
                    sides += [slope] if np.isfinite(slope).all() else []
            columns.append(np.mean(sides, axis=0) if sides else np.zeros_like(here))
        return np.column_stack(columns)

    def _found(self, shares: Floats, converged: bool, *, has_errors: bool) -> Found:
        jacobian, names = self._jacobian(shares, both_ways=True), [key.name for key in self._keys]
        is_held = np.minimum(shares, 1 - shares) < _EDGE
        lengths = np.linalg.norm(jacobian, axis=0)
        is_idle = ~is_held & (lengths < max(1e-7 * lengths.max(), 1e-8))
        moving = np.flatnonzero(~is_held & ~is_idle)
        spare = (self._count - len(moving)) * has_errors
        scatter = np.sqrt(self._cost(shares) / spare) if spare else 0.0
        reach = float(stdtrit(spare, 0.975)) if spare else 0.0

        _, sizes, axes = np.linalg.svd(jacobian[:, moving] / lengths[moving], full_matrices=False)
        moves = scatter * axes / np.maximum(sizes, 1e-300)[:, None] / lengths[moving]
        is_tied = sizes < _TIED
        deviations = np.full(len(shares), np.nan)
        deviations[moving] = np.linalg.norm(moves[~is_tied], axis=0) if spare else np.nan
        deviations[moving[(np.abs(axes[is_tied]) > 0.01).any(axis=0)]] = np.nan
        is_loose = (sizes < _CLOSE) & (reach * np.abs(moves).max(axis=1, initial=0) > 0.25)

        parameters = []
        for key, share, deviation, held in zip(
            self._keys, shares.tolist(), deviations.tolist(), is_held.tolist(), strict=True
        ):
            value = key.value(share)
            error = None if np.isnan(deviation) else deviation * key.slope(value)
            parameters.append(
                FittedKey(
                    key=key.name,
                    value=value,
                    standard_error=error,
                    error=error and error * reach,
                    low=key.low,
                    high=key.high,
                    at_bound=held,
                )
            )
        warnings = [
            *bound_warnings(parameters),
            *(
                f"{names[at]} moves no quote here, so its value means nothing."
                for at in np.flatnonzero(is_idle)
            ),
            *(
                f"The data cannot tell {' and '.join(names[at] for at in tied)} apart: other "
                "values of them together fit about as well. Hold one of them fixed."
                for axis in np.abs(axes[is_tied | is_loose])
                for tied in [moving[axis >= min(0.2, np.sort(axis)[-2])]]
            ),
        ]
        if not converged:
            warnings.append(
                "The search was still moving when it stopped. Free fewer keys, or narrow their "
                "bounds."
            )
        return Found(self._at(shares), tuple(parameters), converged, tuple(dict.fromkeys(warnings)))


def bound_warnings(parameters: Sequence[FittedKey]) -> Iterator[str]:
    for each in parameters:
        if each.at_bound:
            bound = min(each.low, each.high, key=lambda end: abs(end - each.value))
            yield (
                f"{each.key} stopped at its bound of {bound:g}, so the bound sets it and the data "
                "does not."
            )
