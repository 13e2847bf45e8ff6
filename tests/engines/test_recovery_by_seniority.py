"""A fixed recovery moves no default, so each seniority is priced as if its rate were everyone's."""

import math

import pytest

import debenture
from debenture.model.edits import edited
from tests.helpers import agree, quietly

RATES = [0.55, 0.2]
HAZARD = {"hazard": 0.04}
BOTH = (("senior", 1), ("junior", 2))
PUT = {"kind": "put", "strike": 100, "maturity": 2, "underlying": {"price": 100, "volatility": 0.3}}


def two_ranks(rule, default, **parts):
    debt = {"face": 30, "maturity": 4, "coupon": 0.06}
    return debenture.Firm(
        date="2025-01-06",
        rates={"rate": 0.04},
        debt=[debt | {"name": name, "seniority": rank} for name, rank in BOTH],
        contract=[
            {"name": f"{name} {kind} {term}", "kind": kind, "maturity": term, "seniority": rank}
            for name, rank in BOTH
            for kind, term in (("bond", 3), ("cds", 3), ("cds", "1Y"))
        ],
        default=default,
        recovery={"rule": rule, "rate": RATES},
        **parts,
    )


ASSETS = {"assets": {"value": 100, "volatility": 0.3, "payout": 0.03}}
COVENANT, INTENSITY = {"rule": "covenant"}, {"rule": "intensity", "intensity": HAZARD}
OPTIONS = {"option": [PUT | {"name": f"{n} put", "seniority": s, "quantity": 0} for n, s in BOTH]}
ROLLED = ASSETS | {"leverage": {"policy": "rolled"}}
CASES = [
    ("closed-form", "face", COVENANT, ASSETS),
    ("finite-difference", "treasury", COVENANT, ASSETS),
    ("finite-difference", "market", COVENANT | {"intensity": HAZARD}, ROLLED),
    ("transform", "face", INTENSITY, OPTIONS),
    ("transform", "market", INTENSITY, OPTIONS),
    ("finite-difference", "face", COVENANT | {"intensity": HAZARD}, ROLLED),
    ("monte-carlo", "treasury", COVENANT, ASSETS | OPTIONS),
]


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "rule", "default", "parts"), CASES)
def test_each_seniority_recovers_its_own_rate(engine, rule, default, parts):
    firm = two_ranks(rule, default, **parts)
    if firm.has_assets and engine != "closed-form":
        firm = edited(firm, {"contract": None})
    listed = quietly(debenture.price, firm, engine=engine)
    costs = []
    for (rank, _), rate in zip(BOTH, RATES, strict=True):
        alike = quietly(debenture.price, firm, engine=engine, set={"recovery.rate": rate})
        costs += [alike.claims["default_costs"]] if firm.has_assets else []
        for name, claim in (alike.claims | alike.contracts).items():
            if name.startswith(rank):
                ours = (listed.claims | listed.contracts)[name]
                field, error = ("cds_bp", "cds_bp_error") if "cds" in name else ("value", "error")
                pairs = [getattr(each, key) for each in (ours, claim) for key in (field, error)]
                assert agree(*pairs, rounding=1e-9), name
    if costs:  # the two debts are alike
        ours, error = listed.claims["default_costs"], max(each.error for each in costs)
        assert agree(ours.value, ours.error, sum(c.value for c in costs) / 2, error, 1e-9)


def test_a_flat_hazard_gives_each_seniority_its_own_spread():
    firm = two_ranks("face", INTENSITY)
    contracts = debenture.price(firm).contracts
    assert contracts["senior cds 3"].cds_bp == pytest.approx(400 * 0.45)
    assert contracts["junior cds 3"].cds_bp == pytest.approx(400 * 0.8)
    assert debenture.credit_curve(firm, [3]).points[0].cds_bp == pytest.approx(400 * 0.45)
    market = debenture.price(two_ranks("market", INTENSITY)).contracts["junior bond 3"]
    assert market.value == pytest.approx(100 * math.exp(-3 * (0.04 + 0.8 * 0.04)))


def test_the_shareholders_barrier_beside_a_hazard_counts_each_rate():
    firm = two_ranks("face", {"rule": "endogenous", "intensity": HAZARD}, **ROLLED)
    firm = edited(firm, {"contract": None, "assets.value": 200})
    mean = debenture.price(firm, set={"recovery.rate": sum(RATES) / 2})
    assert debenture.price(firm).barrier == pytest.approx(mean.barrier, rel=1e-7)


def test_risk_moves_each_rate_and_jumps_to_the_claims_own():
    firm = edited(two_ranks("face", INTENSITY), {"contract": None})
    value, risk = debenture.price(firm).claims["junior"].value, debenture.risk(firm)
    assert risk.claims["junior"].jump_to_default == pytest.approx(30 * 0.2 - value)
    assert {"recovery.rate.1", "recovery.rate.2"} <= set(risk.sensitivities)


def test_a_seniority_with_no_rate_is_refused():
    with pytest.raises(debenture.InputError, match=r"debt\.junior\.seniority = 3.*stops at"):
        edited(two_ranks("face", INTENSITY), {"debt.junior.seniority": 3})
