import numpy as np
import pytest

import debenture
from benchmarks import cao_wei_tables, coverage, published
from benchmarks.random_firms import any_firm
from tests.helpers import agree, disagreements, firm, hard_case, one_bond, quietly, same_value


def claims(changes=None, **options):
    return quietly(debenture.price, firm("cao-wei", changes), **options).claims


def test_the_base_case_to_the_tolerance_asked_for():
    result = debenture.price("cao-wei", tolerance=0.005)
    bond, call = result.claims["bond"], result.claims["call"]
    assert result.converged
    assert bond.spread_bp_error <= 0.005
    assert call.error <= 0.005e-4 * 5 * 50
    assert agree(bond.value, bond.error, 48.081322, 3e-5)
    assert agree(call.value, call.error, 9.497719, 7e-5)


@pytest.mark.slow
@pytest.mark.skipif(
    not cao_wei_tables.CAO_WEI.exists(), reason="the recomputed tables are not here"
)
def test_every_fifth_row_of_cao_and_weis_exhibits():
    rows = published.read(cao_wei_tables.CAO_WEI)
    chosen = list(dict.fromkeys(tuple(row.values())[:7] for row in rows))[::5]
    cells = list(
        cao_wei_tables.cao_wei_cells((r for r in rows if tuple(r.values())[:7] in chosen), 0.3)
    )
    assert len(cells) > 80
    assert [cell for cell in cells if not cell.agrees] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("basis", "split", "values"),
    [
        ("initial", "barrier", (57.63, 24.00)),
        ("lesser", "claims", (58.37, 23.17)),
        ("market", "barrier", (58.03, 25.68)),
        ("market", "claims", (59.60, 23.94)),
    ],
)
def test_both_barriers_and_both_distribution_rules(basis, split, values):
    changes = {
        "option.call.underlying.price": 120,
        "debt.bond.present_value": 70,
        "option.call.premium": 9.532317,
    }
    found = claims(
        changes | {"default.option_basis": basis, "recovery.split": split}, tolerance=0.2
    )
    for name, value in zip(("bond", "call"), values, strict=True):
        assert abs(found[name].value - value) <= 0.02 + 0.005 + found[name].error


def test_the_dissolution_test():
    changes = {
        "debt.bond.present_value": 90,
        "recovery.split": "claims",
        "default.option_basis": "lesser",
    }
    bond = claims(changes, tolerance=0.5)["bond"]
    assert abs(bond.value - 73.60) <= 0.02 + 0.005 + bond.error


def test_a_call_that_is_marked_to_market_is_default_free():
    call = claims({"default.option_basis": "market", "debt.bond.present_value": 85})["call"]
    assert call.default_probability > 0.1
    assert call.value == pytest.approx(call.default_free, rel=1e-10)


def test_with_equal_covers_the_two_rules_agree():
    changes = {
        "default.option_basis": "market",
        "default.option_cover": 0.85,
        "debt.bond.present_value": 75,
    }
    by_barrier, by_claims = claims(changes), claims(changes | {"recovery.split": "claims"})
    assert same_value(by_barrier["bond"], by_claims["bond"])
    assert same_value(by_barrier["call"], by_claims["call"])


def test_an_option_that_is_not_owed_leaves_the_firm_alone():
    found = claims(
        {"option.call.quantity": 0, "option.call.maturity": 7, "recovery.split": "claims"}
    )
    assert same_value(found["bond"], debenture.price("briys-de-varenne").claims["bond"])
    assert 0 < found["call"].value < found["call"].default_free


def test_equal_underlyings_are_one_stock_unless_named_apart():
    whole = firm("johnson-stulz").to_dict()
    half = whole["option"][0] | {"quantity": 0.5}
    other = half | {"name": "other"}
    apart = other | {"underlying": half["underlying"] | {"name": "twin"}}
    together, spread = (
        debenture.price(debenture.Firm(**whole | {"option": [half, second]})).claims["call"]
        for second in (other, apart)
    )
    exact = debenture.price("johnson-stulz").claims["call"].value / 2
    assert agree(together.value, together.error, exact)
    assert spread.value > exact + 0.1


def test_a_barrier_that_is_a_wild_option_alone():
    stock = {"price": 100, "volatility": 0.8, "asset_correlation": 1}
    put = {"kind": "put", "strike": 100, "maturity": 1, "quantity": 0.3, "underlying": stock}
    default = {"rule": "covenant", "debt_cover": 0.5, "option_basis": "lesser"}
    drawn = one_bond(
        70,
        0.5,
        volatility=0.8,
        option=[put],
        default=default,
        recovery={"rule": "treasury", "rate": 0.4},
    )
    assert not disagreements(quietly(debenture.price, drawn, verify=True))


def test_one_seed_gives_the_same_digits_on_any_threads():
    one, two, five = (
        debenture.credit_curve("cao-wei", [1, 3], threads=n, seed=3, tolerance=2) for n in (1, 2, 5)
    )
    assert one == two == five
    assert one.points != debenture.credit_curve("cao-wei", [1, 3], seed=4, tolerance=2).points


@pytest.mark.slow
def test_a_tolerance_out_of_reach_is_reported():
    with pytest.warns(debenture.DebentureWarning, match="Stopped short"):
        result = debenture.price("cao-wei", tolerance=1e-9)
    assert not result.converged
    assert not result.complete


@pytest.mark.parametrize("rule", ["maturity", "covenant"])
def test_a_default_of_1e_30_is_simulated(rule):
    drawn = one_bond(33, 1, volatility=0.1, default={"rule": rule}, recovery={"debt": 0.5})
    exact, simulated = (
        debenture.price(drawn, engine=e).claims["bond"] for e in ("closed-form", "monte-carlo")
    )
    assert 0 < simulated.spread_bp_error < 0.05 * exact.spread_bp < 1e-27
    assert agree(simulated.spread_bp, simulated.spread_bp_error, exact.spread_bp, rounding=0)


def test_the_equity_of_very_volatile_assets_is_not_missed():
    drawn = one_bond(
        200,
        30,
        volatility=0.95,
        assets={"payout": 0.02},
        default={"rule": "covenant", "debt_cover": 0.2},
    )
    result = quietly(debenture.price, drawn, engine="monte-carlo", verify=True)
    assert result.claims["equity"].error < 1
    assert not disagreements(result)


@pytest.mark.slow
def test_the_intervals_hold_the_exact_value_90_to_99_percent_of_the_time():
    held = [coverage.intervals_hold(group, 45, seed=n) for n, group in enumerate(coverage.GROUPS)]
    assert (
        0.90 <= np.mean([hit for group in held for hits in group.values() for hit in hits]) <= 0.99
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_any_firm_conserves_value_and_agrees_with_the_second_scheme(seed):
    assert not disagreements(
        quietly(debenture.price, any_firm(np.random.default_rng(seed)), verify=True)
    )


def test_a_survival_that_was_never_drawn_is_in_the_error():
    doomed = firm("merton", {"assets.value": 20, "assets.volatility": 0.08})
    exact, found = (
        quietly(debenture.credit_curve, doomed, [5], engine=engine).points[0]
        for engine in ("closed-form", "monte-carlo")
    )
    assert found.default_probability == pytest.approx(1, abs=1e-12)
    assert 1e-9 < 1 - exact.default_probability < found.default_probability_error


def test_the_second_scheme_allows_for_a_seniority_made_whole_at_the_barrier():
    firm = hard_case("senior-made-whole")
    result = quietly(debenture.credit_curve, firm, [2.5], verify=True, tolerance=100)
    assert not disagreements(result, widest_bp=5)


def test_a_missed_coupon_that_is_too_rare_to_draw_is_in_the_error():
    drawn, solved = (
        debenture.price(
            hard_case("rare-missed-coupon"), engine=name, seed=916, tolerance=100
        ).claims["tax_shield"]
        for name in ("monte-carlo", "finite-difference")
    )
    assert same_value(drawn, solved) and drawn.error < 1e-3


@pytest.mark.slow
def test_a_second_opinion_that_missed_rare_paths_is_run_for_longer():
    """With this seed the plain scheme's first run is 17% low on a small chance, and sure of it."""
    result = quietly(debenture.price, hard_case("rare-paths"), verify=True, seed=13, tolerance=20)
    assert not disagreements(result, widest_bp=5)
