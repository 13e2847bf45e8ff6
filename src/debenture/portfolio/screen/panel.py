"""A daily panel: each row's window of its firm's history, and the fit to that window."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from debenture.errors import InputError
from debenture.fitting.equity.estimators import duan, equity_returns, kmv
from debenture.fitting.equity.fit import fit_sample
from debenture.fitting.equity.market import share_volatilities
from debenture.fitting.equity.models import EquityModel, Merton
from debenture.fitting.equity.sample import (
    FEW_DAYS,
    FEWEST_DAYS,
    Sample,
    window_start,
    years_between,
)
from debenture.fitting.equity.splits import with_returns
from debenture.fitting.history_checks import history_findings
from debenture.fitting.market import Dates, EquityHistory
from debenture.model.firm import Firm
from debenture.portfolio.remarks import OK, REFUSED, Remarks
from debenture.portfolio.screen.plan import Chunk, Columns, Plan, Window
from debenture.portfolio.screen.templates import row_template

ESTIMATORS = {"kmv": kmv, "mle": duan}
_DISPUTED = "Another row gives this firm and date with other prices; keep one of them."


class Histories:
    """Each firm's days in order. A row that lacks only its debt or rate still gives its price."""

    def __init__(
        self, firms: pl.Series, dates: Dates, numbers: Columns, faults: NDArray[np.object_]
    ) -> None:
        """Rows that cannot be placed in a history get their reason in `faults`."""
        self._histories: list[Window] = []
        self._places = np.full((len(dates), 2), -1)
        equity = numbers["equity"]
        prices = numbers.get("price", np.full(len(dates), np.nan))

        def fault(rows: NDArray[np.int64], message: str) -> None:
            faults[rows[faults[rows] == ""]] = message

        names = firms.cast(pl.String).str.strip_chars().str.normalize("NFC").replace("", None)
        fault(np.flatnonzero(names.is_null().to_numpy()), "firm: is missing; fill in the cell")
        numbered = pl.DataFrame({"firm": names}).with_row_index().drop_nulls()
        groups = numbered.group_by("firm", maintain_order=True).agg("index")
        self._firms: list[str] = groups["firm"].to_list()
        for members in groups["index"]:
            rows = members.to_numpy().astype(np.int64)
            returns_from = equity if np.isnan(prices[rows]).all() else prices
            rows = rows[~np.isnat(dates[rows]) & (equity[rows] > 0)]
            priced = returns_from[rows] > 0
            fault(rows[~priced], "price: is missing or not above 0; mend the cell")
            rows = rows[priced]
            _, firsts, day = np.unique(dates[rows], return_index=True, return_inverse=True)
            first = rows[firsts[day]]
            differs = (equity[rows] != equity[first]) | (returns_from[rows] != returns_from[first])
            disputed = np.isin(day, day[differs])
            fault(rows[disputed], _DISPUTED)
            rows = rows[~disputed]
            days, firsts, day = np.unique(dates[rows], return_index=True, return_inverse=True)
            self._places[rows, 0], self._places[rows, 1] = len(self._histories), day
            rows, moving = rows[firsts], returns_from[rows[firsts]]
            if "returns" in numbers and returns_from is prices:
                moving = with_returns(days, moving, numbers["returns"][rows])
            self._histories.append(Window(days, years_between(days), equity[rows], moving))

    def splits(self) -> Iterator[str]:
        """Of all that can look wrong in a history, this is rare enough to tell for every firm."""
        for firm, (dates, _, _, prices) in zip(self._firms, self._histories, strict=True):
            if len(dates) >= FEWEST_DAYS:
                findings = history_findings(EquityHistory(dates=dates, price=prices))
                yield from (f"{firm}: {finding}" for finding in findings if "split" in finding)

    def windows(self, rows: slice, length: int | str) -> list[Window | None]:
        return [self._window(firm, day, length) for firm, day in self._places[rows].tolist()]

    def _window(self, firm: int, day: int, length: int | str) -> Window | None:
        if firm < 0:
            return None
        dates, steps, equity, prices = self._histories[firm]
        days = slice(start := window_start(steps[:day], length), day + 1)
        return Window(dates[days], steps[start:day], equity[days], prices[days])


def fit_windows(plan: Plan, chunk: Chunk, remarks: Remarks) -> tuple[Columns, dict[int, Firm]]:
    """The equity's volatility on each row's date, and the assets where a method fits those.

    Under a template, such a method also gives the fitted firm.
    """
    names = ["equity_volatility"]
    names += ["asset_value", "asset_volatility"] if plan.method in ESTIMATORS else []
    found = np.full((len(names), len(chunk.faults)), np.nan)
    firms: dict[int, Firm] = {}
    for row, window in enumerate(chunk.windows or ()):
        if window is None or remarks.statuses[row] == REFUSED:
            continue
        if (days := len(window.dates)) < FEWEST_DAYS:
            message = f"window: holds {days} of the {FEWEST_DAYS} observations that a fit needs"
            remarks.add(row, REFUSED, f"{message}; give earlier history")
            continue
        if days < FEW_DAYS:
            remarks.add(row, OK, f"The window holds only {days} observations.")
        try:
            found[:, row], firm = _fit(plan, chunk, row, window)
        except InputError as error:
            remarks.add(row, REFUSED, error)
        else:
            firms |= {row: firm} if firm else {}
    return dict(zip(names, found, strict=True)), firms


def _fit(plan: Plan, chunk: Chunk, row: int, window: Window) -> tuple[list[float], Firm | None]:
    dates, steps, equity, prices = window
    observed = equity_returns(prices, steps)[0]
    if plan.method == "market":
        return [share_volatilities(dates, prices)[-1]], None
    if plan.method not in ESTIMATORS:
        return [observed], None
    debt, rate, horizon = (float(chunk.numbers[role][row]) for role in ("debt", "rate", "horizon"))
    if not debt and plan.formula:
        return [observed, equity[-1], observed], None
    model: EquityModel = Merton(debt, rate, horizon)
    firm, elasticity = None, 0.0
    if plan.formula:
        volatility = ESTIMATORS[plan.method](model, equity, steps, 0.0, prices).volatility
    else:
        from debenture.fitting.equity.template import Template

        template, last = row_template(plan, chunk, row), np.ones(len(dates))
        is_open = plan.named == "cev" and "elasticity" not in template.assets.model_fields_set
        sample = Sample(**window._asdict(), debt=debt * last, rate=rate * last)
        fixed = None if is_open else template.assets.elasticity
        firm = fit_sample(sample, template, "", plan.method, horizon, fixed).firm
        model, volatility = Template(firm, horizon), firm.assets.volatility or np.nan
        elasticity = firm.assets.elasticity
    assets, deltas, _ = model.implied(equity[-1:], volatility, elasticity)
    return [volatility * deltas[0] * assets[0] / equity[-1], assets[0], volatility], firm
