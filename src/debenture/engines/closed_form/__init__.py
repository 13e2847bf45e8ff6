"""The closed-form engine: formulas, and where one integral is left, quadrature."""

import math

import numpy as np

from debenture.engines.closed_form.single_maturity import SingleMaturity
from debenture.engines.closed_form.terminal import Terminal
from debenture.engines.closed_form.written_option import WrittenOption
from debenture.engines.engine import DeclaredEngine, Settings
from debenture.engines.support import Part, Support
from debenture.numerics.arrays import Floats
from debenture.pricing import legs
from debenture.pricing.instruments.debts import Bond, StandingDebt
from debenture.pricing.instruments.derivatives import Guarantee, VulnerableOption
from debenture.pricing.legs import Valuation
from debenture.pricing.query import Query

# Rounding is bounded twice: relative to the terms of each sum, and by how far the result moves
# when the assets are nudged by about as much as their logarithm is uncertain.
_ROUNDING = 2e-13
_TAIL_ROUNDING = 1e-15  # a far tail is exp(-depth), and keeps fewer digits the deeper it is
_NUDGE = 1 + 2e-14
_QUADRATURE_GOAL = 1e-8
_RESOLUTIONS = (1, 2, 4, 8)


class ClosedForm(DeclaredEngine):
    name = "closed-form"
    is_exact = True
    precision = 1e-7
    support = Support(
        {Bond, StandingDebt, VulnerableOption, Guarantee},
        {Part.RATE_CURVE, Part.VASICEK, Part.CEV, Part.JUMPS, Part.BARRIER},
    )

    def obstacle(self, query: Query) -> str | None:
        return None if is_default_free(query) else super().obstacle(query)

    def limit(self, query: Query) -> str | None:
        return _formulas(query).obstacle(query)

    def value(self, query: Query, settings: Settings) -> Valuation:
        values, errors = tabulate(query, query.assets.value * np.array([1.0, _NUDGE]))
        return Valuation.within(values[0], errors[0] + np.abs(values[1] - values[0]))


def _formulas(query: Query) -> type[SingleMaturity | WrittenOption]:
    if query.assets.elasticity or query.assets.jumps:
        return Terminal
    return WrittenOption if all(c.is_derivative for c in query.firm.owed) else SingleMaturity


def is_default_free(query: Query) -> bool:
    """And exactly so valued, whatever its parts and instruments."""
    can_default = query.firm.owed or (query.firm.hazard and query.claims)
    is_exact = all(claim.has_exact_principal(query.rates) for claim in query.claims)
    return is_exact and not (can_default or query.assets.jumps.growth)


def tabulate(query: Query, assets: Floats, goal: float = _QUADRATURE_GOAL) -> tuple[Floats, Floats]:
    """A row of legs for each value of the assets, and their errors.

    Where there is quadrature, it is refined until its relative error is within `goal`.
    """
    if not query.firm.owed:
        values = np.zeros((len(assets), legs.vector_length(len(query.claims))))
        values[:, legs.SHAREHOLDERS] = assets
        return values, np.zeros_like(values)
    values, change = np.array(math.inf), np.zeros(1)
    for resolution in _RESOLUTIONS:
        solution = _formulas(query)(query, assets, resolution)
        previous, (values, sizes) = values, solution.vectors()
        if solution.is_exact:
            break
        change = np.abs(values - previous)
        if np.all(change <= goal * np.abs(sizes).max(axis=0)):
            break
    if isinstance(solution, Terminal):
        change = change + solution.truncation()
    depths = -np.log(np.maximum(np.abs(sizes), np.finfo(float).tiny))
    return values, change + np.maximum(_ROUNDING, _TAIL_ROUNDING * depths) * np.abs(sizes)
