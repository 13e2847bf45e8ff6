"""Cao and Wei (2001): a firm that owes a bond and has written a call."""

import math
from collections.abc import Callable, Iterator, Sequence

from debenture.model.firm import Firm
from debenture.papers.paper import (
    Z95,
    Changes,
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
from debenture.pricing.resolve import resolve

_PATHS, _LOSS_GIVEN_DEFAULT = 20_000, 0.1
_TOLERANCE_BP, _FIGURE_TOLERANCE_BP = 1.0, 5.0
_STOCK, _EXPIRY = "option.call.underlying.price", "option.call.maturity"
_MATURITY, _MATURITIES = "debt.bond.maturity", (1, 2, 3, 5, 7, 10)


def _changes(row: Row) -> Changes:
    """An input that a row leaves out is the base case's."""
    keys = {
        "S0": _STOCK,
        "Tc": _EXPIRY,
        "Tb": _MATURITY,
        "alpha1": "default.debt_cover",
        "rho_Ar": "assets.rate_correlation",
    }
    changes = {key: float(row[name]) for name, key in keys.items() if row[name]}
    return changes | {"debt.bond.present_value": 100 * float(row["debt_ratio"] or 0.5)}


def _without(part: str, changes: Changes) -> Changes:
    return {key: x for key, x in changes.items() if not key.startswith(part)} | {part: None}


def _call_alone(changes: Changes) -> Firm:
    return variant_of("cao-wei", _without("debt", changes) | {"default.option_cover": 0})


def _firm(changes: Changes) -> Firm:
    """The barrier holds the premium of the call at the money, whatever the stock's price."""
    at_the_money = priced(_call_alone({_EXPIRY: changes[_EXPIRY]})).claims["call"]
    return variant_of("cao-wei", changes | {"option.call.premium": at_the_money.default_free})


def exhibit_row(row: Row, tolerance: float = _TOLERANCE_BP, daily: bool = False) -> Numbers:
    changes = _changes(row)
    firm = _firm(changes | ({"default.monitoring": 250} if daily else {}))
    bond, call, equity, costs, _ = priced(firm, tolerance).claims.values()
    bond_alone = priced(variant_of("cao-wei", _without("option", changes))).claims["bond"]
    # The paper's controls leave only the noise of the defaults. Each moves the bond by about the
    # share that it loses, and the call by about its whole value.
    lost = abs(bond.default_free - bond.value)
    on_bond = Z95 * math.sqrt(lost * _LOSS_GIVEN_DEFAULT * bond.default_free / _PATHS)
    on_call = Z95 * call.default_free * math.sqrt(call.default_probability / _PATHS)
    on_spread = on_bond / bond.value / float(row["Tb"] or 5)
    return {
        "bond": field_of(bond)._replace(sampling=on_bond),
        "call": field_of(call)._replace(sampling=on_call),
        "equity": Number(
            equity.value + costs.value,
            equity.error + costs.error,
            on_bond + on_call,
            firm.assets.value - bond.default_free - call.default_free,
        ),
        "spread_pct": field_of(bond, "spread_bp").times(0.01)._replace(sampling=100 * on_spread),
        "riskfree_yield_pct": Number(100 * bond.yield_ - bond.spread_bp / 100),
        "spread_bdv_pct": field_of(bond_alone, "spread_bp").times(0.01),
        "call_df": field_of(call, "default_free"),
        "call_js": field_of(priced(_call_alone(changes)).claims["call"]),
    }


def _discounted_apart(row: Row) -> Numbers:
    """The zero's price times the risk-neutral mean payoff.

    That is the right formula with each price raised by its covariance with the accrued interest.
    """
    changes = _changes(row)
    query = resolve(_call_alone(changes))
    rates, stock = query.rates.gaussian, query.derivatives[0].underlying
    first, second = rates.duration_integrals(float(row["Tc"]))

    def raised(volatility: float, correlation: float) -> float:
        rate = rates.volatility
        return math.exp(correlation * volatility * rate * first + rate**2 * second)

    changes[_STOCK] *= raised(stock.volatility, stock.rate_correlation)
    changes["assets.value"] = query.assets.value * raised(
        query.assets.volatility, query.assets.rate_correlation
    )
    return {"call_js": field_of(priced(_call_alone(changes)).claims["call"])}


def _spread(x: float, changes_at: Callable[[float], Changes], stock: float | None) -> Number:
    """With no stock there is no call."""
    changes = {_STOCK: stock, _EXPIRY: 0.5} | changes_at(x)
    if stock is None:
        result = priced(variant_of("cao-wei", _without("option", changes)))
    else:
        result = priced(_firm(changes), _FIGURE_TOLERANCE_BP)
    return field_of(result.claims["bond"], "spread_bp").times(0.01)


def _figure(
    name: str,
    title: str,
    changes_at: Callable[[float], Changes],
    x_title: str = "bond's maturity, years",
    places: Sequence[float] = _MATURITIES,
) -> Figure:
    stocks: dict[str, float | None] = {f"stock at {x}": x for x in (90, 100, 120, 130)}
    stocks["no call (Briys and de Varenne)"] = None
    curves = [along(label, places, _spread, changes_at, x) for label, x in stocks.items()]
    caption = "The stock prices and the points are our choice."
    return Figure(f"Exhibit {name}", title, x_title, "spread, %", curves, caption)


def _by_maturity(changes: Changes) -> Callable[[float], Changes]:
    return lambda years: {_MATURITY: years} | changes


def _figures() -> Iterator[Figure]:
    title = "the call lasts {} of the bond's life"
    yield _figure("1, plot 1", title.format("a quarter"), lambda t: {_MATURITY: t, _EXPIRY: t / 4})
    yield _figure("1, plot 2", title.format("half"), lambda t: {_MATURITY: t, _EXPIRY: t / 2})
    yield _figure(
        "3, plot 1",
        "the 5-year spread, by covenant",
        lambda cover: {"default.debt_cover": cover},
        "cover of the debt (alpha1)",
        (0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1),
    )
    for panel, rho in zip("abc", (0.3, 0, -0.3), strict=True):
        changes_at = _by_maturity({"option.call.underlying.asset_correlation": rho})
        yield _figure(f"4{panel}", f"stock and assets correlated at {rho}", changes_at)
    for plot, rho in enumerate((0, 0.25), 1):
        changes_at = _by_maturity({"assets.rate_correlation": rho})
        yield _figure(f"5, plot {plot}", f"assets and rate correlated at {rho}", changes_at)


def _misprints() -> dict[str, str]:
    def call(changes: Changes) -> float:
        value: float = priced(_call_alone(changes)).claims["call"].default_free
        return value

    base = dict.fromkeys(PAPER.inputs, "") | {"S0": "100", "Tc": "0.5"}
    return {
        "The Johnson-Stulz column": (
            f"The base case is printed as 9.5176, and is {exhibit_row(base)['call_js'].value:.4f}. "
            "The zero's price times the risk-neutral mean payoff, where the forward mean is "
            f"needed, gives {_discounted_apart(base)['call_js'].value:.4f}."
        ),
        "The note under Exhibit 3": (
            "It permutes the correlations. As labelled, the default-free call would be "
            f"{call({'option.call.underlying.rate_correlation': 0.3}):.4f}. The exhibit prints "
            f"9.5323, and the base case gives {call({}):.4f}."
        ),
        "The note under Exhibit 6": (
            "It names the assets' correlation with the rate for the stock's, and the rate's "
            "volatility for the debt's cover. The base case gives the exhibit's numbers."
        ),
        "Table I": (
            "Its note splits a default at the call's expiry by the premium, and the text by the "
            "payoff, which is what gives the exhibits. One weight lacks the payoff's positive part."
        ),
    }


PAPER = Paper(
    name="cao-wei",
    title="Cao and Wei (2001)",
    inputs=("S0", "Tc", "Tb", "debt_ratio", "alpha1", "rho_Ar"),
    tables=[
        Table(f"Exhibit {name}", title, exhibit_row)
        for name, title in {
            "1A": "by maturity, with the call at the money",
            "1B": "by maturity, with the call in the money",
            "2A": "by maturity, at a debt ratio of 0.3",
            "2B": "by maturity, at a debt ratio of 0.7",
            "2C": "by debt ratio",
            "3": "by the covenant's cover of the debt",
            "5": "by the assets' correlation with the rate",
            "6A": "by the call's expiry, out of the money",
            "6B": "by the call's expiry, at the money",
        }.items()
    ],
    figures=list(_figures()),
    differences=[
        Difference(
            text="The Johnson-Stulz call is too low: the paper discounts the risk-neutral mean "
            "payoff at the zero's price, as if the payoff did not move with the rate.",
            rows=lambda row: float(row["Tc"]) <= 1,
            gaps={"call_js": (0, 0.06)},
            slip=_discounted_apart,
            slack=0.0006,
        ),
        Difference(
            text="Past a year the Johnson-Stulz call is still too low, but by less than that slip "
            "would make it: its loss to default is 4 to 6% smaller. No single change to the "
            "assets' drift, variance or correlations gives the printed digits, nor does swapping "
            "the correlations. The column is uneven by about 0.003, as a coarse quadrature is.",
            rows=lambda row: float(row["Tc"]) > 1,
            gaps={"call_js": (0, 0.31)},
            cause_known=False,
        ),
        Difference(
            text="The one-year call of Exhibit 6A is 1% too high, though its row's bond agrees. "
            "Daily tests move it the other way. It would agree if 8.5912 were a misprint of "
            "8.4912, which nothing else in the row can confirm.",
            rows=lambda row: (row["S0"], row["Tc"]) == ("90", "1"),
            gaps={"call": (-0.1, -0.08)},
            cause_known=False,
        ),
        Difference(
            text="The one-year default-free call of Exhibit 6A is rounded the wrong way.",
            rows=lambda row: (row["S0"], row["Tc"]) == ("90", "1"),
            gaps={"call_df": (-0.00006, 0)},
        ),
        Difference(
            text="The paper tests the barrier daily, and ours is monitored continuously. That "
            "shows in the bond beside a call that lasts as long.",
            rows=lambda row: row["Tc"] == row["Tb"],
            gaps={"bond": (0, 0.19), "spread_pct": (-0.09, 0)},
            slip=lambda row: exhibit_row(row, 2 * _TOLERANCE_BP, daily=True),
        ),
        Difference(
            text="Exhibit 6's bond is 0.3% too low beside calls of 2 and 2.5 years. Daily tests "
            "close little of that. It is 2.5 to 3.5 standard errors of a rerun of the paper's "
            "scheme, and the rows seem to share their draws, so it may be one rare draw.",
            rows=lambda row: row["Tc"] in ("2", "2.5"),
            gaps={"bond": (0, 0.16), "spread_pct": (-0.075, 0)},
            cause_known=False,
        ),
    ],
    misprints=_misprints,
    notes=(
        "S0 is the stock's price, Tc and Tb the call's and the bond's lives, alpha1 the covenant's "
        "cover of the debt, and rho_Ar the assets' correlation with the rate. call_df is the "
        "default-free call, call_js Johnson and Stulz's, and spread_bdv Briys and de Varenne's.",
        "As in the exhibits, the barrier holds the premium of the call at the money, whatever the "
        "row's stock price, and the equity includes the default costs.",
        "The paper gives no errors. Those shown are our estimate for its 20,000 paths, from each "
        "row's expected loss and default probability.",
    ),
)
