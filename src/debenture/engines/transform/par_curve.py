"""Every amount of debt that sells at par when the shareholders choose the barrier.

The curve is run along the barrier. For a given one, par and smooth pasting are straight, or
nearly so, in the faces and coupons.
"""

from typing import NamedTuple

import numpy as np

from debenture.engines.transform.fixed_barrier.balance import AT_BARRIER, TODAY, Balance, Issuer
from debenture.numerics.arrays import Floats
from debenture.numerics.roots import secant_roots


class ParPoints(NamedTuple):
    """NaN where no debt has that barrier."""

    faces: Floats  # [barrier, debt]
    coupons: Floats
    debt_values: Floats  # of all the debt
    firm_values: Floats
    is_exact: bool  # to rounding


def par_points(issuer: Issuer, barriers: Floats, resolution: int) -> ParPoints:
    """The debts keep their proportions."""
    with np.errstate(all="ignore"):  # the curve has a pole
        parts = [_at(issuer, balance) for balance in issuer.balances(barriers, resolution)]
    *arrays, exact = zip(*parts, strict=True)
    faces, coupons, debts, firm = map(np.concatenate, arrays)
    return ParPoints(faces, coupons, debts, firm, all(exact))


def _at(issuer: Issuer, balance: Balance) -> ParPoints:
    query = issuer.query
    shares = np.array([debt.owed for debt in issuer.debts]) / query.firm.debt

    def gaps(totals: Floats) -> Floats:
        faces = totals[:, None] * shares
        return balance.equity(faces, balance.par_coupons(faces))[:, AT_BARRIER]

    totals = secant_roots(gaps, balance.barriers, balance.barriers + query.assets.value / 2)
    is_sold = totals > 0
    totals = np.where(is_sold, totals, 1.0)
    # Past the pole, more debt would make the shareholders more willing to go on.
    is_sold &= gaps(totals * 1.01) < 0
    faces = totals[:, None] * shares
    coupons = balance.par_coupons(faces)
    prices, firm = balance.values(faces, coupons)
    mask = np.where(is_sold, 1.0, np.nan)
    debts = (faces * prices[:, :, TODAY]).sum(axis=1)
    is_exact = balance.passage.is_exact
    return ParPoints(faces * mask[:, None], coupons, debts * mask, firm[:, TODAY] * mask, is_exact)
