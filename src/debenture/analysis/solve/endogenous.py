"""The shareholders' barrier for a firm file, with the coupons and faces that go with it."""

from collections.abc import Iterator

from debenture.engines.transform.endogenous import (
    Choice,
    Size,
    choose_barrier,
    gain_from_defaulting_sooner,
    with_best_barrier,
)
from debenture.errors import refuse
from debenture.model.firm import Firm, coupon_of
from debenture.pricing.query import Query


def settled(firm: Firm, query: Query) -> Choice:
    if choice := choose_barrier(query, _sizes(firm)):
        return choice
    for debt in firm.debt:
        if debt.market_leverage:
            remedy = "no face gives the debt this share of the firm's value; lower it"
            raise refuse(f"debt.{debt.name}.market_leverage", debt.market_leverage, remedy)
    for debt in firm.debt:
        if debt.coupon == "par":
            remedy = (
                "no coupon sells this much debt at par; lower the face, or give a coupon. "
                "`debenture optimize` gives the firm's debt capacity"
            )
            raise refuse(f"debt.{debt.name}.coupon", "par", remedy)
    return Choice(with_best_barrier(query), None)


def surviving(firm: Firm, query: Query) -> Query | None:
    """None where the firm is in default, or cannot sell its debt."""
    choice = choose_barrier(query, _sizes(firm))
    return choice.query if choice and choice.query.firm.barrier() < query.assets.value else None


def doubts_of_barrier(firm: Firm, query: Query) -> Iterator[str]:
    """Smooth pasting is a local test, so the choice is also held against barriers further off."""
    if not (query.terms.is_endogenous and query.firm.owed):
        return
    if gain := gain_from_defaulting_sooner(query):
        yield (
            f"Shareholders who could bind themselves to a higher barrier would gain {gain:.3g} "
            "today. The one used is the lowest that keeps their equity from going negative."
        )
    is_doubtful = query.assets.elasticity < -1 or firm.leverage.tax_shield == "covered"
    held = choose_barrier(query) if is_doubtful and any(map(any, _sizes(firm))) else None
    if held and held.query.firm.barrier() < 0.99 * query.firm.barrier():
        yield (
            "Once this debt is sold, the shareholders would do better with a barrier of "
            f"{held.query.firm.barrier():.4g}, at which it is not at par. Give the face and the "
            "coupon as numbers to price that."
        )


def _sizes(firm: Firm) -> list[Size]:
    debts = ((debt, coupon_of(firm, debt) == "par") for debt in firm.debt)
    return [Size(par, d.market_leverage, d.present_value if par else None) for d, par in debts]
