"""Which engine covers what: the table in docs/engines.md, from asking the engines themselves."""

from pathlib import Path
from typing import Any

import debenture
from debenture.engines.choice import ENGINES
from debenture.model.edits import edited
from debenture.pricing.instruments.debts import insured_bond
from debenture.pricing.query import Query
from debenture.pricing.resolve import resolve

PAGE = Path(__file__).parents[1] / "docs" / "engines.md"
_START, _END = "<!-- make benchmarks ONLY=engine_coverage -->\n", "<!-- end -->"

_BOND = {"name": "bond", "face": 60, "maturity": 5}
_BASE = debenture.Firm(
    rates={"rate": 0.04}, assets={"value": 100, "volatility": 0.25}, debt=[_BOND]
)
_RATE = {"rate": 0.04, "mean": 0.05, "reversion": 0.2, "volatility": 0.02}
_CALL = {"kind": "call", "strike": 9, "maturity": 1, "underlying": {"price": 9, "volatility": 0.3}}
_BORROWER = {"assets": 9, "volatility": 0.3}
_SIGNAL = {"signal_loading": -0.2, "signal": {"decay": 1, "volatility": 0.2}}
_JUMPS = {"intensity": 0.1, "mean": -0.1, "volatility": 0.2}
_KOU = {"law": "double-exponential", "up_probability": 0.3, "up_mean": 0.1, "down_mean": 0.2}
_ROLLED = {"leverage.policy": "rolled", "debt.bond.coupon": 0.05}
_COVERED = {"leverage.tax_shield": "covered", "tax_rate": 0.2, "assets.payout": 0.05}

RULES: dict[str, dict[str, Any]] = {
    "at maturity": {},
    "covenant": {"default.rule": "covenant"},
    "covenant with grace": {"default.rule": "covenant", "default.grace_period": 1},
    "covenant on dates": {"default.rule": "covenant", "default.monitoring": 4},
    "intensity": {"default.rule": "intensity", "default.intensity.hazard": 0.02},
}
PARTS: dict[str, dict[str, Any]] = {
    "nothing more": {},
    "a rate curve": {"rates": {"curve": [[1, 0.03], [5, 0.04]]}},
    "Vasicek rates": {"rates": {"model": "vasicek", **_RATE}},
    "CIR rates": {"rates": {"model": "cir", **_RATE}},
    "regime-switching rates": {"rates": {"model": "regime-switching", "preset": "bansal-zhou"}},
    "CEV assets": {"assets.elasticity": -1},
    "lognormal jumps": {"assets.jumps": _JUMPS},
    "double-exponential jumps": {"assets.jumps": {"intensity": 0.1, **_KOU}},
    "dividends on dates": {"assets.payout": 0.02, "assets.payout_frequency": 2},
    "a second maturity": {"debt": [_BOND, {"face": 10, "maturity": 2}]},
    "a written option": {"option": [_CALL]},
    "an option whose stock jumps": {"option": [_CALL], "option.1.underlying.jumps": _JUMPS},
    "shared jumps": {
        "option": [_CALL],
        "assets.jumps": _JUMPS,
        "option.1.underlying.jumps": _JUMPS | {"shared": 0.5},
    },
    "a forward": {"option": [_CALL | {"kind": "forward"}]},
    "a guarantee": {"guarantee": [{"face": 6, "maturity": 1, "borrower": _BORROWER}]},
    "standing debt": {"debt.bond.maturity": None},
    "growing debt": {"leverage": {"policy": "growing", "growth": 0.02}},
    "stationary leverage": {"leverage": {"policy": "stationary", "reversion": 0.2, "offset": 0.6}},
    "rolled-over debt": _ROLLED,
    "a tax shield that needs cover": _ROLLED | _COVERED,
    "a constant hazard": {"default.intensity.hazard": 0.02},
    "an equity signal": {f"default.intensity.{key}": value for key, value in _SIGNAL.items()},
}


def subject(changes: dict[str, Any]) -> debenture.Firm:
    return edited(_BASE, changes | {"recovery": {"rule": "face", "rate": 0.4}})


def asked(changes: dict[str, Any]) -> Query:
    firm = subject(changes)
    query = resolve(firm)
    if firm.default.rule == "intensity":
        query = query.asked_about([insured_bond("5y", 5.0)], float("inf"))
    return query


def _cell(changes: dict[str, Any]) -> str:
    query = asked(changes)
    return " ".join(e.name[0].upper() for e in ENGINES if e.obstacle(query) is None)


def table() -> str:
    rows = [["with", *RULES], ["---"] * (len(RULES) + 1)]
    rows += [
        [name, *(_cell(rule | part) for rule in RULES.values())] for name, part in PARTS.items()
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main() -> list[bool]:
    before, rest = PAGE.read_text("utf-8").split(_START)
    PAGE.write_text(before + _START + table() + rest[rest.index(_END) :], "utf-8")
    print(table(), end="")
    return []
