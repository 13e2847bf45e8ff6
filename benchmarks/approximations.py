"""How far off the values are that the simulation uses along its paths, where no formula exists."""

import debenture
from debenture.model.edits import edited
from debenture.model.rates import Rates
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.resolve import resolve

PRESET = {"model": "regime-switching", "preset": "bansal-zhou"}
RATES = {
    "CIR, volatility 0.06": {
        "model": "cir",
        "rate": 0.06,
        "mean": 0.06,
        "reversion": 0.1,
        "volatility": 0.06,
    },
    "CIR, volatility 0.3": {
        "model": "cir",
        "rate": 0.02,
        "mean": 0.042,
        "reversion": 0.1,
        "volatility": 0.3,
    },
    "regimes": PRESET,
    "regimes, affine premium": PRESET | {"risk_premium": "affine"},
}


def option_gap(rates: dict, maturity: float) -> tuple[float, float]:
    """The formula's relative error for a call at the money, and the error of that measurement."""
    changes = {
        "rates": rates,
        "debt": None,
        "option.call.quantity": 0,
        "option.call.maturity": maturity,
    }
    firm = edited(debenture.example("cao-wei"), changes)
    query, call = resolve(firm), debenture.price(firm, tolerance=0.1).claims["call"]
    return query.claims[0].principal(
        query.rates
    ) / call.default_free - 1, call.default_free_error / call.default_free


def main() -> list[bool]:
    print("Relative error of the values used along the paths")
    for name, rates in RATES.items():
        gaps = (
            f"{term:g}y {gap:+.3%} ± {error:.3%}"
            for term in (0.5, 2, 5)
            for gap, error in [option_gap(rates, term)]
        )
        print(f"  a call under {name}: {', '.join(gaps)}")
        if "preset" in rates:
            regimes = RegimeSwitching.of(Rates(**rates))
            gaps = (f"{term}y {regimes.tangent_error(term):+.3%}" for term in (1, 5, 10, 20))
            print(f"  a zero under {name}: {', '.join(gaps)}")
    return []
