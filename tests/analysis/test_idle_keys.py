"""A key that can change no result is named in a warning, and no other is."""

import pytest

import debenture
from benchmarks import combinations, idle_keys
from debenture.analysis.remarks.idle_keys import unused_keys
from debenture.examples import example_names
from debenture.model.edits import edited
from debenture.pricing.resolve import resolve
from tests.helpers import one_bond

HAZARD = {"rule": "intensity", "intensity": {"hazard": 0.03}}


def surprised(**parts):
    recovery = {"rule": "face", "rate": 0.4}
    return debenture.Firm(rates={"rate": 0.05}, default=HAZARD, recovery=recovery, **parts)


def test_a_correlation_with_assets_that_the_firm_lacks():
    stock = {"price": 100, "volatility": 0.3, "asset_correlation": 0.8}
    put = {"name": "put", "kind": "put", "strike": 100, "maturity": 3, "underlying": stock}
    with pytest.warns(debenture.DebentureWarning, match="asset_correlation"):
        result = debenture.price(surprised(option=[put]))
    assert result.warnings == (
        "option.put.underlying.asset_correlation = 0.8 is not used: the firm has no [assets].",
    )


def test_a_subordinated_contract_under_one_rate_of_recovery():
    firm = surprised(contract=[{"name": "sub", "kind": "cds", "maturity": 5, "seniority": 2}])
    (warning,) = debenture.price(firm).warnings
    assert warning.startswith("contract.sub.seniority = 2 is not used")
    assert "[0.4, 0.2]" in warning
    assert not debenture.price(firm, set={"recovery.rate": [0.4, 0.2]}).warnings


def test_keys_with_one_reason_share_a_warning_and_a_default_gets_none():
    covenant = {"rule": "covenant", "option_cover": 0.5, "option_basis": "initial"}
    firm = one_bond(60, 5, assets={"rate_correlation": 0.0}, default=covenant)
    assert debenture.credit_curve(firm, [5]).warnings == (
        'default.option_cover = 0.5 and default.option_basis = "initial" are not used: the firm '
        "owes no option.",
    )


@pytest.mark.parametrize("name", example_names())
def test_no_example_has_an_idle_key(name):
    firm = debenture.example(name)
    assert not list(unused_keys(firm, resolve(firm)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 6, 7, 10, 11, 14, 15])  # those that take seconds
def test_drawn_firms_are_warned_of_just_the_keys_that_move_nothing(seed):
    assert not list(idle_keys.faults(seed))


@pytest.mark.parametrize(
    ("warnings", "fault"),
    [
        ([], "assets.rate_correlation moves nothing"),
        (["assets.payout = 0.02 is not used: no reason."], "assets.payout is warned of"),
    ],
)
def test_the_study_finds_a_missing_warning_and_a_false_one(monkeypatch, warnings, fault):
    monkeypatch.setattr("debenture.analysis.inquiry.unused_keys", lambda *_: warnings)
    firm = one_bond(70, 5, assets={"payout": 0.02, "rate_correlation": 0.3})
    with combinations.loosely():
        assert any(found.startswith(fault) for found in idle_keys.faults_of(firm))


COVENANT = {"rule": "covenant"}
NO_JUMPS = {"intensity": 0, "mean": -0.1, "volatility": 0.2}
STILL = {"model": "vasicek", "rate": 0.04, "mean": 0.04, "reversion": 0.3, "volatility": 0}
OTHERS = [{"hazard": 0.1, "jump": 0.02, "defaulted": True}, {"hazard": 0.1, "jump": 0}]
STEERED = {"policy": "stationary", "reversion": 0.2, "offset": 0.6, "rate_sensitivity": 2}
ROLLED = {"policy": "rolled", "retirement": "straight-line", "tax_shield": "covered"}
CORNERS = {
    "default.at_maturity": one_bond(70, 5, default=COVENANT | {"at_maturity": False}),
    "default.monitoring": one_bond(70, 5, default=COVENANT | {"debt_cover": 0, "monitoring": 4}),
    "default.grace_used": one_bond(
        70,
        2,
        default=COVENANT | {"grace_period": 1, "grace_used": 0.5, "grace_clock": "consecutive"},
    ),
    "recovery.basis": one_bond(70, 5, default=COVENANT, recovery={"basis": "barrier", "debt": 0.6}),
    "assets.jumps.mean": one_bond(70, 5, assets={"jumps": NO_JUMPS}, tax_rate=0.3, horizon=3),
    "rates.mean": one_bond(70, 5, rate=STILL | {"reversion": 0, "volatility": 0.01}),
    "rates.reversion": one_bond(70, 5, rate=STILL),
    "leverage.rate_sensitivity": one_bond(70, 3, default=COVENANT, leverage=STEERED),
    "leverage.retirement": debenture.Firm(
        rates={"rate": 0.05},
        assets={"value": 100, "volatility": 0.25, "payout": 0.04},
        debt=[{"face": 50, "coupon": 0.06}],
        default={"rule": "endogenous"},
        leverage=ROLLED,
    ),
    "leverage.growth": surprised(
        debt=[{"face": 50, "maturity": 3, "coupon": 0.05}],
        leverage={"policy": "growing", "growth": 0.05},
    ),
    "default.intensity.counterparties.2.hazard": edited(
        surprised(debt=[{"face": 50, "maturity": 3}]), {"default.intensity.counterparties": OTHERS}
    ),
}


@pytest.mark.parametrize("key", CORNERS)
def test_corners_that_are_never_drawn(key):
    with combinations.loosely():
        assert key in " ".join(debenture.price(CORNERS[key]).warnings).split()
        assert not list(idle_keys.faults_of(CORNERS[key]))
