"""What an engine for calls, puts and floating coupons is asked, and what it answers."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

from debenture.engines.engine import Settings
from debenture.numerics.estimate import Estimate
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.query import Query

if TYPE_CHECKING:
    from debenture.market.bond_flows import BondFlows


class Adjustment(NamedTuple):
    """What a bond's terms add to the plain bond, today and for 1 of face."""

    coupons: Estimate  # with its floating or stepped coupons and no options, less the plain bond
    options: Estimate  # with its options less without them, so negative for a call
    refinanced_face: Estimate = Estimate(0.0)  # the present value of the face redeemed early
    premium: Estimate = Estimate(0.0)  # and of the clean price paid above that face


class ExerciseEngine(Protocol):
    name: str  # that of the plain engine of its kind

    def obstacle(self, query: Query) -> str | None:
        """The part of the firm that this engine cannot value, or None if it covers the query."""

    def adjustment(
        self, query: Query, claim: Bond, flows: "BondFlows", settings: Settings
    ) -> Adjustment:
        """`claim` is the plain bond among the query's claims, owed or not."""
