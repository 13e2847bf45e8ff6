"""When standing debt falls due: what a balance sheet gives has no maturity of its own."""

from collections.abc import Sequence
from dataclasses import replace

from debenture.market.schedule import SAME_DAY
from debenture.pricing.instruments.claim import Claim, Role

# Years that set one payment after another of the same day, and leave room for the finest steps.
_MOMENT = 1e-5


def with_standing_due(claims: Sequence[Claim], horizon: float, rolls_on: bool) -> list[Claim]:
    """Standing debt outlasts all else that is owed, so that no other claim escapes it.

    Where it `rolls_on`, as under a covenant, it is repaid a moment after the last of them, and
    today's lenders hold a claim of their own that ends at the `horizon`. Otherwise it is due with
    the last bond, and a moment before an option, which would else be paid ahead of it unscathed.
    """
    dated = [claim for claim in claims if claim.owed and not claim.is_standing]
    if rolls_on:
        due = max([horizon, *(claim.maturity + _MOMENT for claim in dated)])
    else:
        due = max([horizon, *(claim.maturity - _MOMENT * claim.is_derivative for claim in dated)])
    standing = [claim for claim in claims if claim.is_standing and claim.owed]
    is_handed_on = rolls_on and due > horizon + _MOMENT + SAME_DAY
    todays = [replace(claim, role=Role.HOLDING, owed=0.0) for claim in standing]
    return [
        *(replace(claim, maturity=due) if claim in standing else claim for claim in claims),
        *(todays if is_handed_on else []),
    ]
