import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import debenture
from benchmarks.fit_coverage import history
from debenture import Firm, InputError
from debenture.cli import main
from debenture.pricing.processes.rates import short_rate

pytestmark = pytest.mark.filterwarnings("ignore::debenture.DebentureWarning")

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the market data is not here")
TENORS = [1, 2, 3, 5, 7, 10]
COVENANT = Firm(
    rates={"rate": 0.03},
    assets={"value": 100, "volatility": 0.2},
    debt=[{"name": "debt", "face": 50}],
    default={"rule": "covenant"},
    recovery={"rule": "face", "rate": 0.4},
)


def quotes(tenors, spreads):
    return {"date": ["2024-05-03"] * len(tenors), "tenor": tenors, "spread (bp)": spreads}


def covenant_quotes():
    truth = {"assets.volatility": 0.3, "assets.value": 85}
    curve = debenture.credit_curve(COVENANT, TENORS, set=truth)
    return quotes(TENORS, [point.cds_bp for point in curve.points])


@pytest.mark.parametrize("standard", [False, True])
@pytest.mark.parametrize(
    ("tenors", "spreads", "rate"),
    [
        ([5, 0.5, 10, 2], [150, 20, 220, 60], -0.01),
        ([1, 3, 5], [7000, 5200, 4900], 0.0),
        ([1, 2, 5], [900, 700, 500], "curve"),
    ],
)
def test_the_bootstrap_gives_the_quotes_back(tenors, spreads, rate, standard, tmp_path):
    if rate == "curve":
        (rate := tmp_path / "curve.csv").write_text("maturity,rate\n0.7,5%\n3,4%\n10,4.5%\n")
    path = tmp_path / "firm.toml"
    debenture.fit_cds(quotes(tenors, spreads), rate=rate, standard=standard, output=path)
    values = debenture.price(path).contracts
    assert_allclose([values[f"cds-{tenor:g}y"].cds_bp for tenor in tenors], spreads, rtol=1e-9)


def test_a_flat_curve_has_the_hazard_of_the_credit_triangle():
    fit = debenture.fit_cds(quotes([1, 10, 30], [30_000] * 3), rate=0.05, recovery="25%")
    assert_allclose(fit.firm.default.intensity.hazards, 4.0)


@pytest.mark.parametrize(
    ("spreads", "keywords", "words"),
    [
        ([1000, 200], {"rate": 0.03}, "3-year quote.*200bp.*negative hazard"),
        ([100, 9000], {"rate": 0.03}, "3-year quote.*no hazard can reach"),
        ([100, 200], {}, "--rate"),
        ([100, 200], {"rate": 0.03, "recovery": 40}, "--recovery = 40"),
        ([100, 200], {"rate": 0.03, "free": "assets.value"}, "give --model"),
        ([100, 200], {"model": COVENANT, "free": "assets.volatilty"}, "did you mean"),
        ([100, 200], {"model": COVENANT, "free": "default.rule"}, "holds no number"),
        ([100, 200], {"model": COVENANT, "free": "assets.value=9:3"}, "the lower first"),
        ([100, 200], {"model": COVENANT, "free": "tax_rate"}, "LOW:HIGH"),
        ([100], {"model": COVENANT}, "too many"),
        ([100, 200], {"model": COVENANT, "set": {"default.rule": "maturity"}}, "no CDS spread"),
    ],
)
def test_what_cannot_be_fitted_is_named(spreads, keywords, words):
    with pytest.raises(InputError, match=words):
        debenture.fit_cds(quotes([1, 3][: len(spreads)], spreads), **keywords)


def test_a_model_s_keys_are_recovered():
    fit = debenture.fit_cds(covenant_quotes(), model=COVENANT, starts=2)
    assert_allclose([fit.firm.assets.volatility, fit.firm.assets.value], [0.3, 85], rtol=1e-5)
    assert fit.converged
    assert not fit.warnings


def test_a_bound_and_a_tie_are_warned_of():
    table = covenant_quotes()
    held = debenture.fit_cds(table, model=COVENANT, free="assets.volatility=0.1:0.25", starts=1)
    assert "assets.volatility stopped at its bound of 0.25" in held.warnings[0]
    keys = ["assets.volatility", "assets.value", "debt.debt.face"]
    tied = debenture.fit_cds(table, model=COVENANT, free=keys, starts=1)
    assert "cannot tell assets.value and debt.debt.face apart" in tied.warnings[0]
    assert [each.error is None for each in tied.parameters] == [False, True, True]


def test_a_standard_error_is_that_of_a_mean():
    """A flat hazard gives one spread at every tenor, so the fit is a regression on one slope."""
    spreads = np.array([118, 123, 119, 121, 117, 124.0])
    flat = debenture.fit_cds(quotes([1], [100]), rate=0.03).firm
    (hazard,) = debenture.fit_cds(quotes(TENORS, spreads), model=flat, starts=1).parameters
    slopes = 6000 / spreads
    best = slopes.sum() / (slopes @ slopes)
    deviation = np.sqrt(((best * slopes - 1) ** 2).sum() / 5 / (slopes @ slopes))
    assert_allclose([hazard.value, hazard.standard_error], [best, deviation], rtol=1e-3)
    assert hazard.error == pytest.approx(2.5706 * deviation, rel=1e-3)


def test_bonds_give_their_hazard_and_odd_ones_are_left_out():
    days = ["2026-02-15", "2029-08-31", "2034-05-15"]
    truth = Firm(
        date="2024-05-03",
        rates={"rate": 0.04},
        contract=[{"name": day, "kind": "bond", "maturity": day, "coupon": 0.05} for day in days],
        default={"rule": "intensity", "intensity": {"hazard": 0.035}},
        recovery={"rule": "face", "rate": 0.4},
    )
    prices = [bond.clean_price for bond in debenture.price(truth).contracts.values()]
    table = {
        "date": ["2024-05-03"] * 6,
        "maturity": days * 2,
        "coupon": [5.0] * 6,
        "price": [*prices, 60, 61, 62],
        "redemption": ["bullet"] * 3 + ["callable", "putable", "bullet"],
        "coupon_type": ["fixed"] * 5 + ["floating"],
    }
    fit = debenture.fit_bonds(table, rate=0.04)
    assert fit.firm.default.intensity.hazard == pytest.approx(0.035, rel=1e-6)
    assert fit.left_out == {"callable": 1, "putable": 1, "floating": 1}
    assert_allclose([bond.residual for bond in fit.bonds], 0, atol=1e-4)


def test_default_rates_give_back_the_paper_s_ba_firm():
    table = {"rating": ["Ba"] * 3, "years": [1, 5, 10], "pd": [0.00709923, 0.0888153, 0.114346]}
    (fit,) = debenture.fit_defaults(table, unit="decimal").ratings
    assert_allclose([fit.volatility, fit.elasticity], [0.16, -2], rtol=1e-3)
    implied = [point.quote_implied_volatility for point in fit.points]
    assert_allclose(implied, [0.2670, 0.2196, 0.1976], atol=1e-4)
    with pytest.raises(InputError, match="--leverage B=L"):
        debenture.fit_defaults(table | {"rating": ["B"] * 3}, unit="decimal")


@pytest.mark.parametrize(("process", "volatility"), [("vasicek", 0.015), ("cir", 0.08)])
def test_rates_are_recovered_from_a_history_and_from_a_curve(process, volatility):
    truth = [0.04, 1.0, volatility]
    drawn = history(np.random.default_rng(0), process, *truth)
    table = {"date": drawn.dates.astype(str).tolist(), "rate (decimal)": drawn.values}
    fit = debenture.fit_rates(table, process=process, model=COVENANT)
    for each, true in zip(fit.parameters, truth, strict=True):
        assert abs(each.value - true) < 4 * each.standard_error < 1.5 * true
    assert (fit.firm.rates.rate, fit.firm.debt) == (pytest.approx(drawn.values[-1]), COVENANT.debt)

    keys = {"rate": 0.02, "mean": 0.05, "reversion": 0.25, "volatility": volatility}
    years = np.array([0.25, 1, 2, 5, 10, 20, 30])
    zeros = -np.log(short_rate(debenture.Rates(model=process, **keys)).discount(years)) / years
    fit = debenture.fit_rates({"tenor": years, "yield (decimal)": zeros}, process=process)
    assert_allclose([fit.firm.rates[key] for key in keys], list(keys.values()), rtol=1e-3)


def test_the_command_writes_a_firm(tmp_path, capsys):
    (table := tmp_path / "cds.csv").write_text("5Y,1Y,recovery\n200,100,0.3\n")
    output = str(tmp_path / "fit.json")
    assert main(["fit", "cds", str(table), "--rate", "-0.005", "--output", output]) == 0
    assert "Recovery is 30%" in capsys.readouterr().out
    assert main(["curve", output, "--maturities", "1,5", "--json"]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert_allclose([(p["cds_bp"], p["quote_bp"]) for p in points], [(100, 100), (200, 200)])


@pytest.mark.slow
@needs_data
def test_real_quotes():
    treasury = DATA / "rates" / "treasury-par-yields-1990-2024.csv"
    ford = debenture.fit_cds(DATA / "cds" / "ford-2024.csv", rate=treasury, date="2024-05-03")
    assert ford.median_relative_error < 1e-10
    bonds = DATA / "bonds" / "corporate-2024-05-03.csv"
    ibm = debenture.fit_bonds(bonds, issuer="IBM", rate=treasury)
    assert (ibm.observations, ibm.left_out) == (13, {"callable": 13, "putable": 1})
    assert ibm.rms_error_bp < 10
    with pytest.raises(InputError, match=r"2-year quote.*negative hazard"):
        debenture.fit_cds(DATA / "cds" / "curves" / "DAL.csv", rate=0.04, date="2005-09-14")


def test_a_rate_history_may_end_on_a_day_with_no_quote():
    dates = np.busday_offset("2024-01-01", np.arange(30))
    table = {"date": dates, "rate (%)": 4 + np.sin(np.arange(30))}
    fit = debenture.fit_rates(table, date="2024-01-28")
    assert (str(fit.firm.date), fit.observations) == ("2024-01-26", 20)


def test_a_leverage_needs_its_rating():
    with pytest.raises(InputError, match="say whose it is"):
        debenture.fit_defaults({"years": [1, 5], "B": [4, 19]}, leverage="0.65")
