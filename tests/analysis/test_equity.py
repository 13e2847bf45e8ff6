import math

import pytest
from scipy.special import ndtr

import debenture
from tests.helpers import agree, firm, quietly

MERTON = {"default.rule": "maturity", "recovery": None, "contract": None}


@pytest.mark.parametrize(
    ("changes", "assets", "volatility"),
    [
        ({}, 626_912, 0.01771),
        (MERTON | {"debt.liabilities.maturity": 1}, 614_339, 0.02174),
        (MERTON | {"debt.liabilities.maturity": 5}, 486_194, 0.08589),
    ],
)
def test_lehman(changes, assets, volatility):
    found = debenture.price("lehman-2008", set=changes).assets
    assert (round(found.value), round(found.volatility, 5)) == (assets, volatility)


def test_where_no_assets_fit_it_says_so():
    with pytest.raises(
        debenture.InputError, match=r"equity.volatility = 0.8073: no assets fit.* under 6.02"
    ):
        debenture.price("lehman-2008", set={"debt.liabilities.maturity": 5})


def test_of_two_solutions_the_lower_is_taken_and_the_other_named():
    with pytest.warns(debenture.DebentureWarning, match="also fits") as caught:
        result = debenture.price(
            "lehman-2008",
            set={"debt.liabilities.maturity": 5, "equity.value": 30_000, "equity.volatility": 4},
        )
    other = float(str(caught[0].message).split("volatility of ")[1].split(". ")[0])
    assert result.assets.volatility < other
    assert result.claims["equity"].value == pytest.approx(30_000, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e12])
@pytest.mark.parametrize(
    ("face", "volatility"), [(0, 0.3), (1e-6, 0.3), (50, 0.6), (98, 0.02), (101, 0.005), (150, 0.3)]
)
def test_merton_is_inverted_at_any_leverage_and_in_any_unit(unit, face, volatility):
    d = (math.log(100 / face) + 0.03) / volatility + volatility / 2 if face else math.inf
    equity = 100 * ndtr(d) - face * math.exp(-0.03) * ndtr(d - volatility)
    drawn = debenture.Firm(
        rates={"rate": 0.03},
        equity={"value": equity * unit, "volatility": volatility * 100 * ndtr(d) / equity},
        debt=[{"face": face * unit, "maturity": 1}],
    )
    found = debenture.price(drawn).assets
    assert abs(found.value - 100 * unit) <= found.value_error + 1e-13 * unit < 1e-4 * unit
    assert abs(found.volatility - volatility) <= found.volatility_error + 1e-16 < 1e-5 * volatility


def equity_of(drawn, correlations, factors, **options):
    """The equity's value and volatility, by repricing with each factor moved."""

    def equity(changes):
        return quietly(debenture.price, drawn, set=changes, **options).claims["equity"].value

    exposures = [
        size * (equity({key: at + step}) - equity({key: at - step})) / (2 * step)
        for key, at, step, size in factors
    ]
    variance = sum(
        a * b * c
        for a, row in zip(exposures, correlations, strict=True)
        for b, c in zip(exposures, row, strict=True)
    )
    value = equity({})
    return {"equity.value": value, "equity.volatility": math.sqrt(variance) / value}


@pytest.mark.slow
def test_the_equity_s_volatility_counts_the_rate():
    drawn = firm("briys-de-varenne", {"debt.bond.face": 110, "assets.payout": 0.02})
    factors = [("assets.value", 100, 0.01, 20), ("rates.rate", 0.1, 1e-4, 0.02)]
    found = debenture.price(drawn, set=equity_of(drawn, [[1, -0.25], [-0.25, 1]], factors)).assets
    assert (found.value, found.volatility) == pytest.approx((100, 0.2), rel=1e-6)


@pytest.mark.slow
def test_assets_are_solved_by_simulation_with_an_error_that_reaches_the_results():
    drawn = firm("cao-wei", {"debt.bond.face": 82, "option.call.premium": 9.5})
    factors = [
        ("assets.value", 100, 1, 20),
        ("rates.rate", 0.1, 0.005, 0.02),
        ("option.call.underlying.price", 100, 1, 25),
    ]
    observed = equity_of(
        drawn, [[1, -0.25, 0.3], [-0.25, 1, -0.4], [0.3, -0.4, 1]], factors, tolerance=0.002
    )
    solved, given = quietly(debenture.price, drawn, set=observed), debenture.price(drawn)
    assert 0 < solved.assets.volatility_error < 1e-3
    assert agree(solved.assets.value, solved.assets.value_error, 100, 0.002)
    assert agree(solved.assets.volatility, solved.assets.volatility_error, 0.2, 2e-4)
    assert solved.claims["bond"].error > given.claims["bond"].error


@pytest.mark.slow
def test_the_solve_s_error_is_honest_where_the_equity_jumps_at_each_check():
    """The equity's figures are those of assets of 100 with a volatility of 0.25, by quadrature."""
    drawn = debenture.Firm(
        rates={"rate": 0.04},
        equity={"value": 17.956761, "volatility": 1.367806},
        debt=[{"face": 90, "maturity": 2}],
        default={"rule": "covenant", "monitoring": 4},
    )
    result = quietly(debenture.price, drawn)
    bond = result.claims["debt"]
    assert agree(result.assets.volatility, result.assets.volatility_error, 0.25)
    assert agree(bond.spread_bp, bond.spread_bp_error, 62.8163)
    assert result.converged == (bond.spread_bp_error <= 0.005 * bond.spread_bp)


@pytest.mark.slow
def test_a_bank_whose_covenant_is_checked_monthly():
    result = quietly(
        debenture.price, "lehman-2008", set={"default.monitoring": 12, "contract": None}
    )
    assert agree(result.claims["equity"].value, result.claims["equity"].error, 13_756)
    assert 0.0177 < result.assets.volatility < 0.022
