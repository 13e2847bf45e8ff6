"""The shareholders' barrier for a firm file, with the coupons and faces that go with it."""

from collections.abc import Iterator

from debenture.claims.book import Book
from debenture.engines.transform.endogenous import (
    Choice,
    Size,
    choose_barrier,
    gain_from_defaulting_sooner,
    with_best_barrier,
)
from debenture.errors import refuse
from debenture.model.firm import Firm, coupon_of


def settled(firm: Firm, book: Book) -> Choice:
    if choice := choose_barrier(book, _sizes(firm)):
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
    return Choice(with_best_barrier(book), None)


def surviving(firm: Firm, book: Book) -> Book | None:
    """None where the firm is in default, or cannot sell its debt."""
    choice = choose_barrier(book, _sizes(firm))
    return choice.book if choice and choice.book.firm.barrier() < book.assets.value else None


def doubts_of_barrier(firm: Firm, book: Book) -> Iterator[str]:
    """Smooth pasting is a local test, so the choice is also held against barriers further off."""
    if not (book.terms.is_endogenous and book.firm.owed):
        return
    if gain := gain_from_defaulting_sooner(book):
        yield (
            f"Shareholders who could bind themselves to a higher barrier would gain {gain:.3g} "
            "today. The one used is the lowest that keeps their equity from going negative."
        )
    is_doubtful = book.assets.elasticity < -1 or firm.leverage.tax_shield == "covered"
    held = choose_barrier(book) if is_doubtful and any(map(any, _sizes(firm))) else None
    if held and held.book.firm.barrier() < 0.99 * book.firm.barrier():
        yield (
            "Once this debt is sold, the shareholders would do better with a barrier of "
            f"{held.book.firm.barrier():.4g}, at which it is not at par. Give the face and the "
            "coupon as numbers to price that."
        )


def _sizes(firm: Firm) -> list[Size]:
    return [
        Size(
            is_par := coupon_of(firm, debt) == "par",
            debt.market_leverage,
            debt.present_value if is_par else None,
        )
        for debt in firm.debt
    ]
