"""The Monte Carlo engine, which covers every firm. Numba is imported only once it runs."""

from debenture.claims.book import Book
from debenture.claims.legs import Valuation
from debenture.engines.closed_form import ClosedForm
from debenture.engines.engine import Probe, Settings
from debenture.engines.monte_carlo.schemes import BRIDGE, Scheme


class MonteCarlo:
    is_exact = False
    precision = 3e-3

    def __init__(self, scheme: Scheme = BRIDGE) -> None:
        self.name = scheme.name
        self._scheme = scheme

    def obstacle(self, book: Book) -> str | None:
        return None

    def value(self, book: Book, settings: Settings) -> Valuation:
        if not book.firm.owed and not ClosedForm().obstacle(book):
            return ClosedForm().value(book, settings)
        from debenture.engines.monte_carlo.design import Design
        from debenture.engines.monte_carlo.stopping import sample_to_tolerance

        design = Design.of(book, self._scheme, settings.tolerance.roughness)
        return sample_to_tolerance(design, settings)

    def probe(self, book: Book, settings: Settings, effort: int) -> Probe:
        if not book.firm.owed and not ClosedForm().obstacle(book):
            return ClosedForm().probe(book, settings, effort)
        from debenture.engines.monte_carlo.design import Design
        from debenture.engines.monte_carlo.sampling import Sample

        design = Design.of(book, self._scheme)

        def value(near: Book) -> Valuation:
            sample = Sample(design.moved_to(near), 2 ** (effort // 3), settings.seed)
            sample.grow(4**effort // 2 ** (effort // 3), settings.threads, spread=settings.spread)
            return sample.valuation()

        return value
