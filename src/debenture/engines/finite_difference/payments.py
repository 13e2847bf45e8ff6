"""What the assets pay on a date, followed at points within each cell of the grid.

Cells are cut where a firm just fails, so a default's edge costs no order of accuracy.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from debenture.engines.finite_difference.asset_grid import AssetGrid
from debenture.engines.finite_difference.frame import Frame
from debenture.market.schedule import SAME_DAY, check_dates, is_among
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.quadrature import unit_rule
from debenture.pricing.firm import ResolvedFirm

DIVIDEND, COUPONS, FACES = range(3)


class Payment(NamedTuple):
    kind: int
    kept: float  # the share of the assets that it leaves
    amount: float  # what it then takes
    is_tested: bool  # whether a shortfall is a default


def payments_on(firm: ResolvedFirm, frame: Frame, date: float) -> list[Payment]:
    """In their order. Only those that take something from the assets."""
    today, found = np.array([date]), []
    scale = float(frame.scale(today)[0, 0])
    if is_among(date, check_dates(date, firm.assets.dividends_a_year)):
        found.append(Payment(DIVIDEND, 1 - firm.assets.dividend, 0.0, False))
    coupons = faces = 0.0
    for debt in [] if firm.terms.refinances else frame.debts:
        if debt.from_assets:
            coupons += scale * debt.owed * debt.coupon * debt.fraction_due(date)
        if abs(debt.maturity - date) <= SAME_DAY:
            faces += scale * debt.owed * float(frame.worth(debt, today)[0, 0])
    due = [
        Payment(COUPONS, 1.0, coupons, firm.terms.is_structural),
        Payment(FACES, 1.0, faces, firm.terms.tests_faces),
    ]
    return found + [payment for payment in due if payment.amount]


class Points:
    """Arrays are [rate, point]. Each point takes its mass from the two nodes around it."""

    def __init__(self, grid: AssetGrid, level: Floats, edges: Floats, is_last: bool) -> None:
        """`edges` are the assets at which a firm just fails. They and `level` are by rate."""
        self._grid = grid
        cuts = grid.index(np.log(np.maximum(edges, 1e-300) / level[:, None]))
        nodes = np.arange(min(cuts.max(initial=0) + 2, grid.count) if is_last else grid.count)
        bounds = np.sort(np.hstack([np.tile(nodes, (len(level), 1)), cuts]), axis=1)
        offsets, weights = unit_rule(6)
        widths = np.diff(bounds)[..., None]
        indices = (bounds[:, :-1, None] + widths * offsets).reshape(len(level), -1)
        self._weights = (widths * weights).reshape(indices.shape)
        self._cells, self._upper = self._split(indices)
        self.assets = level[:, None] * np.exp(grid.place(indices))

    def masses(self, at_nodes: Floats) -> Floats:
        """[density, rate, point], from [density, node, rate]. End nodes have half a hat."""
        spread, rates = at_nodes.copy(), np.arange(at_nodes.shape[2])[:, None]
        spread[:, [0, -1]] *= 2
        low, high = spread[:, self._cells, rates], spread[:, self._cells + 1, rates]
        masses: Floats = self._weights * (low + self._upper * (high - low))
        return masses

    def remove(self, is_gone: Numbers) -> None:
        self._weights = np.where(is_gone, 0.0, self._weights)

    def moved(self, masses: Floats, level: Floats) -> Floats:
        """The masses, [density, node, rate, layer], at the nodes around the `assets` now."""
        count, rates = self._grid.count, len(level)
        cells, upper = self._split(
            self._grid.index(np.log(np.maximum(self.assets, 1e-300) / level[:, None]))
        )
        first = np.arange(rates)[:, None] * count
        arriving = np.stack([1 - upper, upper])[:, None]
        shares = self._weights * arriving * np.stack([1 - self._upper, self._upper])
        sides = np.arange(2)[:, None, None]
        rows, columns = np.broadcast_arrays(
            first + cells + sides[:, None], first + self._cells + sides
        )
        matrix = coo_array((shares.ravel(), (rows.ravel(), columns.ravel())), (rates * count,) * 2)
        spread = masses.transpose(2, 1, 0, 3).copy()
        spread[:, [0, -1]] *= 2
        arrived = matrix.tocsr() @ spread.reshape(rates * count, -1)
        moved: Floats = arrived.reshape(spread.shape).transpose(2, 1, 0, 3)
        return moved

    def _split(self, indices: Floats) -> tuple[np.ndarray, Floats]:
        cells = np.minimum(indices.astype(int), self._grid.count - 2)
        return cells, indices - cells
