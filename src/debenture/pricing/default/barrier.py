"""The covenant's barrier. Plain functions, which the simulation compiles as they are."""

from debenture.numerics.arrays import Record, Records
from debenture.pricing.default.terms import DUE, FACE, INITIAL, MARKET, SETTLED, Terms


def counts_as_cash(basis: int, stake: Record) -> bool:
    """Whether a claim is measured by its face. Standing debt's face is its default-free value."""
    is_cash: bool = stake["is_rolled"] > 0 or (basis == FACE and stake["is_bond"] > 0)
    return is_cash


def set_barrier(terms: Terms, estate: Record, stakes: Records) -> None:
    """From `cash` and each claim's `worth`, fill in each claim's `part` and the barrier."""
    count, cash = estate["count"], estate["cash"]
    barrier, debt_barrier = estate["barrier"], estate["debt_barrier"]
    for i in range(count):
        barrier[i] = debt_barrier[i] = 0.0

    anything_owed = False
    for stake in stakes:
        if stake["status"] == SETTLED:
            continue
        _set_part(terms, estate, stake)
        owed, part = stake["owed"], stake["part"]
        anything_owed = anything_owed or owed > 0
        parts = debt_barrier if not stake["is_derivative"] else barrier
        for i in range(count):
            parts[i] += owed * part[i]

    if terms.level > 0 and anything_owed:
        for i in range(count):
            debt_barrier[i] = terms.level * cash[i]
    elif terms.refinances or terms.grows:
        scale = estate["debt_scale"]
        for i in range(count):
            debt_barrier[i] *= scale[i]
    for i in range(count):
        barrier[i] += debt_barrier[i]


def _set_part(terms: Terms, estate: Record, stake: Record) -> None:
    count, cash = estate["count"], estate["cash"]
    part, worth, premium = stake["part"], stake["worth"], stake["premium"]
    if not stake["is_derivative"]:
        basis = cash if counts_as_cash(terms.debt_basis, stake) else worth
        for i in range(count):
            part[i] = terms.debt_cover * basis[i]
    elif terms.option_basis == MARKET or stake["status"] == DUE:
        for i in range(count):
            part[i] = terms.option_cover * max(worth[i], 0.0)
    elif terms.option_basis == INITIAL:
        for i in range(count):
            part[i] = terms.option_cover * premium * cash[i]
    else:
        for i in range(count):
            part[i] = terms.option_cover * min(max(worth[i], 0.0), premium * cash[i])


COMPILABLE = (counts_as_cash, set_barrier, _set_part)
