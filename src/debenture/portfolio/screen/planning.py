"""From the tables and the options to a plan, with all that can be refused before any work."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from debenture.analysis.remarks.sources import source_lines
from debenture.engines.choice import AUTO
from debenture.errors import refuse
from debenture.files.tables.firm_rows import FirmRows
from debenture.fitting.equity.firms import named_model, sized
from debenture.fitting.equity.fit import METHODS
from debenture.fitting.equity.sample import FEWEST_DAYS, window_start
from debenture.model.edits import check_key
from debenture.portfolio.screen.formulas import FLAT_BARRIER, KEYS
from debenture.portfolio.screen.panel import ESTIMATORS
from debenture.portfolio.screen.plan import USUAL_RECOVERY, Plan
from debenture.portfolio.screen.templates import check_template, takes_a_rate

_EQUITY = ("equity", "equity_volatility")
# Keys that a column of the table would overrule, by how their names end.
_OVERRULED = {
    "equity": ("assets.value", "assets.volatility", "assets.reference_value", "equity.value"),
    "equity_volatility": ("equity.volatility",),
    "debt": (".face", ".present_value", ".market_leverage"),
    "rate": ("rates.rate",),
    "drift": ("assets.risk_premium",),
}


def planned(asked: Plan, tables: list[FirmRows], changed: list[str]) -> Plan:
    """`asked` has the options as given. `changed` are the keys that were set for all rows."""
    if asked.method not in (None, *METHODS):
        raise refuse("method", asked.method, f"use one of {', '.join(METHODS)}")
    for key in ("usd_per_unit", "cds_quote"):
        if getattr(asked, key) and asked.method != "market":
            raise refuse(key, None, "is for the market method; give --method market with it")
    if "horizon" in changed:
        raise refuse("horizon", None, "is not set as a key here; use --horizon, or a column")
    is_panel = any(table.is_panel for table in tables) or asked.method not in (None, "snapshot")
    plan = replace(asked, method=(asked.method or "mle") if is_panel else None)
    keys = [key for table in tables for key in table.keys]
    for key in keys:
        check_key(plan.template, key)
    for table in tables:
        _check_columns(plan, table, [*keys, *changed])
    roles = {role for table in tables for role in table.roles}
    check_template(plan.template, roles)
    _check_scenarios(plan, roles | ({"equity_volatility"} if is_panel else set()))
    if is_panel:
        _check_fit(plan, keys)
    is_open = plan.named == "cev" and "assets.elasticity" not in (*keys, *changed)
    if is_open and plan.method != "mle":
        remedy = "needs an elasticity; add a column assets.elasticity, or give it with --set"
        raise refuse("model", "cev", remedy)
    return replace(plan, formula=_formula(plan, {*keys, *changed}))


def remarks(plan: Plan, tables: list[FirmRows]) -> Iterator[str]:
    yield from (f"The model is a fitted firm. {line}" for line in source_lines(plan.template))
    for table in tables:
        yield from table.findings
        if "rate" in table.roles and not takes_a_rate(plan.template):
            yield "The model has its own curve of rates, so the table's rate is not used."
        if plan.recovery != USUAL_RECOVERY and "exposure" not in table.roles:
            yield (
                "The recovery is only for expected losses, and there is no exposure. For the "
                "model's, use --set recovery.KEY=VALUE."
            )


def _formula(plan: Plan, keys: set[str]) -> str | None:
    if plan.method == "market":
        return "market"
    if plan.named not in KEYS or plan.request.engine != AUTO or keys - {*KEYS[plan.named]}:
        return None
    if plan.named == "merton" and not keys:
        return "merton"
    if plan.method in ESTIMATORS:
        return None
    return "covenant" if plan.named == "covenant" else FLAT_BARRIER


def _check_columns(plan: Plan, table: FirmRows, keys: list[str]) -> None:
    head, roles = table.stream.head, table.roles
    stood_for = {role for role, ends in _OVERRULED.items() if any(k.endswith(ends) for k in keys)}
    for role in stood_for & roles:
        key = next(key for key in keys if key.endswith(_OVERRULED[role]))
        source = "--rate" if role == "rate" and plan.rates else f"the table's {role}"
        raise refuse(key, None, f"comes from {source}; give only one of the two")
    needed = ["equity", "debt", "rate"] if plan.named or plan.method else []
    needed = [role for role in needed if plan.method or role not in stood_for]
    if plan.method:
        head.require("date")
        if not table.is_panel and "equity" in roles:
            raise head.refusal("has volatilities, unlike the other tables; screen it apart")
    elif roles & {*_EQUITY} or "equity" in needed or not (roles or table.keys):
        needed += _EQUITY
    for role in needed:
        if role == "rate" and role not in roles:
            raise head.refusal(
                "no column is named as the rate; give --rate a number or a file, or pick one of "
                f"{head.headings()} with --column rate=NAME"
            )
        if role not in roles:
            head.require(role)


def _check_scenarios(plan: Plan, roles: set[str]) -> None:
    for scenario in plan.scenarios:
        key = f"scenario.{scenario.name}"
        for role in sorted(scenario.roles - roles):
            raise refuse(key, None, f"shocks the {role}, so the table needs that column")
        if scenario.rate and not takes_a_rate(plan.template):
            raise refuse(key, None, "shocks the rate, but the model has its own curve of rates")


def _check_fit(plan: Plan, keys: list[str]) -> None:
    days = 10 * FEWEST_DAYS
    if days + 1 - window_start(np.full(days, 1 / 252), plan.window) < FEWEST_DAYS:
        raise refuse("window", plan.window, f"must hold at least {FEWEST_DAYS} observations")
    if plan.method in ESTIMATORS:
        sized(plan.template, 1.0, 1.0, 0.05)
    is_plain = plan.template == named_model("merton", plan.horizon) and not keys
    if plan.method == "market" and not (is_plain and plan.request.engine == AUTO):
        remedy = "has a model of its own; leave out --model, --set, --engine and columns of keys"
        raise refuse("method", "market", remedy)
