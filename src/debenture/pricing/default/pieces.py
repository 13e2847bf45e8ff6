"""The waterfall as straight pieces in the assets, which is what a formula can integrate."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.pricing.default.barrier import set_barrier
from debenture.pricing.default.terms import DUE, FACE, FIXED_RATE, new_estate, stake_dtype
from debenture.pricing.default.waterfall import pay_out
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.query import Query


class Piece(NamedTuple):
    """Between two levels of the assets, each claim recovers intercept + slope × assets.

    After the claims comes an entry for the surplus.
    """

    low: float
    high: float
    intercepts: Floats
    slopes: Floats


def uneven_waterfall(firm: ResolvedFirm) -> str | None:
    """What keeps the fractions that debts recover from depending on leverage alone, if anything."""
    first, terms = firm.owed[0], firm.terms
    if any(type(claim) is not type(first) for claim in firm.owed):
        return "standing debt beside dated debt"
    if not terms.refinances and any(c.maturity < firm.last_maturity - SAME_DAY for c in firm.owed):
        return "debts with different maturities"
    if any(claim.coupon and claim.from_assets for claim in firm.owed):
        return "coupons paid from the assets"
    claim_grows = terms.claim_basis != FACE and terms.split != FIXED_RATE
    if terms.level and (first.is_standing or claim_grows):
        return "a numeric barrier, when the debt's claim grows"
    return None


def barrier_is_cash(firm: ResolvedFirm) -> bool:
    on_face = firm.terms.debt_basis == FACE or firm.terms.level > 0
    return firm.has_barrier and firm.owed[0].is_bond and on_face


def cover(firm: ResolvedFirm) -> float:
    """The barrier, in units of all the debt."""
    return firm.terms.level / firm.debt or firm.terms.debt_cover


def recoveries(query: Query, assets: list[float]) -> tuple[Floats, Floats]:
    """The fraction that each claim recovers at each level of the assets, and the surplus.

    The assets are in units of all that the firm owes, which must be of one kind.
    """
    estate, stakes = new_estate(len(assets), assets), query.stakes(stake_dtype(len(assets)))
    total, stakes["worth"] = stakes["owed"].sum(), 1.0
    stakes["owed"] /= total
    stakes["status"][[claim.is_derivative for claim in query.claims]] = DUE
    terms = query.terms._replace(level=query.terms.level / total)
    set_barrier(terms, estate, stakes)
    pay_out(terms, estate, stakes)
    return stakes["paid"], estate["surplus"]


def whole_levels(firm: ResolvedFirm) -> list[float]:
    """The assets at which each seniority is made whole, and so the waterfall bends."""
    total, fraction = sum(claim.owed for claim in firm.owed), firm.terms.debt_fraction
    seniorities = sorted({claim.seniority for claim in firm.owed}) if fraction > 0 else []
    return [
        sum(claim.owed for claim in firm.owed if claim.seniority <= seniority) / total / fraction
        for seniority in seniorities
    ]


def shortfall_pieces(query: Query, floor: float) -> list[Piece]:
    """From `floor` up to 1, where the firm can pay."""
    edges = [floor, *(level for level in whole_levels(query.firm)[:-1] if floor < level < 1), 1.0]
    return straight_pieces(query, edges)


def straight_pieces(query: Query, edges: list[float]) -> list[Piece]:
    """The `edges` must hold every level among them at which the waterfall bends."""
    pieces = []
    for low, high in pairwise(edges):
        inner = [(3 * low + high) / 4, (low + 3 * high) / 4]
        if inner[0] < inner[1]:
            paid = np.vstack(recoveries(query, inner))
            slopes = (paid[:, 1] - paid[:, 0]) / (inner[1] - inner[0])
            pieces.append(Piece(low, high, paid[:, 0] - slopes * inner[0], slopes))
    return pieces
