"""Huang and Yildirim (2007): stationary leverage, with a written call, jumps or regimes.

The tables were not made with the printed parameters. `as_computed` holds what was used instead.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from debenture.formulas.black_scholes import black_scholes
from debenture.model.rates import BANSAL_ZHOU_FACTORS
from debenture.papers.paper import (
    Z95,
    Changes,
    Curve,
    Difference,
    Figure,
    Number,
    Numbers,
    Paper,
    Row,
    Table,
    along,
    field_of,
    priced,
    variant_of,
)
from debenture.pricing.processes.rates.vasicek import Vasicek
from debenture.pricing.resolve import resolve

_PATHS = 10_000
_MODELS = ("CDG", "Jump", "RS")
_TABULATED, _FEW = (1, 4, 8, 12, 16, 20), (1, 4, 12, 20)
_RATES = Vasicek(0.06, 0.06, 0.1, 0.015)


def as_computed(
    model: str, leverage: float, strike: float, calls: int, maturity: float, rate: float = 0.06
) -> Changes:
    changes: Changes = {
        "debt.bond.face": 100 * leverage,
        "debt.bond.maturity": maturity,
        "debt.bond.coupon": 1.5,  # 0.75 each half year on a face of 1
        "option.call.strike": strike,
        "option.call.quantity": calls,
        "recovery.option": calls,  # a call that is not owed recovers nothing
        "default.monitoring": 52,
        # The three correlations stand in one another's places.
        "assets.rate_correlation": 0.3,
        "option.call.underlying.asset_correlation": -0.4,
        "option.call.underlying.rate_correlation": -0.25,
    }
    if model == "Jump":
        return changes | {"assets.jumps.compensated": False, "rates.rate": rate}
    changes |= {"assets.jumps": None, "option.call.underlying.jumps": None}
    if model == "CDG":
        return changes | {"rates.rate": rate}
    # Monthly estimates are used as yearly ones, and the rate is independent of the rest.
    factors = [factor | {"value": rate / 2} for factor in BANSAL_ZHOU_FACTORS]
    return changes | {
        "rates": {"model": "regime-switching", "preset": "bansal-zhou", "factors": factors},
        "leverage.neutral_rate": 0.06,
        "default.monitoring": 12,
        "assets.rate_correlation": 0,
        "option.call.underlying.rate_correlation": 0,
    }


def _priced(model: str, leverage: float, *inputs: Any, tolerance: float | None = None) -> Any:
    """The tolerance follows the paper's own error, which grows with the leverage."""
    firm = variant_of("huang-yildirim", as_computed(model, leverage, *inputs))
    return priced(firm, tolerance or 40 * leverage)


def table_row(row: Row, tolerance: float | None = None) -> Numbers:
    model, strike, maturity = row["model"], float(row["strike"]), float(row["maturity"])
    inputs = (float(row["leverage"]), strike, int(row["calls_written"]), maturity)
    result = _priced(model, *inputs, tolerance=tolerance)
    bond, call, whole = result.claims["bond"], result.claims["call"], result.whole_debt

    def sampled(number: Number, deviation: float) -> Number:
        return number._replace(sampling=Z95 * deviation / math.sqrt(_PATHS))

    def twins(claim: Any, share: float) -> tuple[Number, Number]:
        """`share` is one path's deviation over the mean, before default adds to it."""
        pd = max(bond.default_probability, 1 / _PATHS)
        defaults = abs(claim.default_free - claim.value) * math.sqrt((1 - pd) / pd)
        return (
            sampled(field_of(claim, "default_free"), share * claim.default_free),
            sampled(field_of(claim), math.hypot(share * claim.value, defaults)),
        )

    variance = 0.2**2 + (model == "Jump") * 0.05 * 0.25  # a year, of the assets or the stock
    debts = twins(whole, _debt_deviation(variance, maturity))
    bonds = twins(bond, 0.0 if model == "RS" else _bond_deviation(maturity))
    return {
        "riskless_debt": debts[0],
        "risky_debt": debts[1],
        "riskless_call": field_of(call, "default_free"),
        "vulnerable_call": sampled(field_of(call), _call_deviation(variance / 2, strike)),
        "riskless_coupon_bond": bonds[0].times(1 / bond.face),
        "risky_coupon_bond": bonds[1].times(1 / bond.face),
    }


def _debt_deviation(variance: float, maturity: float) -> float:
    """Relative. The debt follows the assets with a lag, and is lognormal."""
    lags = (np.arange(200) + 0.5) * maturity / 200
    return math.sqrt(math.expm1(variance * maturity * np.mean(np.expm1(-0.18 * lags) ** 2)))


def _bond_deviation(maturity: float) -> float:
    """Relative, of the discounted coupons and face, to first order in the rate's shocks."""
    dates = np.arange(0.5, maturity + 0.25, 0.5)
    values = (0.75 + (dates == maturity)) * _RATES.discount(dates)
    loadings = _RATES.duration(np.maximum(dates - dates[:, None] + 0.25, 0)) @ values
    return float(_RATES.volatility * math.sqrt(0.5 * np.sum(loadings**2)) / values.sum())


def _call_deviation(variance: float, strike: float) -> float:
    """Of the payoff, on a lognormal stock with a mean of 100."""
    scores = np.linspace(-6, 6, 241)
    weights = np.exp(-(scores**2) / 2)
    payoffs = np.maximum(100 * np.exp(math.sqrt(variance) * scores - variance / 2) - strike, 0)
    return math.sqrt(np.cov(payoffs, aweights=weights, ddof=0))


def _appendix_call(row: Row) -> Numbers:
    """Their Appendix A: a bond whose rate reverts to 60%, and the correlation in the drift.

    Its jumps are carved out of the stock's variance, while the simulation adds them on top.
    """
    term, rates = 0.5, Vasicek(0.06, 0.6, 0.1, 0.015)
    forward = 100 * math.exp(-(0.03 - 0.015 * rates.duration(term) * 0.2 * 0.4) * term)
    owed = float(row["strike"]) * rates.discount(term)

    def black(variance: float) -> float:
        return float(black_scholes(1, math.log(forward), math.log(owed), math.sqrt(variance))[0])

    if row["model"] != "Jump":
        return {"riskless_call": Number(black(0.04 * term))}
    weights = [math.exp(-0.05 * term) * (0.05 * term) ** n / math.factorial(n) for n in range(8)]
    calls = [black(0.04 * (0.75 * term + 0.25 * n / 0.05)) for n in range(8)]
    return {"riskless_call": Number(float(np.dot(weights, calls)))}


def _chance_of_ending_under(model: str, leverage: float, maturity: float, rates: Any) -> float:
    """That the assets end below the debt, under the forward measure.

    The log of the leverage is a normal variable plus decayed jumps, and its characteristic function
    is inverted. Regime-switching rates are nearly certain, and are taken as their forward rates.
    """
    ends, step = np.linspace(0, maturity, 401, retstep=True)
    lags = maturity - ends[1:] + step / 2
    decays, on_rate = np.exp(-0.18 * lags), 1 + 0.18 * 2.8
    means: Any = -np.diff(np.log(rates.discount(ends))) / step if model == "RS" else 0.06
    rate_volatility = 0.0 if model == "RS" else _RATES.volatility
    by_assets = -0.2 * decays
    by_rate = -on_rate * rate_volatility * (np.exp(-0.1 * lags) - decays) / (0.18 - 0.1)
    drifts = decays * (0.03 + 0.2**2 / 2 - 0.18 * (0.6 - 2.8 * 0.06) - on_rate * means)
    drifts -= (0.3 * by_assets + by_rate) * rate_volatility * _RATES.duration(lags)
    mean = math.log(leverage) * math.exp(-0.18 * maturity) + step * drifts.sum()
    variance = step * np.sum(by_assets**2 + by_rate**2 + 2 * 0.3 * by_assets * by_rate)
    waves = (np.arange(200) + 0.5) / 4
    jumps = np.expm1(-0.25 * np.outer(waves, decays) ** 2 / 2).sum(axis=1)
    sizes = np.exp((model == "Jump") * 0.05 * step * jumps - variance * waves**2 / 2)
    return max(0.5 + float(np.sum(sizes * np.sin(mean * waves) / waves)) / 4 / math.pi, 0.0)


def _face_withheld(row: Row) -> Numbers:
    model, leverage, maturity = row["model"], float(row["leverage"]), float(row["maturity"])
    firm = variant_of("huang-yildirim", as_computed(model, leverage, 100, 0, maturity))
    rates = resolve(firm).rates
    bond, zero = table_row(row)["riskless_coupon_bond"], float(rates.discount(maturity))
    chance = _chance_of_ending_under(model, leverage, maturity, rates)
    sampling = math.hypot(bond.sampling, Z95 * zero * math.sqrt(chance * (1 - chance) / _PATHS))
    return {"riskless_coupon_bond": Number(bond.value - zero * chance, bond.error, sampling)}


def _spread(maturity: float, model: str, leverage: float, strike: float, rate: float) -> Number:
    """A strike of 0 stands for no written call."""
    result = _priced(model, leverage, strike or 100, int(strike > 0), maturity, rate)
    return field_of(result.claims["bond"], "spread_bp")


def _figure(name: str, title: str, curves: list[Curve]) -> Figure:
    caption = "With the inputs that give the tables, the coupon of 150% a year among them."
    return Figure(f"Figure {name}", title, "maturity, years", "spread, bp", curves, caption)


def _figures() -> Iterator[Figure]:
    def curve(model: str, leverage: float, strike: float, variant: str = "") -> Curve:
        years = _FEW if strike == 100 else _TABULATED
        return along(model, years, _spread, model, leverage, strike, 0.06, variant=variant)

    grades = {1: 0.15, 2: 0.65}
    for number, strike, owed in ((1, 0, "no call"), (2, 80, "a call struck at 80")):
        for panel, leverage in grades.items():
            curves = [curve(model, leverage, strike) for model in _MODELS]
            yield _figure(f"{number}.{panel}", f"leverage {leverage:.0%}, {owed}", curves)
    for panel, leverage in grades.items():
        curves = [curve("CDG", leverage, 0, "no call")]
        curves += [curve(m, leverage, k, f"strike {k}") for m in _MODELS[1:] for k in (100, 80)]
        yield _figure(f"3.{panel}", f"leverage {leverage:.0%}, by model and strike", curves)
    by_rate = [
        along(model, _FEW, _spread, model, 0.35, 80, rate, variant=f"rate {rate:.0%}")
        for model in _MODELS
        for rate in (0.06, 0.03, 0.09)
    ]
    yield _figure("4", "leverage 35% and a call struck at 80, by rate", by_rate)


def _misprints() -> dict[str, str]:
    def free_debt(changes: Changes) -> str:
        firm = variant_of("huang-yildirim", as_computed("CDG", 0.15, 100, 0, 20) | changes)
        return f"{priced(firm, 20.0).whole_debt.default_free:.2f}"

    def calls(model: str) -> str:
        jumps = {} if model == "Jump" else {"option.call.underlying.jumps": None}
        rights, slips = [], []
        for strike in (100, 80):
            changes = {"option.call.strike": strike, "debt.bond.maturity": 0.5, **jumps}
            rights.append(priced(variant_of("huang-yildirim", changes), 1e3).claims["call"])
            slips.append(_appendix_call({"model": model, "strike": str(strike)})["riskless_call"])
        return (
            f"{rights[0].default_free:.4f} and {rights[1].default_free:.4f} at the printed "
            f"parameters, where the appendix gives {slips[0].value:.2f} and {slips[1].value:.2f}"
        )

    bond = _priced("CDG", 0.15, 100, 0, 4).claims["bond"]
    row = next(row for row in PAPER.printed("Table 4") if row["leverage"] == "0.65")
    withheld = _face_withheld(row)["riskless_coupon_bond"].value
    return {
        "The correlations": (
            "The tables take 0.3 for the assets with the rate, -0.4 for the assets with the stock "
            "and -0.25 for the stock with the rate. The 20-year default-free debt at a leverage of "
            f"15% is printed as 23.03. It is {free_debt({})} that way, and "
            f"{free_debt({'assets.rate_correlation': -0.25})} as Table 1 has them."
        ),
        "The coupon": (
            "The tables pay 0.75 each half year on a face of 1. That makes the default-free "
            f"4-year bond worth {bond.default_free / bond.face:.3f}, which is printed as 6.05."
        ),
        "The default-free coupon bond": (
            "It loses its face wherever the assets end below the debt. At a leverage of 65% that "
            f"makes the 4-year bond {withheld:.3f}, which is printed as 6.01."
        ),
        "Appendix A": (
            "Its bond has a rate that reverts to 60%, and the correlation is in the drift. The "
            f"calls struck at 100 and 80 are {calls('CDG')}."
        ),
        "Appendix A, with jumps": (
            "The series lacks the power in its Poisson weights. It also carves the jumps out of "
            f"the stock's variance, while the simulation adds them. The calls are {calls('Jump')}."
        ),
    }


def _place(row: Row) -> tuple[str, ...]:
    return row["table"], row["model"], row["leverage"], row["maturity"]


PAPER = Paper(
    name="huang-yildirim",
    title="Huang and Yildirim (2007)",
    inputs=("model", "leverage", "strike", "calls_written", "maturity"),
    tables=[
        Table("Table 4", "with no written call", table_row),
        Table("Table 5", "with a written call struck at 80", table_row),
    ],
    figures=list(_figures()),
    differences=[
        Difference(
            text="The default-free calls come from the faulty formula of Appendix A.",
            rows=lambda row: True,
            gaps={"riskless_call": (-0.55, 0.45)},
            slip=_appendix_call,
        ),
        Difference(
            text="The default-free coupon bond is too low, and falls with leverage: the paper "
            "withholds its face wherever the assets end below the debt.",
            rows=lambda row: True,
            gaps={"riskless_coupon_bond": (0, 0.06)},
            slip=_face_withheld,
        ),
        Difference(
            text="Even with the face withheld, long default-free coupon bonds under regimes are up "
            "to 0.4% too high. The paper does not print where the factors and the regime start. "
            "No other start or form of the risk premium that we tried gives them. Shocks that "
            "lack the root of the step, with discounting at each month's last rate, would; but "
            "rates that never leave the first regime come nearly as close.",
            rows=lambda row: row["model"] == "RS" and float(row["maturity"]) >= 12,
            gaps={"riskless_coupon_bond": (-0.06, 0.02)},
            cause_known=False,
        ),
        Difference(
            text="The vulnerable call under jumps is 2% too high beside the 20-year bond at a "
            "leverage of 15%. A six-month call cannot depend on the bond's maturity, and the four "
            "other rows with this call are within their noise. It may be a draw or a misprint.",
            rows=lambda row: _place(row) == ("Table 5", "Jump", "0.15", "20"),
            gaps={"vulnerable_call": (-0.55, 0)},
            cause_known=False,
        ),
        Difference(
            text="Table 5's 4-year CDG debt at a leverage of 65% is 1% too low. The overpriced "
            "call of Appendix A, put in the barrier of the paper's weekly scheme, closes only a "
            "third of the gap. The rest is two standard errors.",
            rows=lambda row: _place(row) == ("Table 5", "CDG", "0.65", "4"),
            gaps={"risky_debt": (0, 0.45)},
            cause_known=False,
        ),
        Difference(
            text="Table 5's 12-year coupon bond under regimes, at a leverage of 15%, is 0.3% too "
            "high. A rerun of the paper's monthly scheme leaves the same gap, and the rows beside "
            "it agree.",
            rows=lambda row: _place(row) == ("Table 5", "RS", "0.15", "12"),
            gaps={"risky_coupon_bond": (-0.05, 0)},
            cause_known=False,
        ),
    ],
    misprints=_misprints,
    notes=(
        "CDG is Collin-Dufresne and Goldstein's firm, Jump adds jumps, and RS has regime-switching "
        "rates. Tables 1 to 3 hold no results.",
        "The tables were not made with the printed parameters, and ours follow the tables. The "
        "correlations are permuted, the coupon is 1.5, and the assets' jumps are not compensated. "
        "Default is tested weekly, or monthly under regimes, whose monthly parameters are used as "
        "yearly ones, with each factor starting at half the rate.",
        "The paper gives no errors. Those shown are our estimate for its 10,000 paths, from the "
        "variance of each payoff.",
    ),
)
