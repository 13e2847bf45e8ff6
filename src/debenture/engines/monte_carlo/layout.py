"""The tables that the kernels read, and the memory that they work in."""

from typing import NamedTuple

import numpy as np

from debenture.claims.terms import estate_dtype, lane_fields, stake_dtype
from debenture.numerics.arrays import Floats, Records
from debenture.numerics.random import LANES

# Rows a little longer than a block keep their starts from colliding in the processor's cache.
ROW = LANES + 8

# What can happen on a date, in the order in which it does. A continuous covenant is checked again
# after every payment from the assets, and RESTART then measures the new distance to it.
(
    TOUCH,
    EXHAUSTION,
    EXPIRY,
    CHECK,
    COUPON,
    CHECK_AFTER_COUPON,
    MATURITY,
    CHECK_AFTER_MATURITY,
    RESTART,
) = range(9)
STAGES = RESTART + 1


class Model(NamedTuple):
    """What holds for a whole run."""

    log_assets: float
    volatility: float
    log_drift: float
    payout: float  # 0 where the equity is not wanted
    rate_volatility: float
    rate_factor: int
    barrier_is_known: bool  # the same on every path
    loses_at_default: bool  # else what default takes is counted when it would have been paid
    has_continuous_annuity: bool
    cutoff: float  # a touch less likely than exp(−cutoff) is ignored
    blur: float
    remainder_claim: int  # −1 where there is no remainder
    first_node: float
    node_spacing: float


def _fields(kind: type, *names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names]


# A date, and the step that ends on it. The short rate and its integral (the accrual) are held as
# deviations from their means, so that a rate that is not random needs no work.
DATE = np.dtype(
    _fields(np.int64, "stages", "from_knot", "to_knot", "leaves_knot")
    + _fields(np.float64, "step", "pull", "scatter", "mean_accrual", "mean_step_accrual", "drain")
    + _fields(np.float64, "rate_decay", "rate_shock", "rate_area")
    + _fields(np.float64, "accrual_rate", "accrual_shock", "accrual_area"),
    align=True,
)

# A claim on a date: the log of its discounted zero, at the mean rate; that zero's duration; the
# deviation of an option's log stock to expiry; and the coupon that 1 a year pays on this date.
MARK = np.dtype(_fields(np.float64, "log_zero", "duration", "deviation", "coupon"), align=True)


def _extended(dtype: np.dtype[np.void], *more: list[tuple]) -> np.dtype[np.void]:  # type: ignore[type-arg]
    """Rows first and then single values, padded so that every row starts a cache line."""
    fields = [(name, dtype[name]) for name in dtype.names or ()] + [
        f for part in more for f in part
    ]
    fields.sort(key=lambda field: -np.dtype([field]).itemsize)
    padding = -np.dtype(fields).itemsize % 64
    return np.dtype([*fields, ("padding", np.int64, (padding // 8 or 8,))], align=True)


# All money is discounted to today along its own path.
PATHS = _extended(
    estate_dtype(ROW),
    lane_fields(ROW, "log_assets", "rate", "accrual", "step_accrual"),
    lane_fields(ROW, "alive", "dead"),  # the path's weight, split by the chance of default so far
    # The log distance to the barrier and its variance a year. Row `side` is now, the other before.
    [(name, np.float64, (2, ROW)) for name in ("gaps", "variances")],
    lane_fields(ROW, "payment", "scratch"),
    lane_fields(ROW, "mass", "rest_of_step"),  # of the paths that default now
    [("lanes", np.uint64, (ROW,)), ("singles", np.float32, (LANES,)), ("side", np.int64)],
)

STAKE = _extended(
    stake_dtype(ROW),
    lane_fields(ROW, "log_stock", "stock_leg"),  # the stock is net of its dividends to expiry
    _fields(np.float64, "strike", "log_strike", "coupon", "stock_volatility", "first_log_stock"),
    _fields(
        np.int64, "stock_factor", "last_date", "wanted", "from_assets", "accrues", "moves_barrier"
    ),
)


class Workspace(NamedTuple):
    """One thread's memory. `failing` and `owing` hold the paths that default, packed together."""

    blocks: Records  # the paths, and then the failing ones
    held: Records
    owing: Records
    skeleton: Floats  # [today and each knot, factor, lane]
    factors: Floats  # [the way left to the next knot, or this step's shock; factor; lane]

    @classmethod
    def of(cls, stakes: Records, knots: int, factors: int) -> "Workspace":
        held, owing = _aligned(stakes.shape, STAKE), _aligned(stakes.shape, STAKE)
        held[:] = owing[:] = stakes
        rows = np.dtype(np.float64)
        skeleton = _aligned((knots + 1, factors, ROW), rows)
        return cls(_aligned((2,), PATHS), held, owing, skeleton, _aligned((2, factors, ROW), rows))


def _aligned(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Records:
    size = int(np.prod(shape)) * dtype.itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
