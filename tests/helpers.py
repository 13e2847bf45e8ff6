"""What many tests share."""

import math
import warnings
from pathlib import Path

import debenture
from debenture.model.edits import edited

VASICEK = {"model": "vasicek", "rate": 0.04, "mean": 0.06, "reversion": 0.3, "volatility": 0.02}
HUMPED = {"maturities": [0.25, 1.3, 2.7, 4.4, 10], "zero_rates": [-0.005, 0.04, 0.07, 0.05, 0.045]}
NO_FELLER = {"model": "cir", "rate": 0.02, "mean": 0.042, "reversion": 0.1, "volatility": 0.3}
REGIMES = {"model": "regime-switching", "preset": "bansal-zhou"}


def firm(name, changes=None):
    return edited(debenture.example(name), changes or {})


def hard_case(name):
    """A firm on which an error once failed to hold."""
    return debenture.load(Path(__file__).parent / "firms" / f"{name}.toml")


def one_bond(face, maturity, *, rate=0.05, volatility=0.25, assets=None, **parts):
    return debenture.Firm(
        rates=rate if isinstance(rate, dict) else {"rate": rate},
        assets={"value": 100, "volatility": volatility, **(assets or {})},
        debt=[{"name": "bond", "face": face, "maturity": maturity}],
        **parts,
    )


def _bounded(value, error, other, other_error, widest):
    """Their joint error. Any two numbers agree within a wide enough one, so that fails the test."""
    joint = math.hypot(error, other_error)
    assert joint <= 0.05 * max(abs(value), abs(other)) + widest, (value, other, joint)
    return joint


def agree(value, error, other, other_error=0.0, rounding=1e-12, *, widest=1e-4):
    """For two numbers with 95% errors, which may be 5% of their size and `widest` more."""
    return abs(value - other) <= 2 * _bounded(value, error, other, other_error, widest) + rounding


def same_value(claim, other):
    return agree(claim.value, claim.error, other.value, other.error)


def quietly(question, *arguments, **options):
    """For random firms, which may well have negative equity or stop short of the tolerance."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        return question(*arguments, **options)


def disagreements(result, widest_bp=1.0):
    assert result.verification.checks
    for check in result.verification.checks:
        per_bp = 1 if check.quantity.endswith("_bp") else 1e-3 if "prob" in check.quantity else 0.02
        _bounded(check.value, check.error, check.other, check.other_error, per_bp * widest_bp)
    return [check for check in result.verification.checks if not check.agrees]
