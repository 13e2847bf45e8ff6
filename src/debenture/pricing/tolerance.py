"""How small the errors must be."""

from collections.abc import Iterable
from dataclasses import dataclass

from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.claim import Role
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import BASIS_POINT, DefaultFree
from debenture.pricing.query import Query

DEFAULT_BP = 0.25
DEFAULT_SHARE = 0.005


@dataclass(frozen=True)
class Tolerance:
    """An error in basis points of spread. Unless one is asked for, it widens with the spread."""

    asked_bp: float | None = None
    least_bp: float = DEFAULT_BP  # where none is asked for

    @property
    def roughness(self) -> float:
        """How many times wider than the default it is, and 1 if it is tighter."""
        return max(self.least_bp, self.asked_bp or 0.0) / DEFAULT_BP

    def no_tighter_than_usual(self) -> "Tolerance":
        return Tolerance(least_bp=self.roughness * DEFAULT_BP)

    def __str__(self) -> str:
        if self.asked_bp is None:
            return f"{self.least_bp:g} bp or {DEFAULT_SHARE:.1%} of the spread"
        return f"{self.asked_bp:g} bp"

    def worst(self, spreads: Iterable[Estimate]) -> Estimate:
        """The least accurate spread, over its allowed error: an error of 1 or less will do."""
        scaled = (spread * (1 / self._allowed(spread.value)) for spread in spreads)
        return max(scaled, key=lambda spread: spread.error, default=Estimate(0.0))

    def _allowed(self, spread: float) -> float:
        if self.asked_bp is None:
            return max(self.least_bp * BASIS_POINT, DEFAULT_SHARE * abs(spread))
        return self.asked_bp * BASIS_POINT


class Gauge:
    """The figures of a query that are held to the tolerance, each as a spread."""

    def __init__(self, query: Query) -> None:
        self._units = [DefaultFree(claim, query.rates) for claim in query.claims]
        # An option's error is set against the money that a unit of spread is worth on the debts.
        # Where they are small or absent, that would ask for digits that nobody needs.
        self._debts = sum(
            unit.claim.owed * unit.value * unit.duration
            for unit in self._units
            if unit.claim.wanted and not unit.claim.is_derivative
        )
        self._assets = query.assets.value

    def spreads(self, valuation: Valuation) -> list[Estimate]:
        debts, options = [], []
        for index, unit in enumerate(self._units):
            claim, legs = unit.claim, valuation.legs(index)
            if claim.wanted and claim.is_derivative:
                size = claim.owed or 1.0
                own = claim.maturity * (size * unit.value if self._debts else self._assets)
                gap = 0.0 if claim.has_exact_principal(unit.rates) else legs.principal_gap
                options.append((unit.loss(legs) - gap) * (size / max(self._debts, own)))
            elif claim.wanted and claim.is_gauged and claim.role is not Role.TAX_ANNUITY:
                debts.append(
                    unit.spread(legs) or unit.loss(legs) * (1 / (unit.value * unit.duration))
                )
                if claim.insured and (cds := unit.cds_spread(legs)):
                    debts.append(cds)
        # Where the tolerance widens with the debts' spreads, it does so for the options too.
        least = min((abs(spread.value) for spread in debts), default=0.0)
        return [*debts, *(option.through(max(abs(option.value), least), 1.0) for option in options)]
