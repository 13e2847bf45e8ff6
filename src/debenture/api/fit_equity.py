"""A firm from the history of its equity."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from debenture.api.fits import FitOptions, fitted
from debenture.errors import InputError, Problem, refuse
from debenture.files.disk import FilePath
from debenture.files.firm_files import find_firm
from debenture.files.tables.equity_sample import read_sample
from debenture.files.tables.options import TableOptions, pairs
from debenture.files.tables.score_tables import checked_unit
from debenture.fitting.equity.firms import DUE_AT_HORIZON, MODELS, check_changes, named_model
from debenture.fitting.equity.fit import METHODS, fit_sample
from debenture.fitting.equity.market_fit import WINDOW, fit_market
from debenture.fitting.equity.results import EquityFit
from debenture.fitting.history_checks import history_findings, units_mismatch
from debenture.market.calendars import DAYS_A_YEAR
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.quantities import is_tenor, parse_number, parse_years


def fit_equity(
    table: Any,
    *,
    debt: Any = None,
    rate: Any = None,
    shares: Any = None,
    short_term_debt: Any = None,
    long_term_debt: Any = None,
    lag: int | str = 0,
    method: str = "mle",
    model: Firm | FilePath = "merton",
    elasticity: float | str | None = None,
    horizon: float | str = 1.0,
    window: int | str | None = None,
    returns: str = "price",
    usd_per_unit: float | str | None = None,
    cds_quote: Any = None,
    financial_debt: Any = None,
    financial: bool | None = None,
    set: Mapping[str, Any] | None = None,
    **options: Unpack[FitOptions],
) -> EquityFit:
    """The firm behind a history of market values or share prices, and its distance to default.

    The debts, the rate and the shares are each a number or a dated table, or else the history's
    own column. A curve gives its zero rate at the `horizon`.
    Dated debt is used from `lag` days after its date. `method` is "snapshot", "kmv",
    "mle", or "market", which aims at the 5-year CDS spread.

    "market" matches `cds_quote`: basis points, a dated table or a column's name. Failing that it
    matches the fair spread, given `usd_per_unit` or a heading such as "($m)". That is nearer with
    the `financial_debt`, and `financial` says that the firm is a bank or an insurer.

    `model` is "merton", "cev", "black-cox", "covenant", "leland" or a firm to take as the
    template, and `set` changes its keys. `elasticity` is a number or "estimate". `window` is a
    number of rows, a span such as "2y", or "all", and it ends on `date`. `returns` are from the
    "price" where there is one, or from the "equity" as it stands.
    """
    if method not in METHODS:
        raise refuse("method", method, f"use one of {', '.join(METHODS)}")
    if method == "market":
        _check_market(model, elasticity, set)
    for_fair = {"financial_debt": financial_debt, "financial": financial}
    for key, value in (for_fair | {"usd_per_unit": usd_per_unit, "cds_quote": cds_quote}).items():
        if value is not None and method != "market":
            raise refuse(key, None, "is for the market method; give --method market with it")
    if financial not in (None, True, False):
        raise refuse("financial", financial, "must be True or False")
    if is_column := _is_heading(cds_quote):
        chosen = options.get("column") or {}
        options["column"] = dict(pairs(chosen)) | {"cds": cds_quote}
    if window is None:
        window = usual_window(method)
    if returns not in ("price", "equity"):
        raise refuse("returns", returns, "use price or equity")
    days, years = _lag_days(lag), edited(named_model("merton", 1.0), {"horizon": horizon}).horizon
    changes = dict(set or {})
    check_changes(changes)
    if elasticity is not None and elasticity != "estimate":
        changes["assets.elasticity"] = elasticity
    is_open = elasticity == "estimate" or (model == "cev" and "assets.elasticity" not in changes)
    template = edited(find_template(model, years), changes)
    given = {
        "debt": debt,
        "rate": rate,
        "shares": shares,
        "short_term_debt": short_term_debt,
        "long_term_debt": long_term_debt,
        "financial_debt": financial_debt,
        "cds": None if is_column else cds_quote,
    }
    given = {role: value for role, value in given.items() if value is not None}

    own = ["cds"] * is_column + ["financial_debt"] * (method == "market")
    own += ["sector"] * (method == "market" and financial is None)

    def fit(table_options: TableOptions) -> EquityFit:
        sample, history, warnings, notes, known = read_sample(
            table, given, window, days, table_options, years, own
        )
        stated = known.usd_per_unit
        dollars = checked_unit(usd_per_unit) or stated
        if dollars and stated and stated != 1 and not math.isclose(stated, dollars):
            unit = f"The table says that its unit is {stated:,.0f} dollars"
            warnings.append(f"{unit}, but --usd-per-unit {dollars:g} is used.")
        if dollars and known.is_financial:
            notes.append("By its sector, the firm is taken as a bank or an insurer.")
        is_financial = known.is_financial if financial is None else financial
        known = known._replace(usd_per_unit=dollars, is_financial=is_financial)
        for key in (key for key, value in for_fair.items() if value is not None and not dollars):
            raise refuse(key, None, "is for the fair spread, which needs --usd-per-unit; add that")
        if returns == "equity":
            sample = replace(sample, prices=sample.equity)
        name = model.name if isinstance(model, Firm) else str(model)
        fixed = None if is_open else template.assets.elasticity
        try:
            result = (
                fit_market(sample, years, known)
                if method == "market"
                else fit_sample(sample, template, name, method, years, fixed)
            )
        except InputError as error:
            if mismatch := units_mismatch(sample.equity, sample.debt):
                raise InputError(*error.problems, Problem("debt", mismatch)) from None
            raise
        keys: dict[str, Any] = {"name": history.firm}
        if model in DUE_AT_HORIZON and method != "market" and _is_due_at(template, years):
            keys["debt.1.rolls_over"] = True
        doubts = tuple(dict.fromkeys([*warnings, *result.warnings]))
        of_reading = {*history.remarks()} - {*history_findings(history)}
        caveats = [_how(result), *result._source["caveats"]]
        caveats += [doubt for doubt in doubts if doubt not in of_reading]
        return replace(
            result,
            firm=edited(result.firm, keys),
            dropped=history.dropped,
            warnings=doubts,
            notes=(*notes, *result.notes),
            _source=result._source | {"caveats": caveats},
        )

    return fitted("equity", fit, [table, *given.values()], options)


def _is_heading(quote: object) -> bool:
    """Rather than a number or a file."""
    if not isinstance(quote, str) or Path(quote).suffix or Path(quote).exists():
        return False
    return is_tenor(quote) or quote[:1].isalpha()


def _lag_days(lag: object) -> int:
    with suppress(ValueError):
        days = round(DAYS_A_YEAR * parse_years(lag)) if is_tenor(lag) else parse_number(lag)
        if days in range(3651):
            return int(days)
    raise refuse("lag", lag, "must be a whole number of days from 0 to 3650, or a span such as 3m")


def _is_due_at(template: Firm, horizon: float) -> bool:
    """As a stand-in for all that the firm owes, unless the user has given the debt its terms."""
    debt = template.debt[0]
    is_open = "rolls_over" not in debt.model_fields_set and template.leverage.policy == "fixed"
    return is_open and len(template.debt) == 1 and debt.maturity == horizon


def _how(result: EquityFit) -> str:
    if result.method == "market":
        return "It is by the market method."
    model, volatility = Path(result.model).name or "a template", result.estimates["volatility"]
    return (
        f"Under {model}, by {result.method}, the assets' volatility is {volatility.low:.1%} to "
        f"{volatility.high:.1%} at 95%, which the errors shown leave out."
    )


def usual_window(method: str | None) -> str:
    return WINDOW if method == "market" else "1y"


def _check_market(model: object, elasticity: object, changes: object) -> None:
    given = {"model": model != "merton", "elasticity": elasticity is not None, "set": changes}
    for key in filter(given.get, given):
        raise refuse(
            key, None, "the market method brings its own model; leave this out, or use mle"
        )


def find_template(model: Firm | FilePath, horizon: float) -> Firm:
    if model in MODELS:
        return named_model(str(model), horizon)
    try:
        return find_firm(model)
    except InputError as error:
        names = Problem("model", f"use one of {', '.join(MODELS)}, or a firm file or example")
        raise InputError(*error.problems, names) from None
