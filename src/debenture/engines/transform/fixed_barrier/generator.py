"""The motion of the log of the assets over the barrier, as matrices on a mesh."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from debenture.numerics.arrays import Floats
from debenture.numerics.elements import Mesh, mass_matrix
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.query import Query

_REACH = 30.0  # in the log: nothing comes back from so far


@dataclass(frozen=True)
class Generator:
    """mass × the rate of change of an expectation = (diffusion + jumps) × that expectation."""

    mesh: Mesh
    mass: Floats
    diffusion: Floats
    jumps: Floats

    @classmethod
    def of(
        cls, query: Query, barrier: float, bends: Iterable[float], soonest: float, resolution: int
    ) -> "Generator":
        """`bends` are assets at which a function has a corner; `soonest`, a time to resolve."""
        drift, elasticity = query.rates.rate + query.assets.drift, query.assets.elasticity
        at_barrier = math.log(query.assets.volatility) + elasticity * math.log(
            barrier / query.assets.reference
        )
        # Above this volatility time all but stands still, so a cap on it changes next to nothing.
        cap = math.log(3e3 * 3**resolution * max(query.assets.local_volatility, 1.0))
        felt = (math.log(query.assets.local_volatility / 400), cap + 2.4)

        def log_volatility(place: float) -> float:
            return min(max(at_barrier + elasticity * place, felt[0]), felt[1])

        near = math.exp(min(max(at_barrier, -12), cap))
        first = near * math.sqrt(soonest)
        if query.firm.has_continuous_barrier:
            first = min(first / 3, 2 * near**2 / (abs(drift) + 1e-12))
        first = 2.0 ** math.floor(math.log2(min(max(first, 1e-5), 0.25)))

        edges = {0.0}
        top = _REACH + max(math.log(query.assets.value / barrier), 0.0)
        for side, end in ((1, top), (-1, _REACH)):
            place, least = 0.0, 0.25 if side < 0 and query.firm.has_continuous_barrier else first
            while place < end:
                width = max(place, least)
                while (
                    abs(log_volatility(side * (place + width)) - log_volatility(side * place)) > 1
                ):
                    width /= 2
                place += width
                edges.add(side * place)
        sure_falls = [-p.mean for p in query.assets.jumps.components if not (p.deviation or p.tail)]
        for corner in [*(math.log(bend / barrier) for bend in bends), *sure_falls[:6]]:
            if min(abs(corner - edge) for edge in edges) > first / 30 and -_REACH < corner < top:
                edges.add(corner)
        cuts = np.array(sorted(edges))
        if resolution > 2:
            cuts = np.union1d(cuts, (cuts[1:] + cuts[:-1]) / 2)
        mesh = Mesh(tuple(cuts.tolist()), (6, 8, 11, 10, 13)[resolution])

        excess = 8 * (at_barrier + elasticity * mesh.points - cap)
        spread = np.exp(2 * cap - np.logaddexp(0, -excess) / 4) / 2
        slope = 2 * elasticity * spread * np.exp(-np.logaddexp(0, excess))
        transport = mesh.form(drift - spread - slope, False, True)
        spread[[0, -1]] += abs(drift) * mesh.widths[[0, -1], None]  # lets the drift flow in
        return cls(
            mesh,
            mass_matrix(mesh),
            transport - mesh.form(spread, True, True),
            _jumps(mesh, query.assets.jumps, resolution),
        )


@lru_cache(maxsize=16)
def _jumps(mesh: Mesh, law: JumpLaw, resolution: int) -> Floats:
    if not law:
        return 0 * mass_matrix(mesh)
    sizes, intensities = law.quadrature(panels=(13, 24, 37, 60, 91)[resolution])
    return mesh.shifts(sizes, intensities) - float(intensities.sum()) * mass_matrix(mesh)
