"""The Brownian motions that drive a firm, as mixtures of independent ones."""

from dataclasses import dataclass

import numpy as np

from debenture.model.liabilities import Underlying
from debenture.numerics.arrays import Floats
from debenture.pricing.instruments.derivatives import Derivative
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.query import Query

ASSETS = 0


@dataclass(frozen=True)
class Factors:
    """The assets come first, then the stocks, then the short rate and the area under its path.

    Those that only a hazard needs come last.
    """

    loadings: Floats  # lower triangular
    stocks: tuple[Underlying, ...]
    stock_of: tuple[int, ...]  # for each claim; 0 for a debt
    rate: int  # 0 where the rate is not random
    # The rate's shock, the rest of the share's, and the hazard's own; 0 for one that is not felt.
    of_hazard: tuple[int, int, int]

    @classmethod
    def of(cls, query: Query) -> "Factors":
        stocks = tuple(dict.fromkeys(claim.underlying for claim in query.derivatives))
        rate = len(stocks) + 1
        # Each driver on the assets' own shock, and on the part of the rate's that is apart from it.
        apart = np.sqrt(1 - query.assets.rate_correlation**2)
        common = np.zeros((rate + 4, 2))
        common[ASSETS], common[rate] = (1, 0), (query.assets.rate_correlation, apart)
        common[rate + 2] = apart, -query.assets.rate_correlation
        for row, stock in enumerate(stocks, start=1):
            with_assets = stock.asset_correlation
            if not query.firm.has_assets:
                with_assets = stock.rate_correlation * query.assets.rate_correlation
            rest = stock.rate_correlation - with_assets * query.assets.rate_correlation
            common[row] = with_assets, rest / apart if apart > 1e-7 else 0.0
        correlations = common @ common.T
        np.fill_diagonal(correlations, 1.0)
        hazard, is_random = query.firm.hazard or Hazard(0.0), query.rates.is_random
        is_shaken = hazard.is_shaken
        needed = [True] * rate + [is_random or is_shaken, is_random]
        rows = np.flatnonzero([*needed, is_shaken, bool(hazard.volatility)])
        share = sum(needed) * is_shaken
        return cls(
            _cholesky(correlations[np.ix_(rows, rows)]),
            stocks,
            tuple(
                stocks.index(c.underlying) + 1 if isinstance(c, Derivative) else 0
                for c in query.claims
            ),
            rate if is_random else 0,
            (rate * is_shaken, share, (len(rows) - 1) * bool(hazard.volatility)),
        )

    def __len__(self) -> int:
        return len(self.loadings)


def _cholesky(correlations: Floats) -> Floats:
    """Unlike LAPACK's, it takes a matrix that is singular, as with a correlation of 1."""
    lower, rest = np.zeros_like(correlations), correlations.copy()
    for column in range(len(rest)):
        if rest[column, column] > 1e-12:
            lower[column:, column] = rest[column:, column] / np.sqrt(rest[column, column])
            rest -= np.outer(lower[:, column], lower[:, column])
    return lower
