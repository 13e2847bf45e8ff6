"""The waterfall as straight pieces in the assets, which is what a formula can integrate."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from debenture.claims.barrier import set_barrier
from debenture.claims.book import Book
from debenture.claims.terms import DUE, estate_dtype, stake_dtype
from debenture.claims.waterfall import pay_out
from debenture.numerics.arrays import Floats


class Piece(NamedTuple):
    """Between two levels of the assets, each claim recovers intercept + slope × assets."""

    low: float
    high: float
    intercepts: Floats
    slopes: Floats


def recoveries(book: Book, assets: list[float]) -> tuple[Floats, Floats]:
    """The fraction that each claim recovers at each level of the assets, and the surplus.

    The assets are in units of all that the firm owes, which must be of one kind.
    """
    estate = np.zeros(1, estate_dtype(len(assets)))[0]
    stakes = book.stakes(stake_dtype(len(assets)))
    total = stakes["owed"].sum()
    estate["count"], estate["cash"], estate["assets"] = len(assets), 1.0, assets
    stakes["worth"] = 1.0
    stakes["owed"] /= total
    stakes["status"][[claim.is_option for claim in book.claims]] = DUE
    terms = book.terms._replace(level=book.terms.level / total)
    set_barrier(terms, estate, stakes)
    pay_out(terms, estate, stakes)
    return stakes["paid"], estate["surplus"]


def shortfall_pieces(book: Book, floor: float) -> list[Piece]:
    """From `floor` up to 1, where the firm can pay, cut where a seniority is made whole."""
    total, fraction = sum(claim.owed for claim in book.owed), book.terms.debt_fraction
    seniorities = sorted({claim.seniority for claim in book.owed})[:-1] if fraction > 0 else []
    made_whole = (
        sum(claim.owed for claim in book.owed if claim.seniority <= seniority) / total / fraction
        for seniority in seniorities
    )
    edges = [floor, *(level for level in made_whole if floor < level < 1), 1.0]
    pieces = []
    for low, high in pairwise(edges):
        inner = [(3 * low + high) / 4, (low + 3 * high) / 4]
        if inner[0] < inner[1]:
            paid, _ = recoveries(book, inner)
            slopes = (paid[:, 1] - paid[:, 0]) / (inner[1] - inner[0])
            pieces.append(Piece(low, high, paid[:, 0] - slopes * inner[0], slopes))
    return pieces
