"""The Monte Carlo engine, which covers every firm. Numba is imported only once it runs."""

from debenture.engines.closed_form import ClosedForm, is_default_free
from debenture.engines.engine import DeclaredEngine, Probe, Settings
from debenture.engines.monte_carlo.schemes import BRIDGE, Scheme
from debenture.engines.support import Part, Support
from debenture.pricing.instruments.debts import Bond, RolledDebt, StandingDebt
from debenture.pricing.instruments.derivatives import Forward, Guarantee, VulnerableOption
from debenture.pricing.legs import Valuation
from debenture.pricing.query import Query


class MonteCarlo(DeclaredEngine):
    is_exact = False
    precision = 3e-3
    support = Support(
        {Bond, StandingDebt, RolledDebt, VulnerableOption, Forward, Guarantee},
        {
            *(Part.RATE_CURVE, Part.VASICEK, Part.CIR, Part.REGIMES),
            *(Part.CEV, Part.JUMPS, Part.STOCK_JUMPS, Part.SHARED_JUMPS, Part.DATED_DIVIDENDS),
            *(Part.BARRIER, Part.DATED_CHECKS, Part.GRACE, Part.HAZARD),
            *(Part.GROWING_DEBT, Part.STATIONARY_LEVERAGE, Part.COVERED_SHIELD),
        },
    )

    def __init__(self, scheme: Scheme = BRIDGE) -> None:
        self.name = scheme.name
        self._scheme = scheme

    def value(self, query: Query, settings: Settings) -> Valuation:
        if is_default_free(query):
            return ClosedForm().value(query, settings)
        from debenture.engines.monte_carlo.design import Design
        from debenture.engines.monte_carlo.stopping import sample_to_tolerance

        design = Design.of(query, self._scheme, settings.tolerance.roughness)
        return sample_to_tolerance(design, settings)

    def probe(self, query: Query, settings: Settings, effort: int) -> Probe:
        if is_default_free(query):
            return ClosedForm().probe(query, settings, effort)
        from debenture.engines.monte_carlo.design import Design
        from debenture.engines.monte_carlo.sampling import Sample

        design = Design.of(query, self._scheme)

        def value(near: Query) -> Valuation:
            sample = Sample(design.moved_to(near), 2 ** (effort // 3), settings.seed)
            sample.grow(4**effort // 2 ** (effort // 3), settings.threads, spread=settings.spread)
            return sample.valuation()

        return value
