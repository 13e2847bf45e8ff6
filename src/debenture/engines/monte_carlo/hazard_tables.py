"""The hazard, as the kernels read it."""

import math
from typing import Any

import numpy as np

from debenture.engines.monte_carlo import layout
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.kernels import intensity
from debenture.numerics.arrays import Floats, Records
from debenture.pricing.processes.factors import Factors
from debenture.pricing.processes.hazard import DYNAMICS, Hazard
from debenture.pricing.processes.survival import contagion


def hazard_model(hazard: Hazard | None, factors: Factors, is_plain: bool) -> layout.HazardModel:
    if hazard is None:
        return layout.blank_hazard()
    signal = hazard.signal
    numbers: Any = {name: float(getattr(hazard, name)) for name in ("level", "scale", *DYNAMICS)}
    return layout.HazardModel(
        address=intensity.address(),
        **numbers,
        signal=float(signal.level),
        decay=float(signal.decay),
        signal_drift=float(-signal.dividend - signal.volatility**2 / 2),
        signal_rate_shock=float(signal.volatility * signal.rate_correlation),
        signal_share_shock=signal.volatility * math.sqrt(1 - signal.rate_correlation**2),
        rate_factor=factors.of_hazard[0],
        share_factor=factors.of_hazard[1],
        own_factor=factors.of_hazard[2],
        is_floored=bool(hazard.floor_binds),
        is_plain=is_plain,
    )


def drawn_counterparties(design: Design) -> Floats:
    """[counterparty, its hazard and its jump]. Without a floor, a formula averages over them."""
    hazard = design.query.firm.hazard
    if hazard and (hazard.floor_binds or design.scheme.is_plain):
        return np.array(hazard.counterparties, dtype=float).reshape(-1, 2)
    return np.zeros((0, 2))


def add_known_hazard(dates: Records, times: Floats, design: Design) -> None:
    """The integral, over each step, of the part that is the same on every path."""
    if not (hazard := design.query.firm.hazard):
        return
    accrued = hazard.scale * hazard.stepped(times)[1]
    if not len(drawn_counterparties(design)):
        for own, jump in hazard.counterparties:
            accrued = accrued - contagion(own, hazard.scale * jump, times).log
    dates["known_hazard"][1:] = dates["next_known_hazard"][:-1] = np.diff(accrued)
    dates["next_step"][:-1] = np.diff(times)
