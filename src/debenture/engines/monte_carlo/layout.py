"""The tables that the kernels read, and the memory that they work in."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.numerics.arrays import Floats, Records
from debenture.numerics.random import LANES
from debenture.pricing.default.terms import estate_dtype, lane_fields, stake_dtype

# Rows a little longer than a block keep their starts from colliding in the processor's cache.
ROW = LANES + 8

# What can happen on a date, in the order in which it does. A continuous covenant is checked again
# after every jump and every payment from the assets, and RESTART then measures the new distance.
# With a grace period those checks fall away, and HIT runs the clock. INTENSITY settles the hazard
# up to the date, and INTENSITY_AHEAD up to the middle of the next step.
(
    HIT,
    COVER,
    EXHAUSTION,
    INTENSITY,
    JUMP_NOW,
    NEW_MONTH,
    EXPIRY,
    CHECK,
    DIVIDEND,
    CHECK_AFTER_DIVIDEND,
    COUPON,
    CHECK_AFTER_COUPON,
    MATURITY,
    CHECK_AFTER_MATURITY,
    INTENSITY_AHEAD,
    RESTART,
    FINISH,
) = range(17)
STAGES = FINISH + 1

# Models of the short rate. A KNOWN one is the same on every path.
KNOWN, VASICEK, CIR, REGIMES = range(4)

# When a claim's loss is counted: from its default-free value at default, or when the payment is
# missed. In the third case the recovery, a fixed share of that value, is counted then as well.
# Rolled-over bonds miss their payments all the time, AS_RETIRED.
AT_DEFAULT, WHEN_DUE, ALL_WHEN_DUE, AS_RETIRED = range(4)

# The log of assets that have reached zero, and a log that only those are under.
LOG_OF_ZERO, GONE = -690.0, -600.0

MOST_JUMPS = 96  # on one path in one step, where the grid makes a handful usual
JUMP_DIMENSIONS = 3  # Sobol's, for the time, size and kind of the first jump


class Model(NamedTuple):
    """What holds for a whole run."""

    log_assets: float
    volatility: float  # today's
    drift: float
    log_drift: float
    elasticity: float
    cev_address: int  # of the compiled kernels for CEV assets; 0 with no elasticity
    # A stride of CEV assets lasts until steepness × the variance of their log reaches `stride`.
    steepness: float
    stride: float
    hides_jumps: bool  # from the volatility, until the next check
    payout: float  # 0 where the equity is not wanted
    dividend: float  # the share of the assets paid on each of its dates
    grace_address: int  # of the compiled kernels for a grace period; 0 with none
    grace_period: float
    grace_left: float  # today
    clock_resets: bool
    check_period: float  # what a dated check adds to the clock
    growth_address: int  # of the compiled kernels for growing debt; 0 with none
    debt_growth: float
    dated_debt: float
    standing_debt: float
    debt_reversion: float
    debt_offset: float
    debt_sensitivity: float
    rate_factor: int
    barrier_is_known: bool  # the same on every path
    barrier_diffuses: bool  # with the rate or a stock
    is_plain: bool
    has_continuous_annuity: bool
    has_continuous_barrier: bool
    retires_debt: bool
    covered_claim: int  # whose annuity stops under `log_cover`; −1 where there is none
    log_cover: float
    cutoff: float  # a barrier hit less likely than exp(−cutoff) is ignored
    blur: float
    remainder_claim: int  # −1 where there is no remainder
    first_node: float
    node_spacing: float


def blank_model() -> Model:
    """One that serves only to give its type."""
    return Model(*(kind() for kind in Model.__annotations__.values()))


class RateModel(NamedTuple):
    kind: int
    mean: float
    reversion: float
    volatility: float
    regime: int
    second_factor: float


class HazardModel(NamedTuple):
    address: int  # of the compiled kernels for a hazard; 0 with none
    level: float
    drift: float
    reversion: float
    volatility: float
    rate_loading: float
    signal_loading: float
    rate_shock: float
    equity_shock: float
    scale: float
    signal: float
    decay: float
    signal_drift: float  # less the short rate
    signal_rate_shock: float
    signal_share_shock: float
    rate_factor: int  # each of the three is 0 where the hazard does not feel it
    share_factor: int
    own_factor: int
    is_floored: bool
    is_plain: bool


def blank_hazard() -> HazardModel:
    return HazardModel(*(kind() for kind in HazardModel.__annotations__.values()))


def _fields(kind: type, *names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names]


# A date, and the step that ends on it. Its last three fields give Vasicek's exact accrual.
DATE = np.dtype(
    _fields(np.int64, "stages", "jump_stages", "jump_kinds", "from_knot", "to_knot", "leaves_knot")
    + _fields(np.float64, "time", "step", "pull", "scatter", "drain")
    + _fields(np.float64, "mean_rate", "last_mean_rate", "mean_accrual", "mean_step_accrual")
    + _fields(np.float64, "known_hazard", "next_known_hazard", "next_step")
    + _fields(np.float64, "accrual_rate", "accrual_shock", "accrual_area"),
    align=True,
)

# A claim on a date: the log of its discounted zero on the reference path, and how that moves with
# the rate's state; an option's years and variance to expiry; what a coupon of 1 a year pays now.
MARK = np.dtype(
    _fields(np.float64, "log_zero", "duration", "on_factor")
    + _fields(np.float64, "on_regime", "on_regime_rate", "on_regime_factor")
    + _fields(np.float64, "left", "variance", "coupon"),
    align=True,
)

# A kind of jump takes up the intensities from `low` to `high` in the merged stream. A stock's
# kind also comes with a jump of the assets, if a uniform is from `shared_low` to `shared_high`.
JUMP = np.dtype(
    _fields(np.int64, "factor")
    + _fields(np.float64, "low", "high", "mean", "deviation", "tail", "shared_low", "shared_high"),
    align=True,
)
TILT = np.dtype(
    _fields(np.int64, "last_date") + _fields(np.float64, "power", "log_scale"), align=True
)


def _extended(dtype: np.dtype[np.void], *more: list[tuple]) -> np.dtype[np.void]:  # type: ignore[type-arg]
    """Rows first and then single values, padded so that every row starts a cache line."""
    fields = [*((name, dtype[name]) for name in dtype.names or ()), *chain(*more)]
    fields.sort(key=lambda field: -np.dtype([field]).itemsize)
    padding = -np.dtype(fields).itemsize % 64
    return np.dtype([*fields, ("padding", np.int64, (padding // 8 or 8,))], align=True)


# All money is discounted to today along its own path.
PATHS = _extended(
    estate_dtype(ROW),
    lane_fields(ROW, "log_assets", "rate", "accrual", "step_accrual"),
    lane_fields(ROW, "alive", "dead"),  # the path's weight, split by the default probability so far
    # The log distance to the barrier and its variance a year. Row `side` is now, the other before.
    [(name, np.float64, (2, ROW)) for name in ("gaps", "variances")],
    lane_fields(ROW, "log_debt", "log_zero", "factor", "regime"),
    [("month_shocks", np.float64, (2, ROW))],
    lane_fields(
        ROW, "clock", "jump_counts", "jump_normal", "jump_uniform", "asset_jump", "on_assets"
    ),
    [("jump_times", np.float64, (MOST_JUMPS,)), ("jump_order", np.int64, (MOST_JUMPS,))],
    # The density of all slots, and of those with true jumps.
    lane_fields(ROW, "mixture", "untilted"),
    # Of CEV assets: jumps that the volatility has not felt, and how the last step went.
    lane_fields(ROW, "unfelt", "lowest", "when"),
    lane_fields(ROW, "stretch"),  # today's volatility over that at the barrier
    # Now and before, like the gaps: the barrier's level, the level halfway to it, the log debt.
    [(name, np.float64, (2, ROW)) for name in ("floors", "midways", "debts")],
    [("walk", np.float64, (7, ROW)), ("strides", np.int64)],
    # The years of grace left, the gap when they ran out, and a stride's random numbers.
    lane_fields(ROW, "grace", "depth"),
    [("draws", np.float64, (6, ROW))],
    # The hazard's moving part, the signal, the counterparties' jumps, and the integral of the whole
    # hazard that is still to be settled. Then what has driven them since the last date.
    lane_fields(ROW, "hazard", "signal", "contagion", "exposure"),
    [("drivers", np.float64, (4, ROW))],
    lane_fields(ROW, "payment", "scratch"),
    [("spare", np.float64, (4, ROW))],  # more scratch, which no kernel expects to outlast it
    lane_fields(ROW, "mass", "rest_of_step"),  # of the paths that default now
    [("lanes", np.uint64, (ROW,)), ("singles", np.float32, (LANES,)), ("side", np.int64)],
)

STAKE = _extended(
    stake_dtype(ROW),
    lane_fields(ROW, "log_stock", "stock_leg"),  # the stock is net of its dividends to expiry
    _fields(np.float64, "maturity", "coupon", "strike", "log_strike", "fixed_strike"),
    _fields(np.float64, "stock_volatility", "first_log_stock"),
    _fields(np.float64, "realised", "most", "step", "lower"),  # of a guarantee; else 0
    _fields(np.float64, "jump_intensity", "jump_drift", "jump_growth"),
    _fields(np.float64, "retirement_speed", "retirement_slope"),
    _fields(np.int64, "stock_factor", "table", "last_date", "wanted", "from_assets", "accrues"),
    _fields(np.int64, "moves_barrier", "counted", "has_put", "due_stage"),
)


# A trace's first fields: the weight that gets the day's coupon, that which outlives the day, and
# what the last claim has recovered since the stop before. The states follow, and then the shocks.
PAID, ALIVE, RECOVERY, STATES = range(4)


class Trace(NamedTuple):
    """What to note of each path at some of the dates, the stops. Most runs have none."""

    notes: NDArray[np.float32]  # [stop, field, block, lane]
    stops: NDArray[np.int64]  # for each date and one more, the first stop that is not before it
    of_paths: NDArray[np.int64]  # where each state's row starts in `path_numbers`
    of_stakes: NDArray[np.int64]
    factors: NDArray[np.int64]  # whose shocks are summed from stop to stop
    path_numbers: Floats  # the workspace's `blocks` and `held`, as plain numbers
    stake_numbers: Floats


_NONE = np.zeros(0, np.int64)
_NO_TRACE = Trace(np.zeros((0,) * 4, np.float32), _NONE, _NONE, _NONE, _NONE, *np.zeros((2, 0)))


class Workspace(NamedTuple):
    """One thread's memory. `failing` and `owing` hold the paths that default, packed together."""

    blocks: Records  # the paths, and then the failing ones
    held: Records
    owing: Records
    skeleton: Floats  # [today and each knot, factor, lane]
    factors: Floats  # [the way left to the next knot, or this step's shock; factor; lane]
    exponents: Floats  # [tilted slot, lane]: the log of its density
    parts: Records  # the piece of a step that ends at a jump,
    part_marks: Records  # the claims' marks there,
    part_numbers: Floats  # and the same memory as plain numbers
    trace: Trace = _NO_TRACE

    @classmethod
    def of(cls, stakes: Records, knots: int, factors: int, tilts: int) -> "Workspace":
        held, owing = _aligned(stakes.shape, STAKE), _aligned(stakes.shape, STAKE)
        held.view(np.uint8)[:] = owing.view(np.uint8)[:] = stakes.view(np.uint8)
        shapes = ((knots + 1, factors, ROW), (2, factors, ROW), (tilts, ROW))
        skeleton, moves, exponents = (_aligned(shape, np.dtype(np.float64)) for shape in shapes)
        parts, marks = np.zeros(1, DATE), np.zeros(len(stakes), MARK)
        blocks, numbers = _aligned((2,), PATHS), marks.view(np.float64)
        return cls(blocks, held, owing, skeleton, moves, exponents, parts, marks, numbers)


def _aligned(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Records:
    size = int(np.prod(shape)) * dtype.itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
