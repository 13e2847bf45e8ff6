"""The two ends of an intensity's spread curve, and where the curve stops making sense."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from debenture.errors import InputError
from debenture.pricing.default.terms import FACE, FIXED_RATE, MARKET_VALUE
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.retirement import long_rate
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.processes.survival import log_survival, long_hazard, not_affine, survival

_LONGEST = 100.0  # years that are looked at, for rolled-over debt


def short_spread_bp(firm: ResolvedFirm) -> float | None:
    """None unless the hazard is the only way to default in the first instant."""
    if firm.hazard is None or firm.terms.split not in (FIXED_RATE, MARKET_VALUE):
        return None
    if firm.terms.is_structural and _can_fail_at_once(firm):
        return None
    return (1 - firm.terms.debt_fraction) * firm.hazard.today / BASIS_POINT


def _can_fail_at_once(firm: ResolvedFirm) -> bool:
    has_jumps = bool(firm.assets.jumps) or any(claim.jumps for claim in firm.owed)
    if firm.has_continuous_barrier and not firm.has_grace:
        return has_jumps or firm.has_uncertain_barrier
    standing = sum(claim.owed for claim in firm.owed if claim.is_standing)
    return bool(standing and not firm.has_barrier and (has_jumps or firm.assets.value <= standing))


def long_spread_bp(firm: ResolvedFirm) -> tuple[float | None, str]:
    """Of an intensity alone; or else the reason why there is none, if one is to be expected."""
    hazard, rates, terms = firm.hazard, firm.rates, firm.terms
    if hazard is None or short_spread_bp(firm) is None or (terms.is_structural and firm.owed):
        return None, ""
    if not_affine(hazard, rates) or isinstance(rates, RegimeSwitching):
        return None, "The long limit of the spread is not given, since this hazard has no formula."
    if terms.split == MARKET_VALUE:
        hazard = replace(hazard, scale=1 - terms.debt_fraction)
    spread = long_hazard(hazard, rates)
    if spread is not None and terms.split == FIXED_RATE and terms.debt_fraction:
        recovered = -long_rate(rates) if terms.claim_basis == FACE else 0.0
        if spread > recovered:
            return None, (
                "No long limit of the spread is given: far out, a zero-coupon bond is worth only "
                "what is recovered, so the limit says nothing of the hazard."
            )
    if spread is None:
        return None, (
            "The spread has no long limit: the hazard, or a signal or rate that it follows, does "
            "not revert, or its equations explode."
        )
    return spread / BASIS_POINT + 0.0, ""


def doubts_of_hazard(firm: ResolvedFirm, horizon: float) -> Iterator[str]:
    hazard = firm.hazard
    if hazard is None or hazard.is_floored or not hazard.can_be_negative or not horizon:
        return
    rates = firm.rates.gaussian if not_affine(hazard, firm.rates) else firm.rates
    times = min(horizon, _LONGEST) * np.linspace(0, 1, 201)[1:] ** 2
    scale = 1 - firm.terms.debt_fraction if firm.terms.split == MARKET_VALUE else 1.0
    try:
        rises = times[survival(hazard, rates, times, is_discounted=False).hazard < -1e-12]
        dear = times[log_survival(replace(hazard, scale=scale), rates, times, True) > 1e-12]
    except InputError:
        yield "The hazard's equations explode before the last date, so no figure can be trusted."
        return
    remedy = (
        "The hazard turns negative. Set default.intensity.floored = true to simulate it with a "
        "floor at zero."
    )
    if len(rises):
        yield f"The survival curve rises {_when(rises)}; a PD under 0 is shown as 0. {remedy}"
    if len(dear) and not (firm.terms.is_structural and firm.owed):
        yield f"A bond due {_when(dear)} is worth more than a riskless one. {remedy}"


def _when(times: np.ndarray) -> str:
    return f"from about {times[0]:.2g} to {times[-1]:.2g} years"
