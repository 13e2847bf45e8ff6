"""The grid against the formulas, at its limits, and on Yu's curves."""

from itertools import pairwise

import numpy as np
import pytest

import debenture
from benchmarks import random_firms, yu_tables
from debenture.engines.finite_difference.refinement import FINENESSES, Refinement
from debenture.pricing.resolve import resolve
from tests.helpers import (
    NO_FELLER,
    VASICEK,
    agree,
    disagreements,
    firm,
    hard_case,
    one_bond,
    quietly,
)

GRID = {"engine": "finite-difference"}
FLAT = {"rates.model": "flat", "leverage.growth": 0.02, "debt.bond.maturity": 4}
FIGURES = ("value", "spread_bp", "default_probability", "default_put", "put_spread_bp")


def bond(name="yu", changes=None, **options):
    return quietly(debenture.price, firm(name, changes), **options).claims["bond"]


def assert_same(claim, other):
    for key in FIGURES:
        error = "error" if key == "value" else f"{key}_error"
        if getattr(claim, key, None) is not None and getattr(other, key) is not None:
            numbers = [getattr(one, field) for one in (claim, other) for field in (key, error)]
            assert agree(*numbers, rounding=1e-9), key


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["cumulative", "consecutive"])
@pytest.mark.parametrize(
    ("name", "grace", "used"),
    [
        ("yu", 2, 0),
        ("yu", 0.37, 0),
        ("yu", 3.9, 0),
        ("yu", 1 / 52, 0),
        ("yu", 1e-4, 0),
        ("yu-distress", 2, 0),
        ("yu-default", 2, 0),
        ("yu-default", 1.3, 0.45),
    ],
)
def test_the_exact_law_of_the_clock_to_a_twentieth_of_a_basis_point(name, grace, used, clock):
    changes = FLAT | {
        "default.grace_period": grace,
        "default.grace_used": used,
        "default.grace_clock": clock,
    }
    ours, exact = (
        bond(name, changes, tolerance=0.04, **GRID),
        bond(name, changes, engine="transform"),
    )
    assert abs(ours.spread_bp - exact.spread_bp) < 0.05
    assert abs(ours.put_spread_bp - exact.put_spread_bp) < 0.05
    assert_same(ours, exact)


@pytest.mark.parametrize("clock", ["cumulative", "consecutive"])
@pytest.mark.parametrize("name", ["yu", "yu-distress", "yu-default"])
def test_halving_the_steps_quarters_the_error(name, clock):
    changes = FLAT | {"default.grace_clock": clock}
    exact = bond(name, changes, engine="transform").default_put / 100
    grids = Refinement(resolve(firm(name, changes)))
    errors = [grids.vector(FINENESSES.index(f))[0, 4] - exact for f in (4, 8, 16)]
    assert [coarse / fine for coarse, fine in pairwise(errors)] == pytest.approx([4, 4], abs=0.25)


@pytest.mark.slow
def test_no_grace_is_the_plain_covenant_and_a_long_one_is_merton():
    def value(engine, **default):
        subject = one_bond(70, 5, rate=VASICEK, default=default, recovery={"debt": 0.6})
        return debenture.price(subject, engine=engine).claims["bond"]

    covenant = {"rule": "covenant", "debt_cover": 0.9, "debt_basis": "present-value"}
    plain = value("closed-form", **covenant)
    assert_same(value("finite-difference", **covenant, grace_period=0), plain)
    assert_same(value("finite-difference", **covenant, grace_period=1e-12), plain)
    assert_same(value("finite-difference", **covenant, grace_period=5), value("closed-form"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_second_opinion_on_the_formulas(seed):
    rng = np.random.default_rng(seed)
    subject = (
        random_firms.fortet_firm(rng) if seed % 2 else random_firms.closed_form_firm(rng, (0.5, 3))
    )
    for question in (debenture.price, debenture.credit_curve):
        result = quietly(question, subject, verify=True)
        assert ("finite-difference" in result.verification.engine + result.engine) != bool(
            subject.option
        )
        assert disagreements(result) == []


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"assets.elasticity": 1.5, "debt.bond.maturity": None},
        {"leverage.retirement": "straight-line", "default.monitoring": "continuous"},
        {"assets.elasticity": -4, "leverage.policy": "fixed", "default.rule": "maturity"},
        {"assets.elasticity": 0, "default.rule": "covenant", "default.grace_period": 3},
    ],
)
def test_cev_assets_and_rolled_over_debt(changes):
    result = quietly(debenture.price, firm("perrakis-zhong", changes), verify=True)
    assert result.verification.engine == "finite-difference"
    assert disagreements(result) == []


@pytest.mark.parametrize("monitoring", ["continuous", 4])
def test_payments_and_several_maturities_against_simulation(monitoring):
    subject = debenture.Firm(
        rates=NO_FELLER | {"volatility": 0.12},
        assets={"value": 100, "volatility": 0.3, "rate_correlation": -0.3},
        debt=[
            {
                "name": "short",
                "face": 20,
                "maturity": 1.3,
                "coupon": 0.05,
                "coupons_from": "assets",
            },
            {"name": "long", "face": 45, "maturity": 4, "coupon": 0.07, "seniority": 2},
        ],
        default={"rule": "covenant", "debt_cover": 0.8, "monitoring": monitoring},
        recovery={"debt": 0.7},
    )
    result = debenture.price(subject, verify=True)
    assert (result.engine, result.verification.engine) == ("finite-difference", "monte-carlo")
    assert disagreements(result) == []


def test_one_solve_gives_a_curve_on_which_nothing_defaults_within_the_grace():
    points = debenture.credit_curve("yu-default", [1, 2, 2.25, 5]).points
    assert [point.default_probability for point in points[:2]] == [0, 0]
    assert 0.3 < points[2].default_probability < points[3].default_probability


def test_digits_do_not_depend_on_the_threads():
    assert bond(threads=1) == bond(threads=2)


def test_what_it_does_not_cover_is_named():
    with pytest.raises(debenture.InputError, match="an option"):
        debenture.price("cao-wei", **GRID)


@pytest.mark.slow
@pytest.mark.skipif(not yu_tables.YU.exists(), reason="needs the recomputed curves")
def test_yus_curves_under_both_readings():
    rows = [
        row
        for row in yu_tables.priced_rows()
        if row["maturity"] == "4"
        and row["figure"] in ("1", "1 discrete", "9", "section 3.2", "section 4")
    ]
    assert {row["quantity"] for row in rows} >= {"spread_bp", "cashflow_spread_bp", "default_put"}
    assert [c for c in yu_tables.compare(rows, "finite-difference") if c.misfit > 1] == []


def test_a_maturity_just_after_the_march_restarts():
    """Beside a first maturity of 1 year, the steps lengthen at 4."""
    subject = one_bond(70, 16, default={"rule": "covenant"}, recovery={"debt": 0.5})
    assert disagreements(debenture.credit_curve(subject, [1, 4.05, 16], verify=True)) == []


def test_the_error_holds_what_the_rate_nodes_miss_when_fellers_condition_fails():
    grid, paths = (
        quietly(
            debenture.credit_curve, hard_case("no-feller"), [5], engine=engine, tolerance=aim
        ).points[0]
        for engine, aim in (("finite-difference", 10), ("monte-carlo", 1))
    )
    assert agree(grid.cds_bp, grid.cds_bp_error, paths.cds_bp, paths.cds_bp_error)


@pytest.mark.slow
def test_the_coarsest_grids_error_holds_in_a_far_tail():
    subject = hard_case("far-tail")
    years = [subject.contract[0].maturity]
    rough, fine = (
        quietly(debenture.credit_curve, subject, years, tolerance=aim).points[0]
        for aim in (100, 0.02)
    )
    assert (
        abs(rough.default_probability - fine.default_probability) < rough.default_probability_error
    )
