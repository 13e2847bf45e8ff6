"""The Monte Carlo engine, which covers every firm. Numba is imported only once it runs."""

from debenture.claims.book import Book
from debenture.claims.debts import Bond, RolledDebt, StandingDebt
from debenture.claims.derivatives import Forward, VulnerableOption
from debenture.claims.legs import Valuation
from debenture.engines.closed_form import ClosedForm, is_default_free
from debenture.engines.engine import DeclaredEngine, Probe, Settings
from debenture.engines.monte_carlo.schemes import BRIDGE, Scheme
from debenture.engines.support import Part, Support


class MonteCarlo(DeclaredEngine):
    is_exact = False
    precision = 3e-3
    support = Support(
        {Bond, StandingDebt, RolledDebt, VulnerableOption, Forward},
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

    def value(self, book: Book, settings: Settings) -> Valuation:
        if is_default_free(book):
            return ClosedForm().value(book, settings)
        from debenture.engines.monte_carlo.design import Design
        from debenture.engines.monte_carlo.stopping import sample_to_tolerance

        design = Design.of(book, self._scheme, settings.tolerance.roughness)
        return sample_to_tolerance(design, settings)

    def probe(self, book: Book, settings: Settings, effort: int) -> Probe:
        if is_default_free(book):
            return ClosedForm().probe(book, settings, effort)
        from debenture.engines.monte_carlo.design import Design
        from debenture.engines.monte_carlo.sampling import Sample

        design = Design.of(book, self._scheme)

        def value(near: Book) -> Valuation:
            sample = Sample(design.moved_to(near), 2 ** (effort // 3), settings.seed)
            sample.grow(4**effort // 2 ** (effort // 3), settings.threads, spread=settings.spread)
            return sample.valuation()

        return value
