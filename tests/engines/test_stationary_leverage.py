"""Fortet's equation, and Huang and Yildirim's firm. The figures are independent recomputations."""

import math

import numpy as np
import pytest

import debenture
from benchmarks.random_firms import fortet_firm
from debenture.papers.huang_yildirim import as_computed
from tests.helpers import REGIMES, agree, disagreements, firm, one_bond, quietly, same_value

JUMPS = {"intensity": 0.05, "mean": 0, "volatility": 0.5}
NO_JUMPS = {"assets.jumps": None, "option.call.underlying.jumps": None}
NO_CALL = {"assets.jumps": None, "option": None}


def bond(changes, face=65, maturity=4, **options):
    terms = {"debt.bond.face": face, "debt.bond.maturity": maturity}
    return quietly(debenture.price, "huang-yildirim", set=terms | changes, **options).claims["bond"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "face", "maturity", "chance", "forward", "zero"),
    [
        ({"rates.model": "flat"}, 65, 4, 0.128634, 0.128634, 0.735007),
        ({"rates.model": "flat"}, 65, 10, 0.255970, 0.255970, 0.495602),
        ({}, 15, 4, 0.000013, 0.000014, 0.788037),
        ({}, 15, 10, 0.019307, 0.021966, 0.552833),
        ({}, 65, 4, 0.123489, 0.122743, 0.738973),
        ({}, 65, 10, 0.258302, 0.265316, 0.500931),
        ({"assets.jumps": JUMPS}, 65, 4, 0.16917, 0.16840, 0.71818),
        ({"assets.jumps": JUMPS}, 65, 10, 0.33946, 0.34647, 0.47946),
    ],
)
def test_continuous_monitoring_values(changes, face, maturity, chance, forward, zero):
    changes = NO_CALL | {"debt.bond.coupon": 0} | changes
    paid_at_once, lost = (
        bond(changes | more, face, maturity) for more in ({}, {"recovery.debt": 0})
    )
    rounding = 1e-5 if changes["assets.jumps"] else 1e-6
    assert agree(
        paid_at_once.default_probability,
        paid_at_once.default_probability_error,
        chance,
        rounding=rounding,
    )
    assert agree(paid_at_once.value / face, paid_at_once.error / face, zero, rounding=rounding)
    assert agree(
        1 - lost.value / lost.default_free,
        lost.error / lost.default_free,
        forward,
        rounding=rounding,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(50))
def test_fortet_agrees_with_the_simulation_and_the_grid(seed):
    drawn = fortet_firm(np.random.default_rng(seed))
    if seed % 2 == 0:
        result = quietly(debenture.price, drawn, engine="monte-carlo", verify=True, seed=seed + 1)
        assert not disagreements(result)
    assert not disagreements(
        quietly(debenture.price, drawn, engine="transform", verify=True, seed=seed)
    )
    if seed % 5 == 0:
        assert not disagreements(
            quietly(debenture.credit_curve, drawn, [0.5, 4, 13], engine="transform", verify=True)
        )


@pytest.mark.parametrize(
    ("face", "volatility", "rate"),
    [(60, 0.25, 0.05), (99.9, 0.25, 0.0), (70, 0.02, -0.05), (10, 0.1, 0.05)],
)
def test_fortet_holds_its_error_against_black_and_cox(face, volatility, rate):
    drawn = one_bond(
        face,
        8,
        rate=rate,
        volatility=volatility,
        default={"rule": "covenant"},
        recovery={"debt": 0.5},
    )
    curves = (
        quietly(debenture.credit_curve, drawn, [0.01, 1, 8, 9], engine=e).points
        for e in ("transform", "closed-form")
    )
    for ours, exact in zip(*curves, strict=True):
        assert (
            abs(ours.default_probability - exact.default_probability)
            <= ours.default_probability_error + 1e-14
            < 1e-6
        )
        assert agree(ours.cds_bp, ours.cds_bp_error, exact.cds_bp, exact.cds_bp_error, 1e-9)


@pytest.mark.parametrize(
    ("changes", "chance", "error"),
    [
        (
            {
                "rates.rate": 0.1,
                "rates.mean": 0.1,
                "assets.rate_correlation": -0.25,
                "debt.bond.maturity": 5,
                "rates.volatility": 0.02,
            },
            0.0673,
            0.0006,
        ),
        (
            {"rates.rate": 0.04, "assets.rate_correlation": 0.25, "rates.volatility": 0.03},
            0.3679,
            0.0008,
        ),
    ],
)
def test_longstaff_and_schwartz_exactly_not_by_their_recursion(changes, chance, error):
    claim = debenture.price(
        "longstaff-schwartz", set=changes | {"assets.payout": 0, "rates.reversion": 0.2}
    ).claims["bond"]
    assert agree((1 - claim.value / claim.default_free) / 0.56, 0, chance, error)


@pytest.mark.parametrize("engine", ["transform", "monte-carlo"])
def test_with_no_reversion_the_debt_is_a_constant_barrier(engine):
    still = debenture.price(
        "collin-dufresne-goldstein", set={"leverage.reversion": 0}, engine=engine
    ).claims
    fixed = debenture.price("longstaff-schwartz", set={"default.barrier": 65}).claims
    assert [name for name in fixed if not same_value(still[name], fixed[name])] == []
    assert agree(still["later_debt"].value, still["later_debt"].error, 0, rounding=0)


def test_the_whole_debt_without_default():
    changes = NO_CALL | {"debt.bond.face": 15, "debt.bond.maturity": 20}
    for correlation, value in ((0.3, 23.01), (-0.25, 24.84)):
        whole = quietly(
            debenture.price,
            "huang-yildirim",
            set=changes | {"assets.rate_correlation": correlation},
        ).whole_debt
        assert round(whole.default_free, 2) == value


@pytest.mark.slow
def test_a_solve_that_does_not_settle_says_so_and_gives_way_to_the_simulation():
    changes = {"rates.reversion": 0, "debt.bond.maturity": 30}
    forced = quietly(
        debenture.price, "collin-dufresne-goldstein", set=changes, engine="transform", verify=True
    )
    assert not forced.converged
    assert not disagreements(forced, widest_bp=100)  # its errors are wide, and it says so
    assert (
        quietly(debenture.price, "collin-dufresne-goldstein", set=changes).engine == "monte-carlo"
    )


def test_refinanced_debt_with_no_covenant_is_warned_of():
    with pytest.warns(debenture.DebentureWarning, match="never causes a default"):
        debenture.price("collin-dufresne-goldstein", set={"default": None})


def test_a_refinanced_firm_can_default_after_its_bond_matures():
    early, late = debenture.credit_curve("collin-dufresne-goldstein", [10, 15]).points
    assert late.default_probability > early.default_probability + 0.05


def test_a_barrier_that_is_all_option_is_a_brownian_motion():
    changes = NO_JUMPS | {
        "leverage.reversion": 0,
        "option.call.strike": 1e-6,
        "option.call.quantity": 0.8,
    }
    found = bond(changes, face=1e-6, maturity=0.5)
    deviation, distance = math.sqrt(0.5 * 0.04 * (2 - 0.6)), math.log(100 / 80) + 0.015
    mean = -0.015  # the call holds the stock without its dividends, and so gains on the assets
    below = [0.5 * math.erfc((distance + sign * mean) / deviation / 2**0.5) for sign in (1, -1)]
    exact = below[0] + math.exp(-2 * mean * distance / deviation**2) * below[1]
    assert agree(found.default_probability, found.default_probability_error, exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "face", "maturity", "spread"),
    [
        *(
            (NO_CALL, 65, maturity, spread)
            for maturity, spread in ((1, 71), (4, 179), (12, 173), (20, 177))
        ),
        (NO_CALL, 15, 4, 0.0),
        (NO_CALL, 15, 20, 50.2),
        *(
            ({"option": None}, *case)
            for case in ((15, 4, 3.3), (15, 20, 80.9), (65, 4, 260), (65, 20, 240))
        ),
        *(
            (NO_CALL | {"rates.rate": rate}, 35, 20, spread)
            for rate, spread in ((0.03, 134), (0.06, 82), (0.09, 49))
        ),
    ],
)
def test_spreads_with_jumps_by_maturity_and_by_rate(changes, face, maturity, spread):
    found = bond(changes, face, maturity)
    assert agree(
        found.spread_bp,
        found.spread_bp_error,
        spread,
        rounding=0.5 if isinstance(spread, int) else 0.05,
    )


def test_jumps_keep_the_spread_positive_at_no_maturity_and_the_call_does_not():
    jumps = bond({"option": None, "debt.bond.coupon": 0}, maturity=1e-3)
    assert agree(jumps.spread_bp, jumps.spread_bp_error, 64, rounding=0.5)
    week, month, expiry = quietly(
        debenture.credit_curve, "huang-yildirim", [1 / 52, 1 / 12, 0.5], set=NO_JUMPS
    ).points
    assert 1e-5 < week.default_probability < 2e-5  # 4.3 deviations away, by hand
    assert agree(month.default_probability, month.default_probability_error, 0.034, rounding=5e-4)
    assert agree(
        expiry.default_probability, expiry.default_probability_error, 0.363, 1e-3, rounding=5e-4
    )


@pytest.mark.slow
def test_with_the_call_junk_spreads_fall_and_better_ones_smile():
    junk, better = (
        [bond(NO_JUMPS, face, term).spread_bp for term in (1, 4, 20)] for face in (65, 35)
    )
    assert junk == pytest.approx([2400, 800, 390], rel=0.03)
    assert better == pytest.approx([71, 27, 88], abs=3)


def test_the_vulnerable_call_equals_the_default_free_one_until_jumps_overshoot():
    calm, jumpy = (
        quietly(debenture.price, "huang-yildirim", set=c).claims["call"] for c in (NO_JUMPS, {})
    )
    assert agree(calm.value, calm.error, calm.default_free)
    assert jumpy.value < jumpy.default_free - 10 * jumpy.error


@pytest.mark.slow
def test_regime_switching_lowers_spreads_only_in_its_own_units():
    def spread(model, changes):
        as_printed = as_computed(model, 0.65, 100, 0, 20) | changes
        return quietly(debenture.price, "huang-yildirim", set=as_printed).claims["bond"].spread_bp

    vasicek = spread("CDG", {"assets.rate_correlation": -0.25})
    assert spread("RS", {}) == pytest.approx(vasicek, abs=10)
    assert spread("RS", {"rates": REGIMES}) < vasicek - 30
    assert spread("CDG", {}) > vasicek + 60  # the permuted correlations make the paper's gap


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"rates": REGIMES}, {"debt.bond.maturity": None, "debt.bond.coupon": 0}]
)
def test_the_full_model_conserves_value_and_agrees_with_the_second_scheme(changes):
    assert not disagreements(quietly(debenture.price, firm("huang-yildirim", changes), verify=True))
