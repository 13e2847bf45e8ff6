"""Perrakis and Zhong: rolled-over debt under CEV assets and jumps.

Tables 4 and 5 were not made as the text says. `_half_yearly` holds what was used instead.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import bisect, brentq

from debenture.analysis.optimize import optimize
from debenture.analysis.request import Request
from debenture.analysis.risk import risk
from debenture.errors import InputError
from debenture.model.firm import Firm
from debenture.papers import perrakis_zhong_ratings as ratings
from debenture.papers.paper import (
    Changes,
    Curve,
    Difference,
    Figure,
    Number,
    Numbers,
    Paper,
    Points,
    Row,
    Table,
    along,
    curve_of,
    field_of,
    panels,
    priced,
    printed_rows,
    variant_of,
)
from debenture.papers.perrakis_zhong_grid import JUMP_INPUTS, PAYOUT, STEP, on_grid

_FIVE, _THREE = (0, -1, 1, -0.5, 0.5), (0, -1, 1)  # elasticities
_YEARS = (0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20)
_LEVERAGES = range(5, 91, 5)
_BUMP = 2e-5  # as a share of the input


def _firm(elasticity: float, maturity: float, changes: Changes) -> Firm:
    shape = {
        "assets.elasticity": elasticity,
        "assets.reference_value": 100,
        "debt.bond.maturity": maturity if maturity < math.inf else None,
    }
    return variant_of("perrakis-zhong", shape | changes)


def _shape(row: Row) -> tuple[float, float]:
    return float(row["beta"]), float(row["avg_maturity"])


def _levered(percent: float) -> Changes:
    return {"debt.bond.market_leverage": percent / 100}


def _terms(result: Any) -> Changes:
    bond = result.claims["bond"]
    return {"debt.bond.face": bond.face, "debt.bond.coupon": bond.coupon}


def _held(barrier: float) -> Changes:
    return {"default.rule": "covenant", "default.barrier": barrier}


@cache
def _best(elasticity: float, maturity: float) -> Any:
    return optimize(_firm(elasticity, maturity, {}), Request(threads=1))


def _sensitivity(firm_at: Callable[[float], Firm], at: float, middle: Any, claim: str) -> Number:
    """The differences on the two sides bracket the true one."""
    step = _BUMP * at
    down, up = (priced(firm_at(at + side * step)).claims[claim] for side in (-1, 1))
    bend = abs(up.value + down.value - 2 * middle.claims[claim].value)
    return Number(up.value - down.value, bend + up.error + down.error).times(0.5 / step)


def _volatility(shape: tuple[float, float], result: Any, claim: str) -> Number:
    """In percent."""
    assets, changes = result.assets.value, _terms(result) | _held(result.barrier)
    delta = _sensitivity(
        lambda x: _firm(*shape, changes | {"assets.value": x}), assets, result, claim
    )
    return delta.times(20 * (assets / 100) ** shape[0] * assets / result.claims[claim].value)


def _balance_sheet(result: Any) -> Numbers:
    bond, equity = result.claims["bond"], result.claims["equity"]
    whole, error = bond.value + equity.value, bond.error + equity.error
    return {
        "coupon": Number(
            bond.coupon * bond.face, bond.coupon_error * bond.face + bond.coupon * bond.face_error
        ),
        "boundary": field_of(result, "barrier"),
        "firm_value": Number(whole, error),
        "equity_value": field_of(equity),
        "debt_value": field_of(bond),
        "spread_bp": field_of(bond, "spread_bp"),
        "leverage": Number(bond.value / whole, error / whole),
        "leverage_pct": Number(bond.value / whole, error / whole).times(100),
    }


def _structure(shape: tuple[float, float], result: Any) -> Numbers:
    return _balance_sheet(result) | {
        "equity_vol_pct": _volatility(shape, result, "equity"),
        "debt_vol_pct": _volatility(shape, result, "bond"),
    }


def optimum(elasticity: float, maturity: float) -> Numbers:
    """A row of Table 1."""
    return _structure((elasticity, maturity), _best(elasticity, maturity))


def forget() -> None:
    """Drop the prices that are remembered, so that a timing starts afresh."""
    _best.cache_clear()
    priced.cache_clear()


def _at_printed_spread(row: Row) -> Numbers:
    """The debt that sells at par for the row's spread, which is its most precise number."""

    def at(face: float) -> Any:
        return priced(_firm(*_shape(row), {"debt.bond.face": face}))

    def gap(face: float) -> Any:
        return at(face).claims["bond"].spread_bp - float(row["spread_bp"])

    near = float(row["debt_value"])
    return _structure(_shape(row), at(brentq(gap, near - 1, near + 1, xtol=1e-7)))


def _half_yearly(elasticity: float, intensity: float, mean: float, deviation: float) -> Changes:
    """Under CEV a jump is a step of a Cox-Ross-Rubinstein tree, and adds to the drift."""
    law: Changes = {"mean": mean, "volatility": deviation}
    changes: Changes = {"default.monitoring": 2, "recovery.basis": "barrier"}
    if elasticity and intensity:
        size = deviation * math.sqrt(STEP)
        up = (math.exp(mean * STEP) - math.exp(-size)) / (2 * math.sinh(size))
        law = {"law": "discrete", "sizes": [-size, size], "probabilities": [1 - up, up]}
        changes["assets.payout"] = PAYOUT - intensity * mean
    jumps = law | {"intensity": intensity, "compensated": False, "moves_volatility": False}
    return changes | {"assets.jumps": jumps}


def jump_row(row: Row, reading: Changes | None = None) -> Numbers:
    """A row of Table 4 or 5. `reading` has the keys that differ from our own reading of it."""
    face, jumps = float(row["face"]), (float(row[key] or 0) for key in JUMP_INPUTS)
    changes = {"debt.bond.face": face, "debt.bond.coupon": float(row["coupon_held"]) / face}
    changes |= _held(float(row["boundary_held"])) | _half_yearly(float(row["beta"]), *jumps)
    return _balance_sheet(priced(_firm(*_shape(row), changes | (reading or {}))))


def _leaving_zero(row: Row) -> Numbers:
    def side(percent: float) -> int:
        return 1 if priced(_firm(*_shape(row), _levered(percent))).barrier else -1

    found = Number(bisect(side, 20, 50, xtol=1e-6), 1e-6)
    return {"leverage_pct_where_boundary_leaves_zero": found}


def _by_maturity(maturity: float, elasticity: float, changes: Changes, quantity: str) -> Number:
    return _balance_sheet(priced(_firm(elasticity, maturity, changes)))[quantity]


def _by_leverage(
    percent: float, elasticity: float, maturity: float, quantity: str
) -> Number | None:
    """None where no debt sold at par reaches this leverage."""
    try:
        return _by_maturity(maturity, elasticity, _levered(percent), quantity)
    except InputError as error:
        if error.problems[0].key not in _levered(percent):
            raise
    return None


@cache
def _bond_risks(elasticity: float) -> list[Any]:
    firms = (_firm(elasticity, maturity, _levered(50)) for maturity in (1, 3, 5, 10, 20, math.inf))
    return [risk(firm, Request(threads=1)).claims["bond"] for firm in firms]


def _durations(elasticity: float, name: str) -> Points:
    return [(bond.macaulay_duration, field_of(bond, name)) for bond in _bond_risks(elasticity)]


def _price_by_rate(percent: float, elasticity: float, maturity: float, leverage: float) -> Number:
    issued = _terms(priced(_firm(elasticity, maturity, _levered(leverage))))
    firm = _firm(elasticity, maturity, issued | {"rates.rate": percent / 100})
    bond = priced(firm).claims["bond"]
    return field_of(bond).times(100 / bond.face)


def _equity_volatilities(elasticity: float) -> Points:
    best = _best(elasticity, 5)
    for assets in (70, 75, 80, 85, 90, 100, 110, 120, 140, 160, 180, 200):
        result = priced(_firm(elasticity, 5, _terms(best) | {"assets.value": assets}))
        yield result.claims["equity"].value, _volatility((elasticity, 5), result, "equity")


def _vega(assets: float, elasticity: float, maturity: float, claim: str) -> Number:
    changes = _terms(_best(elasticity, maturity)) | {"assets.value": assets}

    def firm_at(volatility: float) -> Firm:
        return _firm(elasticity, maturity, changes | {"assets.volatility": volatility})

    return _sensitivity(firm_at, 0.2, priced(firm_at(0.2)), claim)


def _jump_curve(elasticity: float, jumps: tuple[float, float, float], name: str) -> Points:
    changes = {"debt.bond.coupon": 0.08} | _held(50) | _half_yearly(elasticity, *jumps)
    curve = curve_of(_firm(elasticity, 5, changes), tuple(range(1, 21)))
    return ratings.in_percent(curve, name)


def _name(elasticity: float) -> str:
    return f"elasticity {elasticity:g}"


def _lines(elasticities: tuple[float, ...], places: Any, compute: Any, *inputs: Any) -> list[Curve]:
    return [along(_name(each), places, compute, each, *inputs) for each in elasticities]


def _figures() -> Iterator[Figure]:
    maturity, leverage = "average maturity, years", "leverage, %"
    curves = _lines(_FIVE, _YEARS, _by_maturity, {}, "boundary")
    title = "the shareholders' barrier, for a debt of 50"
    yield Figure("Figure 1", title, maturity, "barrier", curves)
    for name, years in panels(2, (5, 20)):
        curves = _lines(_FIVE, _LEVERAGES, _by_leverage, years, "boundary")
        yield Figure(name, f"the barrier, for {years}-year debt", leverage, "barrier", curves)
    for name, years in panels(3, (1, 10, 20)):
        title = f"the firm's value, with {years}-year debt"
        curves = _lines((0, -0.5, 0.5), _LEVERAGES, _by_leverage, years, "firm_value")
        caption = (
            "With short debt the par coupon, and so the tax shield, grows without bound as the "
            "barrier nears the assets. The optimum is the first peak." * (years == 1)
        )
        yield Figure(name, title, leverage, "firm value", curves, caption)
    for name, percent in panels(4, (40, 50, 60)):
        curves = _lines(_THREE, _YEARS, _by_maturity, _levered(percent), "spread_bp")
        yield Figure(name, f"spreads at a leverage of {percent}%", maturity, "spread, bp", curves)
    curves = _lines(_THREE, (*_LEVERAGES, 95), _by_leverage, 5, "debt_value")
    yield Figure("Figure 5", "the value of 5-year debt", leverage, "debt value", curves)
    curves = [
        Curve(_name(each), partial(_durations, each, f"effective_duration{end}"), variant)
        for each in _THREE
        for variant, end in (("barrier held", "_barrier_held"), ("barrier solved again", ""))
    ]
    axes = "Macaulay duration, years", "effective duration, years"
    caption = "The paper does not say whether the barrier moves with the rate, so both are drawn."
    yield Figure("Figure 6", "duration at a leverage of 50%", *axes, curves, caption)
    for name, (years, percent) in panels(7, ((5, 40), (5, 50), (20, 40), (20, 50))):
        title = f"{years}-year debt, sold at a rate of 8% and a leverage of {percent}%"
        curves = _lines(_THREE, range(2, 15), _price_by_rate, years, percent)
        caption = "The barrier is solved again at each rate."
        yield Figure(name, title, "rate, %", "price per 100", curves, caption)
    title = "equity volatility, with the best 5-year debt"
    curves = [Curve(_name(each), partial(_equity_volatilities, each)) for each in _FIVE]
    yield Figure("Figure 8", title, "equity value", "equity volatility, %", curves)
    assets = (*np.arange(55, 100, 7.5), *range(100, 201, 20))
    for name, term in panels(9, (1, 5, 10, math.inf)):
        debt = f"{term}-year debt" if term < math.inf else "perpetual debt"
        title = f"what asset risk does to the claims, with the best {debt}"
        curves = [
            along(_name(each), assets, _vega, each, term, claim, variant=claim)
            for each in _THREE
            for claim in ("equity", "bond")
        ]
        yield Figure(name, title, "asset value", "vega", curves)


def _jump_figures() -> Iterator[Figure]:
    cases = {
        "no jumps": (0, -0.05, 0.2),
        "base case": (0.1, -0.05, 0.2),
        "intensity 0.5": (0.5, -0.05, 0.2),
        "mean -0.1": (0.1, -0.1, 0.2),
        "deviation 0.4": (0.1, -0.05, 0.4),
    }
    caption = "The barrier is 50, and the jumps and half-yearly checks are those of Tables 4 and 5."
    for number, field in ((13, "default_probability"), (14, "implied_volatility")):
        y_title = f"{field.replace('_', ' ')}, %"
        for name, each in panels(number, _THREE):
            curves = [Curve(k, partial(_jump_curve, each, law, field)) for k, law in cases.items()]
            yield Figure(name, f"jumps, at {_name(each)}", "years", y_title, curves, caption)


def _misprints() -> dict[str, str]:
    best = optimum(1, math.inf)
    rows = printed_rows("perrakis-zhong")
    row = next(filter(_is_mislabelled, rows))
    return {
        "Table 1, perpetual debt, elasticity 1": (
            "The row is debt at par with a barrier of 36.19 and a firm worth 120.95. The optimum "
            f"has a barrier of {best['boundary'].value:.2f} and is worth "
            f"{best['firm_value'].value:.2f}."
        ),
        "Table 4, one year, elasticity 1": (
            "The firm is printed as 108.76, under Table 1's 110.00, which rarer default cannot "
            f"cause. It is worth {jump_row(row)['firm_value'].value:.2f}. At an elasticity of 0.5 "
            f"the paper's sums give {on_grid({**row, 'beta': '0.5'})['firm_value'].value:.2f}."
        ),
        "Section 5.2": (
            "It quotes a leverage of 59.61% where Table 1 has 59.71%. We find "
            f"{optimum(0, 10)['leverage_pct'].value:.2f}%."
        ),
        "Section 3.2": (
            "It calls the solution in the passage time's transform increasing for a positive "
            "elasticity. It decreases for both signs."
        ),
    }


def _gaps(*ranges: tuple[float, float]) -> dict[str, tuple[float, float]]:
    names = ("firm_value", "equity_value", "debt_value", "spread_bp", "leverage")
    return dict(zip(names, ranges, strict=True))


def _in(tables: str, row: Row) -> bool:
    return row["table"] in [f"Table {number}" for number in tables]


def _has_two_point_jumps(row: Row) -> bool:
    return _in("45", row) and bool(float(row["beta"]) and float(row["jump_intensity"]))


def _is_mislabelled(row: Row) -> bool:
    return _in("4", row) and _shape(row) == (1, 1)


def _floored_spread(row: Row) -> Numbers:
    return {"spread_bp": Number(max(jump_row(row)["spread_bp"].value, 0))}


_GRID_GAPS = _gaps((-0.11, 0), (-0.1, 0), (-0.05, 0.03), (0, 0.02), (0, 0.0006))
_DIFFERENCES = [
    Difference(
        text="Four rows of Table 1 are debt at par just off a flat maximum: the debt that sells at "
        "the printed spread gives the rest of the row.",
        rows=lambda row: _in("1", row) and _shape(row)[0] < 0 and _shape(row)[1] in (5, 10),
        gaps=dict.fromkeys(
            ("coupon", "boundary", "leverage_pct", "equity_value", "debt_value"), (-0.05, 0.05)
        )
        | dict.fromkeys(("equity_vol_pct", "debt_vol_pct"), (-0.1, 0.1))
        | {"spread_bp": (-0.45, 0.45)},
        slip=_at_printed_spread,
    ),
    Difference(
        text="Table 1's perpetual debt at an elasticity of 1 is at par but is not the optimum: the "
        "debt that sells at the printed spread gives the rest of the row.",
        rows=lambda row: _in("1", row) and _shape(row) == (1, math.inf),
        gaps={
            "coupon": (1.75, 1.78),
            "boundary": (9.96, 9.99),
            "leverage_pct": (11.92, 11.94),
            "firm_value": (2.69, 2.72),
            "equity_value": (-13.44, -13.41),
            "debt_value": (16.12, 16.15),
            "equity_vol_pct": (9.26, 9.29),
            "debt_vol_pct": (1.81, 1.84),
            "spread_bp": (57.88, 57.91),
        },
        slip=_at_printed_spread,
    ),
    Difference(
        text="Table 4 prints a negative spread as 0. Its coupon over its debt is under the rate.",
        rows=lambda row: _in("4", row) and row["spread_bp"] == "0",
        gaps={"spread_bp": (-1.2, -1)},
        slip=_floored_spread,
    ),
    Difference(
        text="Tables 4 and 5 were summed on a grid. We infer the trapezoid rule, with 300 steps "
        "from the barrier to assets of 400, even in the assets to the power of -2 beta (in their "
        "logarithm at 0). Paths above 400 never default, and at a negative elasticity the steps "
        "are coarse near the barrier.",
        rows=lambda row: _in("45", row) and not _has_two_point_jumps(row),
        gaps=_GRID_GAPS,
        slip=on_grid,
    ),
    Difference(
        text="Table 4's one-year row at an elasticity of 1 was run at 0.5, on that grid.",
        rows=lambda row: _is_mislabelled(row) and not _has_two_point_jumps(row),
        gaps=dict.fromkeys(("firm_value", "equity_value"), (1.46, 1.49))
        | {"leverage": (-0.004, -0.0038)},
        slip=lambda row: on_grid({**row, "beta": "0.5"}),
    ),
    Difference(
        text="That grid leaves these cells up to 4 units of the last digit away, most of them "
        "with lognormal assets. No other grid, rule or horizon that we tried did better for all.",
        rows=lambda row: _in("45", row) and not _has_two_point_jumps(row),
        gaps=_GRID_GAPS,
        cause_known=False,
    ),
    Difference(
        text="With binomial jumps and a negative elasticity, the values are off by up to 0.1, on "
        "either side. The paper inverts a characteristic function for these rows, and does not "
        "say how. The grid of the other rows does not close the gaps.",
        rows=lambda row: _has_two_point_jumps(row) and _shape(row)[0] < 0,
        gaps=_gaps((-0.05, 0.11), (-0.04, 0.1), (-0.05, 0.02), (-0.03, 0), (-0.0006, 0.0002)),
        cause_known=False,
    ),
    Difference(
        text="With binomial jumps and a positive elasticity, the paper has more default than its "
        "model. The gap does not shrink with the jumps' intensity, which points to the paper's "
        "inversion. Other grids, and a cut in the inversion's integral near "
        "0, do not give the printed digits.",
        rows=lambda row: _has_two_point_jumps(row) and _shape(row)[0] > 0,
        gaps=_gaps((0.02, 0.25), (-0.05, 0.21), (0.03, 0.1), (-1.6, -0.5), (-0.0007, 0.0005)),
        cause_known=False,
    ),
    Difference(
        text="The one-year row with jumps at an elasticity of 1 is far too low, like the row "
        "without. An elasticity of 0.5 closes four fifths of the gap.",
        rows=lambda row: _is_mislabelled(row) and _has_two_point_jumps(row),
        gaps=dict.fromkeys(("firm_value", "equity_value"), (1.91, 1.94))
        | {"leverage": (-0.0053, -0.0051)},
        cause_known=False,
    ),
]


def paper_with(history: ratings.History | None) -> Paper:
    """`history` stands in for Moody's default rates, which the paper only plots."""
    table = partial(Table, rounding=1)  # the paper often truncates
    return Paper(
        name="perrakis-zhong",
        title="Perrakis and Zhong",
        inputs=(
            *("beta", "avg_maturity", "coupon_held", "face", "boundary_held"),
            *(*JUMP_INPUTS, "rating", "period"),
        ),
        tables=[
            table("Table 1", "the best debt", lambda row: optimum(*_shape(row))),
            *ratings.tables(history),
            table("Table 4", "half-yearly default, with and without jumps", jump_row),
            table("Table 5", "by the jumps' parameters", jump_row),
            table("Section 5.1", "where the barrier leaves zero", _leaving_zero),
        ],
        figures=[*_figures(), *ratings.figures(history), *_jump_figures()],
        differences=[*_DIFFERENCES, *ratings.DIFFERENCES],
        misprints=_misprints,
        notes=(
            "beta is the elasticity. The paper often truncates, so a whole unit of the last digit "
            "is allowed. The figures' ranges are our choice.",
            "Tables 4 and 5 were not made as the text says, and ours follow the tables. They hold "
            "Table 1's rounded coupon, debt and barrier. Jumps are not compensated, they come on "
            "top of a volatility of 0.2, and recovery is on the barrier.",
            "The paper does not give the law of its binomial jumps. The tables fit a half-year "
            "step of a Cox-Ross-Rubinstein tree, whose drift and volatility are the jump's mean "
            "and deviation. The intensity times the mean is added to the assets' drift, where the "
            "text subtracts it.",
            ratings.source(history),
            *(history.warnings if history else ()),
        ),
    )


PAPER = paper_with(None)
