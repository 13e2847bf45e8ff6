"""Calls, puts and changing coupons, from the firm file to the results."""

import pytest

import debenture
from debenture.analysis.request import Request
from debenture.analysis.risk import risk
from debenture.model.edits import edited
from tests.helpers import VASICEK

CALL = {"date": "2027-05-15", "price": 102}
BOND = {"name": "b", "maturity": "2030-05-15", "coupon": 0.08}


def issuer(table="contract", rates=VASICEK, hazard=0.02, **terms):
    size = {"kind": "bond"} if table == "contract" else {"face": 50}
    return debenture.Firm(
        date="2025-05-15",
        rates=rates,
        default={"rule": "intensity", "intensity": {"hazard": hazard}},
        recovery={"rule": "face", "rate": 0.4},
        **{table: [BOND | size | terms]},
    )


def priced(**keys):
    return debenture.price(issuer(**keys)).contracts["b"]


@pytest.mark.parametrize(
    ("terms", "key"),
    [
        ({"calls": [CALL | {"date": "2031-01-01"}]}, "calls.1.date"),
        ({"calls": [CALL | {"price": 1.02}]}, "calls.1.price"),
        ({"calls": [CALL, CALL]}, "calls.2.date"),
        ({"calls": [CALL], "puts": [CALL | {"price": 103}]}, "puts.1.price"),
        ({"calls": [CALL], "maturity": 5}, "calls"),
        ({"make_whole": 25}, "make_whole"),
        ({"floating": {"floor": 0.05, "cap": 0.04}}, "floating.floor"),
        ({"floating": {}, "coupon": None, "maturity": "2030-06-15"}, "floating.current"),
    ],
)
def test_bad_terms_name_the_bond(terms, key):
    with pytest.raises(debenture.InputError) as caught:
        priced(**terms)
    assert caught.value.problems[0].key == f"contract.b.{key}"


def test_terms_are_saved_and_set(tmp_path):
    firm = debenture.example("high-yield")
    debenture.save(firm, tmp_path / "firm.toml")
    assert debenture.load(tmp_path / "firm.toml") == firm
    assert edited(firm, {"contract.1.calls.2.price": "102"}).contract[0].calls[1].price == 102


def test_a_certain_call_gives_the_shorter_bond():
    flat = {"rates": {"rate": 0.03}, "business_day": "unadjusted"}
    called = priced(calls=[CALL | {"price": 100}], **flat)
    short, plain = priced(maturity=CALL["date"], **flat), priced(**flat)
    assert called.clean_price == pytest.approx(short.clean_price, abs=1e-3)
    assert called.option_value == pytest.approx(plain.clean_price - short.clean_price, abs=1e-3)
    assert called.workout_date == CALL["date"]
    assert called.yield_to_worst == pytest.approx(short.bond_yield, abs=1e-5)
    assert called.oas_bp == pytest.approx(short.oas_bp, abs=0.1)


def test_a_floater_that_cannot_default_earns_its_margin():
    terms = {"coupon": None, "settlement_days": 0, "business_day": "unadjusted", "hazard": 0}
    bond = priced(floating={"margin": "120bp", "frequency": 4}, quote=100, **terms)
    assert bond.quote_discount_margin_bp == pytest.approx(120, abs=1e-6)
    assert abs(bond.option_adjusted_duration) < 0.3 < 4 < bond.spread_duration


def test_the_shareholders_gain_what_the_call_takes_from_a_debt():
    assets = {"assets": {"value": 100, "volatility": 0.2}}
    plain, called = (
        debenture.price(edited(issuer("debt", **terms), assets)).claims
        for terms in ({}, {"calls": [CALL]})
    )
    assert called["b"].value < plain["b"].value - 0.1
    assert called["equity"].value < plain["equity"].value
    total = sum(claim.value for claim in called.values())
    assert total == pytest.approx(100, abs=2 * sum(claim.error for claim in called.values()))


@pytest.mark.slow
def test_risk_sees_the_call():
    def moved(by):
        return priced(rates=VASICEK | {"rate": VASICEK["rate"] + by}, calls=[CALL]).value

    plain, called = (risk(issuer(**t), Request(), ["rates.rate"]) for t in ({}, {"calls": [CALL]}))
    slope = called.sensitivities["rates.rate"].claims["b"].value
    assert called.claims["b"].value == pytest.approx(moved(0))
    assert slope == pytest.approx((moved(0.002) - moved(-0.002)) / 0.004, rel=0.005)
    assert plain.claims["b"].cs01 < called.claims["b"].cs01 < 0


@pytest.mark.slow
def test_the_assets_are_solved_with_the_premium_off_the_equity():
    firm = issuer("debt", rates={"rate": 0.04}, calls=[CALL])
    claims = debenture.price(edited(firm, {"equity": {"value": 40, "volatility": 0.4}})).claims
    assert claims["equity"].value == pytest.approx(40, abs=1e-3)


def test_the_note_on_flat_rates_names_a_model_that_exists():
    (note,) = (
        n
        for n in debenture.price(issuer(rates={"rate": 0.04}, calls=[CALL])).notes
        if "understates" in n
    )
    curve = {"curve": [[1, 0.04]], "volatility": 0.01, "reversion": 0.03}
    assert priced(rates=curve | {"model": note.split('"')[1]}, calls=[CALL]).option_value > 0


def test_the_convexity_of_a_callable_bond_is_known_to_a_tenth():
    (bond,) = debenture.price("high-yield").contracts.values()
    assert bond.option_adjusted_convexity_error < -bond.option_adjusted_convexity / 10


@pytest.mark.slow
def test_a_regression_that_misses_its_tolerance_says_so(monkeypatch):
    monkeypatch.setattr("debenture.engines.exercise.regression_sample._MOST_WORK", 1.0)
    contagion = {"counterparties": [{"hazard": 0.1, "jump": 0.05}], "hazard": 0.02}
    firm = edited(issuer(calls=[CALL]), {"default.intensity": contagion})
    with pytest.warns(debenture.DebentureWarning, match="short of the tol.*wider tolerance"):
        assert not debenture.price(firm, tolerance=0.01).converged
