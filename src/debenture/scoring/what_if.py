"""A firm's inputs after it raises or pays out money, with the risk of its business unchanged."""

import numpy as np

from debenture.scoring.features import Columns, Floats

_DEBTS = ("financial_debt", "long_term_debt")
_VOLATILITIES = ("equity_volatility", "volatility_3y")
_BUSINESS = (
    *("assets", "current_assets", "inventory", "receivables", "cash", "current_liabilities"),
    *("retained_earnings", "sales", "cost_of_goods", "depreciation", "ebit"),
    *("pretax_income", "net_income"),
)


def relevered(columns: Columns, add_debt: Floats | float, add_equity: Floats | float) -> Columns:
    """The columns after long-term borrowing and a share issue; negative amounts pay out.

    Money raised on balance buys more of the same business at its market value, so the accounts
    grow in proportion. The assets keep their volatility, and the shares bear all of it. Past
    returns and the fall from the high stay, because a buyback costs the shareholders nothing.
    A row left with no equity or with negative liabilities is the caller's to refuse.
    """
    equity, liabilities = columns["equity"], columns["liabilities"]
    after = {"equity": equity + add_equity, "liabilities": liabilities + add_debt}
    with np.errstate(all="ignore"):
        growth = (after["equity"] + after["liabilities"]) / (equity + liabilities)
        gearing = np.where(after["equity"] > 0, growth * equity / after["equity"], np.nan)
    for name, values in columns.items():
        if name in _DEBTS:
            after[name] = np.maximum(values + add_debt, 0)
        elif name in _VOLATILITIES:
            after[name] = values * gearing
        elif name in _BUSINESS:
            after[name] = values * growth
    return columns | after


def repriced(columns: Columns, equity: float, volatility: float | None) -> Columns:
    """The columns after the share price, and its volatility, change by a share of themselves.

    With no `volatility` the assets keep theirs, so that a fall levers the shares.
    """
    before, liabilities, change = columns["equity"], columns["liabilities"], np.log1p(equity)
    after = {"equity": before * (1 + equity)}
    with np.errstate(all="ignore"):
        gearing = (before + liabilities / (1 + equity)) / (before + liabilities)
    for name, values in columns.items():
        if name in _VOLATILITIES:
            after[name] = values * (gearing if volatility is None else 1 + volatility)
        elif name == "equity_return":
            after[name] = values + change
        elif name == "drawdown":
            after[name] = np.minimum(values + change, 0)
    return columns | after
