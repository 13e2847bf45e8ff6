"""Named shocks to the equity, its volatility and the rate, and money raised or paid out."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from debenture.errors import refuse
from debenture.model.quantities import parse_number
from debenture.numerics.arrays import Floats
from debenture.portfolio.remarks import REFUSED, Remarks
from debenture.scoring.what_if import relevered

_MOST_SCENARIOS = 100
_SHOCKED = {"equity": "equity", "volatility": "equity_volatility", "rate": "rate"}
_MONEY = {"add_debt": "debt", "add_equity": "equity"}
_SPELLINGS = {"rates": "rate", "vol": "volatility", "equity_volatility": "volatility"}


@dataclass(frozen=True)
class Scenario:
    """The equity and its volatility change by a share of themselves. The rate's shock is added.

    With no `volatility`, that of the assets is held, and the equity's is whatever follows. Money is
    added before the shocks, and leaves the risk of the business as it was.
    """

    name: str
    equity: float = 0.0
    volatility: float | None = None
    rate: float = 0.0
    add_debt: float = 0.0
    add_equity: float = 0.0

    @property
    def adds_money(self) -> bool:
        return bool(self.add_debt or self.add_equity)

    @property
    def roles(self) -> set[str]:
        roles = {role for shock, role in _SHOCKED.items() if getattr(self, shock)}
        return roles | ({*_MONEY.values()} if self.adds_money else set())

    @property
    def is_adverse(self) -> bool:
        volatility = self.volatility or 0.0
        return (
            self.equity <= 0 <= volatility
            and bool(self.equity or volatility)
            and not self.adds_money
        )

    def check_payouts(self, equity: Floats, debt: Floats, remarks: Remarks) -> None:
        remedy = "amounts are in the table's own unit, and the same for every row."
        if self.add_equity < 0:
            message = f"add_equity pays out all the equity; {remedy}"
            remarks.add_all(equity + self.add_equity <= 0, REFUSED, message)
        if self.add_debt < 0:
            message = f"add_debt repays more than is owed; {remedy}"
            remarks.add_all(debt + self.add_debt < 0, REFUSED, message)

    def applied(self, numbers: Mapping[str, Floats], held: Floats) -> dict[str, Floats]:
        """The assets are left out, to be solved again. `held` is their volatility before."""
        shocked = {role: x for role, x in numbers.items() if not role.startswith("asset_")}
        if self.adds_money:
            firm = {role: shocked[role] for role in ("equity", "equity_volatility")}
            firm = relevered(
                firm | {"liabilities": shocked["debt"]}, self.add_debt, self.add_equity
            )
            shocked |= {"debt": firm.pop("liabilities"), **firm}
        if self.volatility is None:
            shocked["asset_volatility"] = held
        for shock, role in _SHOCKED.items():
            if size := getattr(self, shock):
                shocked[role] = shocked[role] + size * (1 if shock == "rate" else shocked[role])
        return shocked


def read_scenarios(given: Mapping[str, Mapping[str, Any]] | None) -> tuple[Scenario, ...]:
    given = given or {}
    if not isinstance(given, Mapping) or not all(isinstance(s, Mapping) for s in given.values()):
        raise refuse("scenario", given, 'write it as {"crash": {"equity": -0.3}}')
    if len(given) > _MOST_SCENARIOS:
        raise refuse("scenario", None, f"there are over {_MOST_SCENARIOS}; give fewer")
    return tuple(_scenario(name, shocks) for name, shocks in given.items())


def _scenario(name: str, shocks: Mapping[str, Any]) -> Scenario:
    if not re.fullmatch(r"\w[\w -]{0,59}", str(name)) or str(name).endswith(("error", "input")):
        remedy = "name it in letters, digits, spaces and hyphens, not ending in error or input"
        raise refuse("scenario", name, remedy)
    sizes = {}
    for typed, value in shocks.items():
        key, shock = f"scenario.{name}.{typed}", _SPELLINGS.get(typed, typed)
        if shock not in _SHOCKED | _MONEY or shock in sizes:
            raise refuse(key, value, f"give each of {', '.join(_SHOCKED | _MONEY)} at most once")
        if shock in _MONEY:
            sizes[shock] = _amount(key, value)
            continue
        try:
            sizes[shock] = size = parse_number(value if isinstance(value, str) else float(value))
        except (ValueError, TypeError):
            raise refuse(key, value, "must be a number, such as -30% or 100bp") from None
        if shock == "rate" and not abs(size) < 0.5:
            raise refuse(key, value, "is added to the rate; write it as 0.01, 1% or 100bp")
        if not -1 < size < 10:
            hint = "; for an amount of money use add_equity" * (shock == "equity")
            raise refuse(key, value, f"is a relative change, above -100% and under 1000%{hint}")
    return Scenario(str(name), **sizes)


def _amount(key: str, value: Any) -> float:
    try:
        amount = float(value)
    except (ValueError, TypeError):
        amount = math.nan
    if not abs(amount) < 1e30:
        raise refuse(key, value, "must be an amount in the table's own unit, such as 500 or -120e9")
    return amount
