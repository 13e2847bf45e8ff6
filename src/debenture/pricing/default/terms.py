"""The default and recovery rules, and each claim's stake, in a form that numba can read."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from debenture.model.default import Default, Recovery
from debenture.numerics.arrays import Numbers, Record

# What the kernels know of a claim's class.
KINDS = ("is_bond", "is_standing", "is_rolled", "is_derivative", "is_forward")

# The `level` of a barrier at zero, which CEV assets can reach. A level of 0 is no level at all.
ZERO_LEVEL = 1e-200

# What a claim is measured by, in the barrier or at default.
FACE, MARKET, INITIAL, LESSER = range(4)
_BASES = {
    "face": FACE,
    "present-value": MARKET,
    "market": MARKET,
    "initial": INITIAL,
    "lesser": LESSER,
}

# How the assets are divided at default. No engine sees the last: it is made from two fixed rates.
BY_CLAIMS, BY_BARRIER, FIXED_RATE, MARKET_VALUE = range(4)

# Where a claim stands on a date. An option is DUE while its expiry is being tested.
# A REFINANCED debt has been paid, but new debt takes its place in the barrier and the waterfall.
SETTLED, OUTSTANDING, DUE, REFINANCED = range(4)


class Terms(NamedTuple):
    """A firm's default and recovery rules. With no covenant, the covers and `level` are zero."""

    debt_cover: float
    option_cover: float
    level: float  # a barrier given as a number; the covers then only weigh the debts
    barrier_uncertainty: float  # the deviation of its log; no engine sees one
    debt_basis: int
    option_basis: int
    checks_a_year: int  # 0 is continuous
    # Years that may be spent under the barrier. A cumulative clock has the used part off both.
    grace_period: float
    grace_left: float  # of the stay under the barrier that is under way today, if there is one
    clock_resets: bool  # whenever the assets are back at the barrier
    is_structural: bool  # whether a payment that the assets cannot meet is ever a default
    tests_faces: bool
    grows: bool  # under growing debt: each is then owed in exp(growth × t) times today's amount
    growth: float
    refinances: bool  # under stationary leverage
    is_endogenous: bool  # the shareholders choose the level, and walk away with nothing
    split: int
    has_intensity: bool  # defaults that can find the assets far above the barrier
    claim_basis: int  # what a debt claims at default
    ignores_overshoot: bool
    debt_fraction: float  # or the fixed rate of seniority 1; a claim's own is `Query.fraction`
    option_fraction: float

    @classmethod
    def of(
        cls,
        default: Default,
        recovery: Recovery,
        refinances: bool = False,
        growth: float | None = None,
    ) -> "Terms":
        """A level that depends on the debts starts as `ZERO_LEVEL`."""
        covenant, is_endogenous = default.rule == "covenant", default.rule == "endogenous"
        level = ZERO_LEVEL if is_endogenous or default.barrier == "cash-flow" else default.barrier
        claim_basis = {"assets": _BASES[default.debt_basis], "face": FACE, "treasury": MARKET}
        split = BY_CLAIMS if recovery.split == "claims" else BY_BARRIER
        if (rate := recovery._rate_of(1)) is not None:
            split = MARKET_VALUE if recovery.rule == "market" else FIXED_RATE
        is_structural = default.rule != "intensity"
        left = default.grace_period - default.grace_used
        resets = default.grace_clock != "cumulative"
        return cls(
            debt_cover=default.debt_cover if covenant or is_endogenous else 0.0,
            option_cover=default.option_cover if covenant and default.barrier is None else 0.0,
            level=float(level or 0.0),
            barrier_uncertainty=default.barrier_uncertainty,
            debt_basis=_BASES[default.debt_basis],
            option_basis=_BASES[default.option_basis],
            checks_a_year=0 if default.monitoring == "continuous" else default.monitoring,
            grace_period=default.grace_period if resets else left,
            grace_left=left,
            clock_resets=resets and left > 0,
            grows=growth is not None,
            growth=growth or 0.0,
            is_structural=is_structural,
            tests_faces=default.at_maturity and is_structural and not refinances,
            refinances=refinances,
            is_endogenous=is_endogenous,
            split=split,
            has_intensity=default.intensity is not None,
            claim_basis=claim_basis.get(recovery.rule, FACE),
            ignores_overshoot=recovery.basis == "barrier",
            debt_fraction=recovery.debt if rate is None else rate,
            option_fraction=recovery.option if rate is None else rate,
        )


# A seniority that no claim has, past the last.
NO_SENIORITY = math.inf


def lane_fields(lanes: int, *names: str) -> list[tuple[str, type, tuple[int]]]:
    return [(name, np.float64, (lanes,)) for name in names]


@cache
def estate_dtype(lanes: int) -> np.dtype[np.void]:
    """The firm in each of `lanes` states of the world, of which the first `count` are in use.

    Money may be in any unit that is the same across a lane, such as discounted to today.
    """
    fields = lane_fields(
        lanes,
        "assets",
        "cash",  # what 1 paid now is worth
        "debt_scale",  # all the debt over today's, where it grows or is refinanced
        "barrier",
        "debt_barrier",  # the debts' part of it
        "surplus",  # what default leaves to the shareholders
        "debt_claims",  # the rest is scratch space for the waterfall
        "option_claims",
        "dividend",
    )
    return np.dtype([*fields, ("count", np.int64)], align=True)


def new_estate(lanes: int, assets: Numbers = 0.0, debt_scale: Numbers = 1.0) -> Record:
    """With every lane in use, and money counted in that of its own day."""
    estate = np.zeros(1, estate_dtype(lanes))[0]
    estate["count"], estate["cash"] = lanes, 1.0
    estate["assets"], estate["debt_scale"] = assets, debt_scale
    return estate


@cache
def stake_dtype(lanes: int) -> np.dtype[np.void]:
    """A claim in each of those states. Its money is for one unit of face, or one option."""
    fields = lane_fields(
        lanes,
        "worth",  # default-free, of the face or the payoff alone
        "part",  # of the barrier
        "claimed",
        "paid",
    )
    terms = [(name, np.float64) for name in ("owed", "seniority", "premium", "sign", "fraction")]
    flags = [(name, np.int64) for name in (*KINDS, "status")]
    return np.dtype([*fields, *terms, *flags], align=True)
