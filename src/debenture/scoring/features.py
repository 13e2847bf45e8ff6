"""What a scorecard looks at: each feature, worked out from a table's raw columns.

No feature of the default scorecards improves with more liabilities or worsens with more equity,
so neither does any sum of monotone effects. That is why a loss is set against equity, and a
profit against book assets.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from debenture.numerics.arrays import Floats as Floats

Columns = dict[str, Floats]


class Raw:
    """The raw columns as attributes. One that is absent is all NaN."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns

    def __getattr__(self, name: str) -> Floats:
        if name in self._columns:
            return self._columns[name]
        return np.full(len(self._columns["equity"]), np.nan)


class Feature(NamedTuple):
    label: str  # a driver is "high" or "low" this; features of one label count as one
    direction: int  # 1 if more of it is riskier, else -1
    formula: Callable[[Raw], Floats]


def _log(values: Floats) -> Floats:
    """The logarithm, finite at zero and missing below it."""
    return np.log(np.where(values == 0, 1e-12, values))


def _over(amount: Floats, base: Floats) -> Floats:
    """A ratio, missing unless its base is positive."""
    return amount / np.where(base > 0, base, np.nan)


def _share(amount: Floats, equity: Floats) -> Floats:
    return _over(np.where(amount >= 0, amount, np.nan), amount + equity)


def _burden(c: Raw) -> Floats:
    """Financial debt plus a fifth of other liabilities, over equity.

    A firm that does not state its financial debt is given the usual share, half its liabilities.
    """
    debt = np.where(np.isnan(c.financial_debt), 0.5 * c.liabilities, c.financial_debt)
    return np.asarray((0.8 * debt + 0.2 * c.liabilities) / c.equity)


def _known_burden(c: Raw) -> Floats:
    """Missing where the liabilities might be deposits or policies."""
    return np.where(np.isnan(c.financial_debt) & (c.is_financial != 0), np.nan, _burden(c))


def _financial_leverage(c: Raw) -> Floats:
    return np.where(c.is_financial == 1, _log(c.liabilities / c.equity), np.nan)


def _lasting_volatility(c: Raw) -> Floats:
    longer = np.where(c.volatility_3y > 0, c.volatility_3y, c.equity_volatility)
    return (_log(c.equity_volatility) + _log(longer)) / 2


def _unless_financial(c: Raw, values: Floats) -> Floats:
    return np.where(c.is_financial == 1, np.nan, values)


def _cover(amount: Floats, c: Raw) -> Floats:
    """From 0, where there is none of the amount, to 1, where there are no liabilities."""
    return _share(np.maximum(amount, 0), np.maximum(c.liabilities, 1e-12 * c.equity))


def _plain_distance(c: Raw) -> Floats:
    """ln(assets / liabilities) over the assets' volatility, with assets = equity + liabilities."""
    ratio = np.maximum(c.liabilities / c.equity, 1e-12)
    return np.asarray(np.log1p(1 / ratio) * (1 + ratio) / np.maximum(c.equity_volatility, 1e-12))


FEATURES = {
    "leverage": Feature("leverage", 1, lambda c: _log(c.liabilities / c.equity)),
    "size": Feature("market value", -1, lambda c: _log(c.equity * c.usd_per_unit / 1e6)),
    "volatility": Feature("volatility", 1, lambda c: _log(c.equity_volatility)),
    "log_distance": Feature("distance to default", -1, lambda c: _log(_plain_distance(c))),
    "return": Feature("share return", -1, lambda c: c.equity_return),
    "drawdown": Feature("price against its high", -1, lambda c: c.drawdown),
    "profitability": Feature("profitability", -1, lambda c: _over(c.net_income, c.assets)),
    "loss": Feature("profitability", -1, lambda c: -_share(np.maximum(-c.net_income, 0), c.equity)),
    "book_leverage": Feature("book leverage", 1, lambda c: _over(c.liabilities, c.assets)),
    "borrowing": Feature(
        "debt", 1, lambda c: _share(np.fmax(c.long_term_debt, c.financial_debt), c.equity)
    ),
    "current_ratio": Feature(
        "liquidity", -1, lambda c: _log(_over(c.current_assets, c.current_liabilities))
    ),
    "cash_cover": Feature(
        "liquidity", -1, lambda c: _cover(c.current_assets - c.inventory - c.receivables, c)
    ),
    "ebit_cover": Feature("EBIT cover", -1, lambda c: _cover(c.ebit, c)),
    "sales_cover": Feature("sales cover", -1, lambda c: _cover(c.sales, c)),
    "market_to_book": Feature(
        "market value to assets", -1, lambda c: _log(_over(c.equity, c.assets))
    ),
    "debt_burden": Feature("debt", 1, lambda c: _log(_known_burden(c))),
    "likely_debt_burden": Feature("debt", 1, lambda c: _log(_burden(c))),
    "financial_leverage": Feature("leverage", 1, _financial_leverage),
    "lasting_volatility": Feature("volatility", 1, _lasting_volatility),
    "fair_spread": Feature("fair spread", 1, lambda c: _log(c.fair_cds_bp)),
    "debt_to_assets": Feature(
        "debt to assets", 1, lambda c: _unless_financial(c, _over(c.financial_debt, c.assets))
    ),
    "liabilities_to_assets": Feature(
        "book leverage", 1, lambda c: _unless_financial(c, _over(c.liabilities, c.assets))
    ),
    "utility": Feature("regulated utility", -1, lambda c: 1.0 * (c.is_utility == 1)),
}


def features_of(columns: Columns, names: Iterable[str]) -> Columns:
    """The features named, NaN wherever an input is missing or makes no sense."""
    raw = Raw(columns)
    with np.errstate(all="ignore"):
        values = {name: FEATURES[name].formula(raw) for name in names}
    return {name: np.where(np.isfinite(each), each, np.nan) for name, each in values.items()}
