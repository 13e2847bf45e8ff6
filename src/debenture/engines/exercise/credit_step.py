"""One step back in time, for values that are [layer, rate, credit]."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.linalg.lapack import dgttrf, dgttrs

from debenture.engines.exercise.credit_axes import Axis, RateAxis
from debenture.numerics.arrays import Floats, Numbers


class Motion(NamedTuple):
    """Of the credit state in a step. Each is [rate, credit], or can be spread to that."""

    drift: Numbers
    variance: Numbers
    rate_shock: Numbers  # its loading on the rate's Brownian motion
    hazard: Numbers
    recovery: Numbers  # for 1 of face, after a jump to default
    at_barrier: Floats | None = None  # [2, rate]: the recovery midway, and at the step's start


class Stepper:
    """Each direction is implicit in turn, and two half steps are extrapolated against a whole one.

    That is of second order, and damps the jumps that coupons and puts leave at a barrier
    (Lawson and Morris 1978).
    """

    def __init__(self, credit: Axis, rates: RateAxis, recovers: Floats, step: float) -> None:
        """`recovers` is 1 for each layer that is paid at default, and 0 for the others."""
        self._credit, self._rates, self._step = credit, rates, step
        self._recovers = recovers[:, None, None]
        self._half = expm(step / 2 * rates.motion)
        self._whole = self._half @ self._half

    def back(self, values: Floats, motion: Motion, rate: Floats, income: Numbers) -> Floats:
        """`income` is paid to each layer, by the year."""
        step, ones = self._step, np.ones(values.shape[1:])
        bands = self._credit.generator(motion.drift * ones, motion.variance * ones)
        bands[1] -= motion.hazard + rate[:, None]
        if motion.at_barrier is not None:
            bands[..., 0] = 0.0
        income = income + self._recovers * (motion.hazard * motion.recovery)
        mixing = None
        if len(self._rates) > 1 and np.any(motion.rate_shock):
            mixing = self._credit.slope[:, None] * motion.rate_shock

        def solved(known: Floats, factors: list[Floats], moving: Floats, place: int) -> Floats:
            known = moving @ known if len(moving) > 1 else known
            if motion.at_barrier is not None:
                known[..., 0] = self._recovers[..., 0] * motion.at_barrier[place]
            columns = known.reshape(len(known), -1).T
            found: Floats = dgttrs(*factors, columns, overwrite_b=True)[0].T.reshape(known.shape)
            return found

        half, first = _factorised(bands, step / 2), income + self._mixed(values, mixing)
        whole = solved(values + step * first, _factorised(bands, step), self._whole, 1)
        midway = solved(values + step / 2 * first, half, self._half, 0)
        second = income + self._mixed(midway, mixing)
        return 2 * solved(midway + step / 2 * second, half, self._half, 1) - whole

    def _mixed(self, values: Floats, mixing: Floats | None) -> Numbers:
        """What the correlation of the two directions adds."""
        if mixing is None:
            return 0.0
        shocked = self._rates.shock @ values
        mixed = mixing[1] * shocked
        mixed[..., 1:] += mixing[0, :, 1:] * shocked[..., :-1]
        mixed[..., :-1] += mixing[2, :, :-1] * shocked[..., 1:]
        return mixed


def _factorised(bands: Floats, step: float) -> list[Floats]:
    """The lines of all the rates make one tridiagonal system."""
    lower, own, upper = (-step * bands).reshape(3, -1)
    return list(dgttrf(lower[1:], 1 + own, upper[:-1])[:-1])
