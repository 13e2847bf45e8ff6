"""Default by surprise, against published values, other solvers and its limits."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import debenture
from benchmarks import wong_hodges, wong_hodges_tables
from debenture.analysis.hazard_curve import short_spread_bp
from debenture.analysis.solve.resolution import Resolution
from debenture.cli import main
from debenture.engines.engine import Settings
from debenture.engines.finite_difference import FiniteDifference
from debenture.examples import example_text
from debenture.pricing.measures import equity_and_tax_shield
from debenture.pricing.processes.rates.cir import Cir
from debenture.pricing.resolve import resolve
from debenture.pricing.tolerance import Tolerance
from tests.helpers import NO_FELLER, REGIMES, VASICEK, agree, firm, one_bond, quietly

YEARS = [0.25, 1, 5, 30]
H = "default.intensity."


def surprised(intensity, recovery="face", rate=0.4, rates=None, **parts):
    return debenture.Firm(
        rates=rates or {"rate": 0.03},
        default={"rule": "intensity", "intensity": intensity},
        recovery={"rule": recovery, "rate": rate},
        **parts,
    )


def coupled(rng):
    return {
        H + "rate_loading": rng.uniform(-0.3, 0.3),
        H + "rate_shock": rng.uniform(-0.01, 0.01),
        H + "equity_shock": rng.uniform(-0.02, 0.02),
        H + "reversion": rng.uniform(0.3, 3),
        H + "volatility": rng.choice([0, 0.3]),
        H + "signal.level": rng.uniform(-0.4, 0.2),
        H + "signal.decay": rng.uniform(0.5, 12),
        H + "signal.rate_correlation": rng.uniform(-1, 1),
        "recovery.rate": rng.uniform(0, 0.9),
    }


@pytest.mark.skipif(
    not wong_hodges_tables.WONG_HODGES.exists(), reason="needs the recomputed curves"
)
def test_wong_and_hodges_curves():
    found = list(wong_hodges_tables.gaps())
    assert len(found) > 300
    assert [row for row, gap in found if gap > 1e-8] == []


@pytest.mark.parametrize("seed", range(6))
def test_every_coupling_against_scipy_and_the_limits_against_far_maturities(seed):
    subject = firm("wong-hodges", coupled(np.random.default_rng(seed)))
    curve = quietly(debenture.credit_curve, subject, [1e-6, *YEARS, 100, 150])
    spreads = [point.spread_bp for point in curve.points]
    theirs = wong_hodges.scipys_spreads(resolve(subject), np.array(YEARS), 1e-13, "DOP853")
    assert spreads[1:5] == pytest.approx(1e4 * theirs, abs=1e-7)
    assert spreads[0] == pytest.approx(curve.short_spread_bp, abs=1e-3)
    assert 3 * spreads[-1] - 2 * spreads[-2] == pytest.approx(curve.long_spread_bp, abs=1e-3)


def test_the_long_limit_under_cir_rates():
    changes = {"rates": NO_FELLER, H + "signal.rate_correlation": 0, H + "rate_loading": 0.2}
    curve = quietly(debenture.credit_curve, firm("wong-hodges", changes), [200, 300])
    near, far = (point.spread_bp for point in curve.points)
    assert 3 * far - 2 * near == pytest.approx(curve.long_spread_bp, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [{"rate": -0.01}, VASICEK, NO_FELLER, REGIMES])
def test_a_constant_hazard_gives_the_credit_triangle(rates):
    for point in debenture.credit_curve(surprised({"hazard": 0.7}, rates=rates), [1, 5]).points:
        assert point.default_probability == pytest.approx(-math.expm1(-0.7 * point.maturity), 1e-12)
        assert agree(
            point.cds_bp, point.cds_bp_error, 4200, rounding=1e-4 * (rates is REGIMES) + 1e-7
        )


def test_a_hazard_in_steps():
    subject = surprised({"hazard": [0.01, "5%", 0.02], "times": [1, 3]}, "treasury")
    accrued = np.array([0.0025, 0.01, 0.15, 0.65])
    points = debenture.credit_curve(subject, YEARS).points
    assert [p.default_probability for p in points] == pytest.approx(-np.expm1(-accrued), 1e-12)
    prices = 0.4 + 0.6 * np.exp(-accrued)
    assert [p.spread_bp for p in points] == pytest.approx(-1e4 * np.log(prices) / YEARS, 1e-10)


def test_a_cir_hazard_with_recovery_of_face():
    law = Cir(0.02, 0.05, 0.4, 0.25)
    intensity = {"hazard": 0.02, "drift": 0.02, "reversion": 0.4, "volatility": 0.25}
    subject = surprised(intensity, debt=[{"face": 1, "maturity": 5, "coupon": 0.06}])

    def alive(t):
        return float(law.discount(t)) * math.exp(-0.03 * t)

    at_default = 1 - alive(5) - 0.03 * quad(alive, 0, 5)[0]
    value = alive(5) + 0.03 * sum(alive(n / 2) for n in range(1, 11)) + 0.4 * at_default
    result = debenture.price(subject)
    assert result.claims["debt"].value == pytest.approx(value, abs=1e-12)
    assert (result.assets, list(result.claims)) == (None, ["debt"])


def test_rolled_debt_standing_debt_and_an_option_under_a_constant_hazard():
    rolled = {
        "debt": [{"face": 1, "maturity": 5, "coupon": 0.06}],
        "leverage": {"policy": "rolled"},
    }
    value = debenture.price(surprised({"hazard": 0.05}, **rolled)).claims["debt"].value
    assert value == pytest.approx((0.06 + 0.2 + 0.05 * 0.4) / 0.28, abs=1e-11)
    call = {
        "kind": "call",
        "strike": 9,
        "maturity": 2,
        "underlying": {"price": 9, "volatility": 0.3},
    }
    claims = debenture.price(
        surprised({"hazard": 0.05}, "market", debt=[{"face": 1}], option=[call])
    ).claims
    assert claims["debt"].value == pytest.approx(math.exp(-0.03), abs=1e-12)
    assert claims["option"].value / claims["option"].default_free == pytest.approx(math.exp(-0.06))


@pytest.mark.parametrize("jump", [0.01, 0.3, -0.005])
def test_a_counterpartys_default_moves_the_hazard(jump):
    def survival(**other):
        subject = surprised(
            {"hazard": 0.02, "counterparties": [{"hazard": 0.01, "jump": jump, **other}]}
        )
        return 1 - debenture.credit_curve(subject, [10]).points[0].default_probability

    after = quad(lambda t: 0.01 * math.exp(-0.01 * t - jump * (10 - t)), 0, 10)[0]
    assert survival() == pytest.approx(math.exp(-0.2) * (math.exp(-0.1) + after), abs=1e-13)
    assert survival(defaulted=True) == pytest.approx(math.exp(-10 * (0.02 + jump)), abs=1e-13)


@pytest.mark.parametrize("grace", [0, 1])
@pytest.mark.parametrize(
    "intensity", [{"hazard": [0.02, 0.05], "times": [1.5]}, {"hazard": 0.02, "volatility": 0.2}]
)
def test_beside_a_covenant_the_chances_of_survival_multiply(intensity, grace):
    covenant, recovery = (
        {"rule": "covenant", "grace_period": grace},
        {"rule": "treasury", "rate": 0.4},
    )
    both, structural, alone = (
        debenture.credit_curve(
            one_bond(70, 5, default=default, recovery=recovery), [0.5, 2, 5]
        ).points
        for default in (
            covenant | {"intensity": intensity},
            covenant,
            {"rule": "intensity", "intensity": intensity},
        )
    )
    for point, one, other in zip(both, structural, alone, strict=True):
        product = (1 - one.default_probability) * (1 - other.default_probability)
        assert agree(1 - point.default_probability, point.default_probability_error, product)
        expected = -1e4 * math.log(0.4 + 0.6 * product) / point.maturity
        assert agree(point.spread_bp, point.spread_bp_error, expected)


@pytest.mark.parametrize("rule", ["face", "market"])
def test_with_assets_the_equity_is_what_survives(rule):
    default = {"rule": "intensity", "intensity": {"hazard": 0.05}}
    claims = debenture.price(
        one_bond(30, 5, default=default, recovery={"rule": rule, "rate": 0.4})
    ).claims
    equity = math.exp(-0.25) * (100 - 30 * math.exp(-0.25))
    assert agree(claims["equity"].value, claims["equity"].error, equity)
    alone = surprised(
        {"hazard": 0.05}, rule, rates={"rate": 0.05}, debt=[{"face": 30, "maturity": 5}]
    )
    assert agree(
        claims["bond"].value, claims["bond"].error, debenture.price(alone).claims["debt"].value
    )
    assert sum(claim.value for claim in claims.values()) == pytest.approx(100, abs=1e-9)


def test_a_rally_is_warned_of_once_it_turns_the_hazard_negative():
    def warned(level):
        return " ".join(
            quietly(
                debenture.credit_curve, firm("wong-hodges", {H + "signal.level": level})
            ).warnings
        )

    assert warned(0.3) == ""
    assert "survival curve rises" in warned(0.4)
    assert "riskless" not in warned(0.4)
    assert "worth more than a riskless one" in warned(0.46)


@pytest.mark.parametrize("rate", [-0.01, 0.03])
def test_the_long_limit_under_recovery_of_face_is_minus_the_rate_and_left_out(rate):
    subject = surprised({"hazard": 0.2}, rates={"rate": rate})
    curve = quietly(debenture.credit_curve, subject, [200, 300])
    near, far = (point.spread_bp for point in curve.points)
    assert 3 * far - 2 * near == pytest.approx(-1e4 * rate, abs=1e-3)
    assert curve.long_spread_bp is None


def test_no_long_limit_and_an_explosion_are_said():
    curve = debenture.credit_curve(firm("wong-hodges", {H + "signal.decay": 0}), [1])
    assert curve.long_spread_bp is None
    assert "no long limit" in curve.notes[0]
    wild = surprised({"reversion": 0.1, "rate_loading": -3}, rates=NO_FELLER)
    with pytest.raises(debenture.InputError, match=r"explode by \d"):
        debenture.credit_curve(wild, [30])


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({H + "hazard": -0.01}, H + "hazard"),
        ({H + "hazard": [0.01, 0.02]}, H + "times"),
        ({H + "hazard": [0.01, 0.02, 0.03], H + "times": [2, 1]}, H + "times"),
        ({H + "signal": None}, H + "signal_loading"),
        ({"default.intensity": None}, "default.intensity"),
        ({"recovery.rule": "assets"}, "recovery.rule"),
        ({"default.rule": "covenant"}, "assets.value"),
    ],
)
def test_bad_input_is_refused(changes, key):
    with pytest.raises(debenture.InputError) as refusal:
        debenture.price("wong-hodges", set=changes)
    assert refusal.value.problems[0].key == key


def test_a_bonds_volatility_comes_from_the_hazard_and_the_rate():
    law = Cir(0.01, 0.025, 0.4, 0.25 * math.sqrt(0.5))  # of the hazard, times the share lost
    intensity = {"hazard": 0.02, "drift": 0.02, "reversion": 0.4, "volatility": 0.25}
    subject = surprised(intensity, "market", 0.5, VASICEK, debt=[{"face": 1, "maturity": 5}])
    result = debenture.risk(subject)
    expected = math.hypot(law.duration(5) * law.shock_volatility, 0.02 * -math.expm1(-1.5) / 0.3)
    assert result.claims["debt"].volatility == pytest.approx(expected, rel=1e-6)
    assert not any(key.startswith("assets") for key in result.sensitivities)


def test_the_signal_follows_from_a_history_of_share_prices(tmp_path):
    days = np.datetime64("2015-01-01") + np.arange(0, 2500)
    logs = np.cumsum(np.random.default_rng(0).normal(0, 0.01, len(days)))
    rows = (f"{day},{50 * math.exp(log)!r}" for day, log in zip(days, logs.tolist(), strict=True))
    (tmp_path / "prices.csv").write_text("\n".join(["Date,Close", *rows]))
    text = example_text("wong-hodges").replace("level = 0", 'history = "prices.csv"')
    (tmp_path / "firm.toml").write_text(f"date = {days[2000]}\n{text}")
    average, kept = logs[0], math.exp(-1 / 365)
    for log in logs[1:2001]:
        average = kept * average + (1 - kept) * log
    signal = debenture.load(tmp_path / "firm.toml").default.intensity.signal
    assert (signal.level, signal.history) == (pytest.approx(logs[2000] - average), None)
    with pytest.warns(debenture.DebentureWarning, match="longer history"):
        debenture.price(tmp_path / "firm.toml", set={H + "signal.decay": 0.1})


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"leverage.retirement": "straight-line", "assets.elasticity": 0},
        {"recovery": {"rule": "face", "rate": 0.3}, "assets.elasticity": -0.5},
    ],
)
def test_the_shareholders_barrier_beside_a_constant_hazard(changes):
    """The transform chooses the barrier and the coupon, and the grid values them."""
    subject = firm("perrakis-zhong", changes | {H + "hazard": 0.03})
    result = debenture.price(subject)
    bond = result.claims["bond"]
    assert agree(bond.yield_, bond.spread_bp_error / 1e4, bond.coupon)
    query = Resolution(subject, Settings()).query

    def equity(cushion):
        near = query.with_assets(value=query.firm.barrier() * (1 + cushion))
        valuation = FiniteDifference().value(near, Settings(Tolerance(0.01)))
        return equity_and_tax_shield(near, valuation)[0].value / cushion / query.firm.barrier()

    slopes = [equity(cushion) for cushion in (0.004, 0.008, 0.012)]
    assert 3 * slopes[0] - 3 * slopes[1] + slopes[2] == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize(("maturity", "face"), [(None, 95), (5, 70), (5, 99.9)])
def test_a_plain_covenant_with_a_hazard_by_formula_and_on_the_grid(maturity, face):
    default = {"rule": "covenant", "intensity": {"hazard": 0.02, "drift": 0.003}}
    subject = one_bond(face, maturity, default=default, recovery={"rule": "face", "rate": 0.4})
    curve = debenture.credit_curve(subject, [0.5, 2, 5], verify=True)
    assert (curve.engine, curve.verification.engine) == ("transform", "finite-difference")
    assert curve.verification.agrees
    assert max(point.cds_bp_error / point.cds_bp for point in curve.points) < 1e-6


@pytest.mark.slow
def test_a_firm_with_only_contracts_prints_them(tmp_path, capsys):
    subject = surprised({"hazard": 0.02}, contract=[{"name": "5y", "kind": "cds", "maturity": 5}])
    debenture.save(subject, tmp_path / "firm.toml")
    assert main(["price", str(tmp_path / "firm.toml"), "--tolerance", "1bp"]) == 0
    assert "120.000" in capsys.readouterr().out
    assert debenture.risk(subject, verify=True).complete


JUMPS = {"assets.jumps": {"intensity": 0.5, "mean": -1, "volatility": 0.3}}
STANDING = {"debt": [{"face": 60}], "default.rule": "maturity"}


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({}, 60),
        (JUMPS, None),
        ({"default.barrier_uncertainty": 0.5}, None),
        (JUMPS | {"default.grace_period": 1}, 60),
        (JUMPS | {"default.rule": "maturity"}, 60),
        (JUMPS | STANDING, None),
        (STANDING | {"assets.value": 50}, None),
    ],
)
def test_there_is_no_short_limit_where_the_assets_can_fail_at_once(changes, limit):
    keys = {H + "hazard": 0.01, "recovery.rule": "face", "recovery.rate": 0.4}
    assert short_spread_bp(resolve(firm("black-cox", keys | changes)).firm) == pytest.approx(limit)


@pytest.mark.parametrize("question", [debenture.price, debenture.risk])
def test_a_hazard_alone_has_nothing_to_price(question):
    with pytest.raises(debenture.InputError, match="nothing to price"):
        question(surprised({"hazard": 0.01}))


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({H + "counterparties": [{"hazard": 0.01, "jump": 4}]}, "counterparties.1.jump = 4"),
        ({H + "hazard": 1}, "hazard = 1 is 100% a year"),
        ({"rates.rate": 0.75}, "rates.rate = 0.75"),
        ({"rates.curve": [[1, 0.2], [5, 0.6]]}, "rates.curve.zero_rates = 0.6"),
    ],
)
def test_a_percentage_without_its_sign_is_warned_of(changes, key):
    with pytest.warns(debenture.DebentureWarning, match=key):
        debenture.credit_curve(surprised({"hazard": 0.01}), [1], set=changes)
