"""The firms that quotes are put into."""

from collections.abc import Sequence
from typing import Any

from debenture.market.standard_cds import USUAL_RECOVERY
from debenture.model.contracts import Contract
from debenture.model.edits import edited
from debenture.model.firm import Firm

NO_LIQUIDITY = "All of the spread is put down to default, and none to liquidity."


def held_hazard(longest: float) -> str:
    return f"The last quote is for {longest:.3g} years, and the hazard is held flat after that."


def hazard_firm() -> Firm:
    """With a hazard of zero and a rate of zero, for a fit to fill in."""
    tables: dict[str, Any] = {
        "rates": {"rate": 0.0},
        "default": {"rule": "intensity", "intensity": {"hazard": 0.0}},
        "recovery": {"rule": "face", "rate": USUAL_RECOVERY},
    }
    return Firm(**tables)


def with_hazards(firm: Firm, hazards: Sequence[float], times: Sequence[float]) -> Firm:
    steps = {"hazard": list(hazards), "times": list(times)} if times else {"hazard": hazards[0]}
    return edited(firm, {"default.intensity": steps})


def with_contracts(
    firm: Firm, contracts: Sequence[Contract], kept: Sequence[Contract] = ()
) -> Firm:
    """Of those `kept`, the ones of another kind and name stay."""
    names = {contract.name for contract in contracts}
    others = [each for each in kept if each.kind != contracts[0].kind and each.name not in names]
    return edited(firm, {"contract": [each.to_dict() for each in (*others, *contracts)]})
