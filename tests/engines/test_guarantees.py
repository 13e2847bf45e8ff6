"""A guarantee that the firm has given of a borrower's debt."""

import math

import numpy as np
import pytest
from scipy.stats import norm, poisson

import debenture
from debenture.model.edits import edited
from tests.helpers import NO_FELLER, VASICEK, disagreements, quietly

RATE, TERM = 0.04, 3.0
BORROWER = {"assets": 80, "volatility": 0.3, "payout": 0.01, "asset_correlation": 0.5}
COSTLY = BORROWER | {"bankruptcy_costs": 0.2}
JUMPS = {"intensity": 0.4, "mean": -0.2, "volatility": 0.15}
COVENANT = {
    "default": {"rule": "covenant", "debt_cover": 0.8},
    "recovery": {"debt": 0.6, "option": 0.6},
}
TERMS = [
    {},
    {"senior_debt": 15, "borrower": COSTLY},
    {"senior_debt": 15, "share": 0.8, "cap": 25, "borrower": COSTLY},
    {"cap": 6, "borrower": COSTLY},  # every default reaches the cap
]


def guarantor(terms=None, **parts):
    loan = {"name": "loan", "face": 55, "maturity": TERM, "borrower": BORROWER} | (terms or {})
    given = {"rates": {"rate": RATE}, "assets": {"value": 60, "volatility": 0.25}}
    return debenture.Firm(**given | parts, guarantee=[loan])


def loan_of(firm, **options):
    return quietly(debenture.price, firm, **options).claims["loan"]


def owed(guarantee, assets):
    """From the lender's recovery, as the contract is worded."""
    left = (1 - guarantee.borrower.bankruptcy_costs) * assets - guarantee.senior_debt
    is_solvent = assets >= guarantee.face + guarantee.senior_debt
    recovered = np.where(is_solvent, guarantee.face, np.maximum(left, 0))
    return np.minimum(guarantee.share * (guarantee.face - recovered), guarantee.cap or np.inf)


def normal_rule(kinks):
    edges = np.union1d(np.linspace(-9, 9, 37), np.clip(kinks, -9, 9))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + half * (1 + nodes)).ravel()
    return z, (half * weights).ravel() * norm.pdf(z)


def borrower_rule(guarantee, mean=0.0, variance=0.0):
    """Nodes, weights and the payment at each, given the mean and variance of the jumps."""
    borrower = guarantee.borrower
    centre = math.log(borrower.assets) + mean
    centre += (RATE - borrower.payout - borrower.volatility**2 / 2) * TERM
    deviation = math.sqrt(borrower.volatility**2 * TERM + variance)
    debts, kept = guarantee.face + guarantee.senior_debt, 1 - borrower.bankruptcy_costs
    kinks = [debts, guarantee.senior_debt / kept]
    kinks.append((debts - (guarantee.cap or 0) / guarantee.share) / kept)
    z, weights = normal_rule([(math.log(k) - centre) / deviation for k in kinks if k > 0])
    return z, weights, owed(guarantee, np.exp(centre + deviation * z))


def by_quadrature(firm):
    """The guarantee and the bond, over both firms' assets. A bond due later is paid after it."""
    guarantee, face = firm.guarantee[0], sum(debt.face for debt in firm.debt)
    tie, deviation = guarantee.borrower.asset_correlation, 0.25 * math.sqrt(TERM)
    apart, values = deviation * math.sqrt(1 - tie**2), np.zeros(2)
    for z, weight, due in zip(*borrower_rule(guarantee), strict=True):
        centre = math.log(60) + RATE * TERM - deviation**2 / 2 + deviation * tie * z
        w, weights = normal_rule([(math.log(k) - centre) / apart for k in (due, due + face) if k])
        assets = np.exp(centre + apart * w)
        paid = np.minimum(assets, due)
        values += weight * np.array([paid, np.minimum(assets - paid, face)]) @ weights
    return values * math.exp(-RATE * TERM)


@pytest.mark.parametrize(("ratio", "variance"), [(0.85, 0.006), (0.95, 0.001), (1.0, 0.1)])
def test_deposit_insurance_costs_what_merton_s_formula_gives(ratio, variance):
    face = 100 * ratio * math.exp(RATE)
    bank = {"assets": 100, "volatility": math.sqrt(variance)}
    terms = {"face": face, "maturity": 1, "borrower": bank}
    loan = loan_of(guarantor(terms, assets={"value": 1e6, "volatility": 0.1}))
    h = (math.log(ratio) - variance / 2) / math.sqrt(variance)
    cost = norm.cdf(h + math.sqrt(variance)) - norm.cdf(h) / ratio
    assert loan.value == pytest.approx(cost * 100 * ratio, rel=1e-10)
    assert loan.unguaranteed_spread_bp == pytest.approx(-1e4 * math.log1p(-cost), rel=1e-9)
    assert loan.guaranteed_spread_bp == pytest.approx(0, abs=1e-9)
    annuity = -math.expm1(-RATE) / RATE
    assert loan.fee_bp * 1e-4 * face * annuity == pytest.approx(loan.value)


@pytest.mark.parametrize("terms", TERMS)
def test_a_lone_guarantee_and_the_debt_match_a_double_integral(terms):
    firm = guarantor(terms)
    loan, discount = loan_of(firm, engine="closed-form"), math.exp(-RATE * TERM)
    assert loan.value == pytest.approx(by_quadrature(firm)[0], rel=1e-8)
    whole = edited(firm, {"guarantee.loan.share": 1, "guarantee.loan.cap": None})
    _, weights, shortfall = borrower_rule(whole.guarantee[0])
    assert loan.unguaranteed_debt == pytest.approx(discount * (55 - weights @ shortfall))
    assert loan.guaranteed_debt == pytest.approx(loan.unguaranteed_debt + loan.value)
    assert loan.guaranteed_debt == pytest.approx(
        55 * discount * math.exp(-1e-4 * loan.guaranteed_spread_bp * TERM)
    )


@pytest.mark.parametrize("terms", TERMS)
def test_beside_a_junior_bond_the_simulation_matches_the_double_integral(terms):
    firm = guarantor(terms, debt=[{"name": "bond", "face": 35, "maturity": TERM, "seniority": 2}])
    claims = debenture.price(firm).claims
    for name, exact in zip(("loan", "bond"), by_quadrature(firm), strict=True):
        assert abs(claims[name].value - exact) <= 2 * claims[name].error + 1e-7 < 0.004 * exact
    total = sum(claim.value for claim in claims.values())
    assert abs(total - 60) <= 2 * sum(claim.error for claim in claims.values())


@pytest.mark.parametrize("terms", TERMS[1:])
def test_with_jumps_and_a_hazard_it_loses_a_fixed_share_of_a_poisson_sum(terms):
    terms = terms | {"borrower": COSTLY | {"jumps": JUMPS}}
    default = {"rule": "intensity", "intensity": {"hazard": 0.1}}
    firm = guarantor(terms, default=default, recovery={"rule": "treasury", "rate": 0.4})
    drift, free = -0.4 * TERM * math.expm1(-0.2 + 0.15**2 / 2), 0.0
    for count in range(25):
        _, weights, due = borrower_rule(firm.guarantee[0], drift - 0.2 * count, count * 0.15**2)
        free += poisson.pmf(count, 0.4 * TERM) * math.exp(-RATE * TERM) * weights @ due
    loan = loan_of(firm, engine="monte-carlo")
    assert loan.default_free == pytest.approx(free, rel=1e-9)
    assert abs(loan.cva + 0.6 * math.expm1(-0.1 * TERM) * free) <= 2 * loan.cva_error < 0.01 * free


def test_with_no_costs_and_no_debt_ahead_it_is_a_written_put():
    firm = guarantor({"share": 0.5}, debt=[{"face": 30, "maturity": 5}], rates=VASICEK)
    firm = edited(firm, {"default.rule": "covenant"})
    stock = {"price": 80, "volatility": 0.3, "dividend": 0.01, "asset_correlation": 0.5}
    put = {"name": "loan", "kind": "put", "strike": 55, "maturity": TERM, "quantity": 0.5}
    twin = edited(firm, {"guarantee": None, "option": [put | {"underlying": stock}]})
    ours, theirs = (debenture.price(each, tolerance=5).claims for each in (firm, twin))
    for name, claim in ours.items():
        assert claim.value == pytest.approx(theirs[name].value, rel=1e-9)


@pytest.mark.slow
def test_correlation_and_a_low_rank_raise_the_cva():
    firm = guarantor(debt=[{"face": 35, "maturity": 5}], **COVENANT)
    changes = ({"guarantee.loan.borrower.asset_correlation": -0.5}, {}, {"debt.1.seniority": 2})
    apart, tied, senior = (loan_of(edited(firm, c), tolerance=5) for c in changes)
    junior = loan_of(edited(firm, {"guarantee.loan.seniority": 2}), tolerance=5)
    assert apart.default_free == tied.default_free
    assert max(apart.cva, senior.cva) < tied.cva < junior.cva


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"debt": None, "default": None, "rates": VASICEK},
        {
            "default.monitoring": 1,
            "assets.jumps": JUMPS,
            "guarantee.loan.borrower.jumps": JUMPS | {"shared": 0.5},
        },
    ],
)
def test_a_second_engine_agrees(changes):
    parts = {"debt": [{"face": 25, "maturity": 4}], **COVENANT}
    result = debenture.price(
        edited(guarantor(TERMS[2], **parts), changes), verify=True, tolerance=3
    )
    assert not disagreements(result)


@pytest.mark.slow
def test_a_cap_leaves_the_unguaranteed_debt_as_it_is_under_simulated_rates():
    leverage = {"policy": "stationary", "reversion": 0.2, "offset": 0.6}
    debt = [{"face": 10, "maturity": TERM}]
    one = loan_of(guarantor(TERMS[2], rates=NO_FELLER, debt=debt, leverage=leverage), tolerance=2)
    other = loan_of(guarantor(TERMS[1], rates=NO_FELLER))
    error = math.hypot(one.unguaranteed_debt_error, other.unguaranteed_debt_error)
    assert abs(one.unguaranteed_debt - other.unguaranteed_debt) <= 2 * error < 0.05


@pytest.mark.slow
def test_the_error_holds_where_a_step_in_the_payoff_shakes_the_barrier():
    borrower = {"assets": 80, "volatility": 0.3, "asset_correlation": 0.5, "bankruptcy_costs": 0.5}
    parts = {"assets": {"value": 70, "volatility": 0.25}, "debt": [{"face": 35, "maturity": 5}]}
    loan = loan_of(guarantor({"cap": 25, "borrower": borrower}, **parts, **COVENANT))
    # The plain scheme gives 0.2224, and grids of 240 and 640 steps give 0.2223 and 0.2225.
    assert abs(loan.default_probability - 0.2224) <= loan.default_probability_error + 4e-4 < 0.002


@pytest.mark.slow
def test_its_sensitivities_are_the_slopes_of_its_price():
    firm = guarantor(TERMS[2])
    found = debenture.risk(firm).sensitivities
    for key in ("cap", "share", "senior_debt", "borrower.assets", "borrower.bankruptcy_costs"):
        moved = found[key := f"guarantee.loan.{key}"]
        up, down = (loan_of(edited(firm, {key: moved.value * x})).value for x in (1.001, 0.999))
        slope = (up - down) / (0.002 * moved.value)
        assert moved.claims["loan"].value == pytest.approx(slope, rel=1e-3)


@pytest.mark.slow
def test_the_assets_are_found_again_from_the_equity_s_value_and_volatility():
    firm, step = guarantor(TERMS[1]), 1e-3

    def equity(key="assets.value", value=60):
        return debenture.price(edited(firm, {key: value})).claims["equity"].value

    own, other = (
        volatility * (equity(key, size * (1 + step)) - equity(key, size * (1 - step))) / (2 * step)
        for key, size, volatility in (
            ("assets.value", 60, 0.25),
            ("guarantee.loan.borrower.assets", 80, 0.3),
        )
    )
    seen = {"value": equity(), "volatility": math.sqrt(own**2 + other**2 + own * other) / equity()}
    assets = debenture.price(edited(firm, {"equity": seen})).assets
    assert (assets.value, assets.volatility) == pytest.approx((60, 0.25), rel=1e-4)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("share", 0),
        ("share", 1.5),
        ("face", 0),
        ("cap", -1),
        ("senior_debt", -1),
        ("borrower.bankruptcy_costs", 1),
        ("borrower.volatility", 30),
        ("borrower.price", 80),
    ],
)
def test_bad_terms_are_refused_by_name(key, value):
    with pytest.raises(debenture.InputError, match=f"guarantee.loan.{key}"):
        edited(guarantor(), {f"guarantee.loan.{key}": value})


def test_correlations_that_cannot_hold_and_jumps_that_cannot_be_shared_are_refused():
    key = "guarantee.loan.borrower"
    with pytest.raises(debenture.InputError, match=f"{key}.asset_correlation"):
        edited(guarantor(), {"assets.rate_correlation": 0.9, f"{key}.rate_correlation": -0.9})
    with pytest.raises(debenture.InputError, match=f"{key}.jumps.shared"):
        edited(guarantor(), {f"{key}.jumps": JUMPS | {"shared": 1}})


def test_a_cap_that_cannot_bind_is_warned_of():
    with pytest.warns(debenture.DebentureWarning, match="guarantee.loan.cap = 40 is not used"):
        debenture.price(guarantor({"share": 0.5, "cap": 40}))
