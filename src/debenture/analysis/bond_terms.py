"""What calls, puts and changing coupons add to the plain bonds, and who pays for it."""

from typing import TYPE_CHECKING

from debenture.engines.choice import AUTO
from debenture.engines.engine import Settings
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.measures import later_debt_name
from debenture.pricing.query import Query

if TYPE_CHECKING:
    from debenture.engines.exercise import Adjustment, ExerciseEngine

Adjustments = dict[str, "Adjustment"]


def bonds_with_terms(query: Query) -> list[Bond]:
    """Those that are asked about, or that bear on an equity that is."""
    return [
        claim
        for claim in query.listed
        if isinstance(claim, Bond)
        and claim.flows
        and (claim.wanted or (claim.owed and query.wants_equity))
    ]


def is_refinanced(query: Query) -> bool:
    """Whether a debt may be called or put, and so be replaced."""
    return any(b.owed and b.flows and b.flows.has_options for b in bonds_with_terms(query))


def exercise_engine(query: Query, name: str = AUTO, *, is_second: bool = False) -> "ExerciseEngine":
    """The second is the first again where no other covers the firm."""
    from debenture.engines import exercise

    first = exercise.choose(query, name)
    return (exercise.second_opinion(query, first) or first) if is_second else first


def adjustments(query: Query, engine: "ExerciseEngine", settings: Settings) -> Adjustments:
    return {
        bond.name: engine.adjustment(query, bond, bond.flows, settings)
        for bond in bonds_with_terms(query)
        if bond.flows
    }


def changes(query: Query, found: Adjustments) -> dict[str, Estimate]:
    """To 1 of each bond's face, and to the whole of the other claims. They add up to the tax saved.

    A debt that is redeemed early is replaced by one that pays what it would have paid. That is
    later debt, less the face that its buyers repay. The shareholders pay the premium.
    """
    moved = {name: apart(each.coupons + each.options) for name, each in found.items()}
    owed = [(bond.owed, found[bond.name]) for bond in bonds_with_terms(query) if bond.owed]
    if not (owed and query.wants_equity):
        return moved

    def total(parts: list[Estimate]) -> Estimate:
        return sum(map(apart, parts), Estimate(0.0))

    shield = query.firm.tax_rate * total([face * each.coupons for face, each in owed])
    paid = total([face * (each.coupons + each.premium) for face, each in owed])
    moved |= {"equity": shield - paid, "tax_shield": shield}
    if is_refinanced(query):
        moved[later_debt_name(query)] = total([n * (a.premium - a.options) for n, a in owed])
    return moved


def apart(estimate: Estimate) -> Estimate:
    """With an error that cancels against no other run's."""
    return Estimate(estimate.value, slack=estimate.error)
