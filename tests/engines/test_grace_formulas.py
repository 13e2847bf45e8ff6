"""The exact law of default after a grace period: against tables, other methods and its limits."""

import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import debenture
from benchmarks import published
from debenture.engines.engine import Settings
from debenture.engines.transform import Transform
from debenture.model.edits import edited
from debenture.pricing.resolve import resolve
from tests.helpers import VASICEK, agree, quietly

YU = published.FOLDER / "yu-2003.csv"
CLOCKS = ("cumulative", "consecutive")
DEBTS = ("senior", "junior")

FIRM = debenture.Firm(
    rates={"rate": 0.05},
    assets={"value": 100, "volatility": 0.3, "payout": 0.02, "risk_premium": 0.04},
    debt=[
        {"name": "senior", "face": 40, "maturity": 4, "coupon": 0.06},
        {"name": "junior", "face": 30, "maturity": 4, "coupon": 0.08, "seniority": 2},
    ],
    default={"rule": "covenant"},
    recovery={"debt": 0.8},
    contract=[
        {"name": "cds", "kind": "cds", "maturity": 3, "seniority": 2},
        {"name": "long", "kind": "bond", "maturity": 6, "coupon": 0.05},
    ],
)
STANDING = {f"debt.{d}.{key}": None for d in DEBTS for key in ("maturity", "coupon")}
ROLLED = {"leverage.policy": "rolled"}


def grace(period, clock="cumulative", used=0.0):
    return {
        "default.grace_period": period,
        "default.grace_clock": clock,
        "default.grace_used": used,
    }


def growing(growth):
    return {"leverage.policy": "growing", "leverage.growth": growth}


def price(changes, engine="transform", **options):
    return quietly(debenture.price, FIRM, set=changes, engine=engine, **options)


def figures(result):
    """Each number that a firm with no grace has too, with its error."""
    found = {(name, "value"): (c.value, c.error) for name, c in result.claims.items()}
    for name in DEBTS:
        debt = result.claims[name]
        found[name, "chance"] = debt.default_probability, debt.default_probability_error
        found[name, "recovery"] = debt.expected_recovery, debt.expected_recovery_error
    for name, contract in result.contracts.items():
        found[name, "spread"] = contract.spread_bp * 1e-4, contract.spread_bp_error * 1e-4
    return found


def assert_same(result, other, rounding=1e-12):
    ours = figures(result)
    for key, theirs in figures(other).items():
        assert agree(*ours[key], *theirs, rounding), (key, ours[key], theirs)
        assert ours[key][1] < 1e-6


@pytest.mark.slow
@pytest.mark.skipif(not YU.exists(), reason="the recomputed tables are not here")
def test_every_constant_rate_row_of_yus_table():
    rows = [row for row in published.read(YU) if row["rates"] == "constant" and row["window"]]
    assert len(rows) > 250
    for row in rows:
        maturity, half = float(row["maturity"]), row["note"].split()[0]
        ranks = {"senior": 1, "junior": 2} if half in ("senior", "junior") else {"whole": 1}
        firm = debenture.Firm(
            rates={"rate": float(row["r0"])},
            assets={
                "value": 100 * len(ranks) / float(row["leverage"]),
                "volatility": float(row["sigma_v"]),
                "payout": float(row["payout"]),
            },
            debt=[
                {"name": n, "face": 100, "maturity": maturity, "coupon": 0.08162, "seniority": s}
                for n, s in ranks.items()
            ],
            leverage={"policy": "growing", "growth": float(row["growth"])},
            default={
                "rule": "covenant",
                "grace_period": float(row["window"]),
                "grace_clock": half if half in CLOCKS else "cumulative",
                "at_maturity": row["quantity"] != "liquidation_probability",
            },
        )
        bond = quietly(debenture.price, firm, engine="transform").claims[
            half if half in ranks else "whole"
        ]
        ours = {
            "default_put": bond.default_put,
            "spread_bp": bond.put_spread_bp,
            "cashflow_spread_bp": bond.spread_bp,
            "liquidation_probability": bond.default_probability,
        }[row["quantity"]]
        assert ours == pytest.approx(
            float(row["recomputed"]), abs=2 * float(row["recomputed_se"])
        ), row


def discounted_default(rate, start, drift, period, clock):
    """E[exp(−rate × τ)] in the volatility's units, from transforms that the engine does not use."""
    root = mpmath.sqrt(2 * rate + drift**2)
    if clock == "consecutive":

        def psi(z):
            return 1 + z * mpmath.sqrt(2 * mpmath.pi) * mpmath.exp(z * z / 2) * mpmath.ncdf(z)

        scale = mpmath.sqrt(period)
        return mpmath.exp(-(drift + root) * start) * psi(-drift * scale) / psi(root * scale)

    def transform(killing):  # Feynman-Kac, for the time under the barrier by an exponential date
        fall, rise = drift + root, mpmath.sqrt(2 * (rate + killing) + drift**2) - drift
        if start >= 0:
            return rise / (rise + fall) * mpmath.exp(-fall * start) / (rate + killing)
        return (1 - fall / (rise + fall) * mpmath.exp(rise * start)) / (rate + killing)

    return mpmath.invertlaplace(transform, period, method="talbot", degree=80)


def consecutive_from_under(rate, start, drift, period, left):
    def density(t):
        return -start / t * mpmath.npdf(start + drift * t, 0, mpmath.sqrt(t))

    cuts = [0, *(left * mpmath.mpf(4) ** -k for k in range(10, -1, -1))]
    returns = mpmath.quad(lambda t: density(t) * mpmath.exp(-rate * t), cuts)
    stays = mpmath.exp(-rate * left) * (1 - mpmath.quad(density, cuts))
    return stays + returns * discounted_default(rate, 0, drift, period, "consecutive")


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    ("assets", "volatility", "payout", "period", "used"),
    [
        (100, 0.3, 0.02, 1.0, 0.25),
        (100, 0.3, 0.02, 1e-6, 0.0),
        (70.01, 0.3, 0.02, 1 / 365, 0.0),
        (70, 0.8, 0.0, 12.0, 0.0),
        (100, 0.02, 0.12, 2.0, 0.0),
        (900, 0.1, 0.0, 0.5, 0.0),
        (69.9, 0.3, 0.02, 0.5, 0.0),
        (55, 0.3, 0.02, 2.0, 0.7),
        (64, 0.02, 0.0, 2.0, 0.001),
        (69, 0.3, 0.1, 1.0, 0.999),
    ],
)
def test_perpetual_debt_against_laplace_transforms(clock, assets, volatility, payout, period, used):
    firm = debenture.Firm(
        rates={"rate": 0.05},
        assets={"value": assets, "volatility": volatility, "payout": payout},
        debt=[{"name": "consol", "face": 70, "coupon": 0.05}],
        leverage={"policy": "rolled"},
        default={"rule": "covenant"},
    )
    query = resolve(edited(firm, grace(period, clock, used)))
    annuity = Transform().value(query, Settings()).legs(0).lost_annuity
    with mpmath.workdps(40):
        rate, start = mpmath.mpf(0.05), mpmath.log(mpmath.mpf(assets) / 70) / volatility
        drift = (rate - payout) / volatility - volatility / 2
        if clock == "consecutive" and start < 0:
            exact = consecutive_from_under(rate, start, drift, period, period - used)
        else:
            left = period - used * (clock == "cumulative")
            exact = discounted_default(rate, start, drift, left, clock)
    assert abs(annuity.value - exact / rate) <= annuity.error < 1e-8 * exact / rate


@pytest.mark.parametrize("period", [1e-6, 1 / 365, 1.0, 3.999])
def test_levys_arcsine_law(period):
    level = {"assets.value": 70, "assets.payout": 0.005, "default.at_maturity": False}
    debt = price(level | grace(period)).claims["senior"]
    exact = 2 / math.pi * math.acos(math.sqrt(period / 4))
    assert abs(debt.default_probability - exact) <= debt.default_probability_error < 1e-8


def simulate(assets, barrier, growth, period, used, clock, paths=40_000, steps=400):
    """FIRM with its claims at present value, by the rules in plain NumPy. A row for each figure."""
    random, step = np.random.default_rng(0), 4 / steps
    place = np.full(paths, math.log(assets / barrier))
    spent, when = np.full(paths, used), np.full(paths, 4.0)
    alive, payouts = np.ones(paths, bool), np.zeros(paths)
    for k in range(steps):
        after = place + (0.03 - 0.045) * step + 0.3 * step**0.5 * random.standard_normal(paths)
        spent += step * -(np.minimum(place, 0) + np.minimum(after, 0)) / (abs(place) + abs(after))
        if clock == "consecutive":
            touch = np.exp(np.minimum(-2 * place * after / (0.09 * step), 0))
            resets = (after > 0) | (random.random(paths) < touch)
            spent[resets] = step / 2 * (after[resets] < 0)
        payouts += (
            alive * 0.02 * step * barrier * np.exp((place + after - 0.05 * (2 * k + 1) * step) / 2)
        )
        place = np.where(alive, after, place)
        ends = alive & (spent > period)
        when[ends], alive = (k + 1) * step, alive & ~ends
    value, scale = barrier * np.exp(place - 0.05 * when), np.exp(growth * when)
    zero = math.exp(-0.2)
    level = value / (scale * zero)
    fails = ~alive | (level < 70)
    senior = np.where(fails, np.minimum(0.8 * level / 40, 1), 1)
    junior = np.where(fails, np.clip(0.8 * (level - 50) / 30, 0, 1), 1)
    surplus = scale * zero * np.where(fails, np.maximum(level - 87.5, 0), level - 70)
    dates = np.arange(1, 9) / 2
    annuity = (when[:, None] > dates - step / 2) @ np.exp(-0.05 * dates) / 2
    paid = zero * (40 * senior + 30 * junior)
    return {
        "senior": 40 * (zero * senior + 0.06 * annuity),
        "junior": 30 * (zero * junior + 0.08 * annuity),
        "later_debt": (scale - 1) * paid,
        "default_costs": value - surplus - scale * paid,
        "equity": payouts + surplus - 4.8 * annuity,
        "chance": fails,
        "put": 30 * fails * scale * (np.exp(-0.05 * when) - zero * junior),
    }


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(("assets", "barrier", "used"), [(100, 85, 0.0), (58, 62, 0.3)])
def test_a_numeric_barrier_under_growing_debt_against_simulation(clock, assets, barrier, used):
    changes = {"assets.value": assets, "default.barrier": barrier}
    changes |= {"default.debt_basis": "present-value"} | growing(0.04) | grace(0.905, clock, used)
    claims = price(changes).claims
    ours = {name: claim.value for name, claim in claims.items()}
    ours |= {"chance": claims["junior"].default_probability, "put": claims["junior"].default_put}
    for name, sample in simulate(assets, barrier, 0.04, 0.905, used, clock).items():
        assert abs(ours[name] - sample.mean()) < 4 * sample.std() / len(sample) ** 0.5, name


VARIANTS = [
    {},
    {"default.debt_cover": 0.5},
    {"default.debt_cover": 1.35},
    {"default.debt_cover": 0.7, "default.at_maturity": False},
    {"default.debt_cover": 0.7, "default.debt_basis": "present-value"},
    {"default.barrier": 45, "recovery.split": "barrier"},
    {"default.debt_cover": 0.8, "recovery.basis": "barrier", "debt.senior.frequency": "continuous"},
    {"default.debt_cover": 0.6, "recovery": {"rule": "treasury", "rate": 0.4}},
    {"default.debt_cover": 0.9, "rates.rate": 0.0, "assets.volatility": 0.05},
    {"default.debt_cover": 0.8, **STANDING},
]


@pytest.mark.parametrize("changes", [*VARIANTS, {"default.rule": "maturity"}])
def test_no_grace_and_no_growth_is_the_closed_form(changes):
    assert_same(price(changes | growing(0.0)), price(changes, "closed-form"))


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "changes", [*VARIANTS, ROLLED, ROLLED | {"leverage.retirement": "straight-line"}]
)
def test_a_vanishing_grace_is_the_plain_covenant(changes, clock):
    """The gap is in proportion to the root of the grace, which is 1e-10 here."""
    assert_same(price(changes | grace(1e-20, clock)), price(changes, "auto"), rounding=2e-8)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("period", [4, 9])
@pytest.mark.parametrize("assets", [100, 70, 50])
def test_a_grace_as_long_as_the_bond_is_merton(assets, period, clock):
    merton = price({"assets.value": assets, "default.rule": "maturity"}, "closed-form")
    assert_same(price({"assets.value": assets} | grace(period, clock)), merton)


def test_growth_moves_the_default_as_a_payout_does():
    grown = price(grace(1) | growing(0.03) | {"default.debt_cover": 0.8})
    drained = price(grace(1) | {"assets.payout": 0.05, "default.debt_cover": 0.8})
    for key, theirs in figures(drained).items():
        if key[0] not in ("equity", "default_costs"):
            assert agree(*figures(grown)[key], *theirs), key
    assert sum(claim.value for claim in grown.claims.values()) == pytest.approx(100, abs=1e-9)


@pytest.mark.parametrize("assets", [100, 70, 60])
def test_a_consecutive_clock_never_runs_out_sooner(assets):
    def chances(clock):
        changes = {"assets.value": assets, **STANDING} | grace(0.5, clock)
        curve = debenture.credit_curve(FIRM, [0.25, 0.5, 0.6, 1, 3, 30], set=changes)
        assert curve.engine == "transform"
        return np.array([point.default_probability for point in curve.points])

    cumulative, consecutive = map(chances, CLOCKS)
    assert not cumulative[:2].any()  # a maturity comes before the grace that runs out that day
    assert not consecutive[:2].any()
    assert np.all(np.diff(consecutive[1:]) > 0)
    assert np.all(consecutive[2:] < cumulative[2:])


@pytest.mark.parametrize("assets", [100, 60])
def test_used_grace_shortens_a_cumulative_clock(assets):
    start = {"assets.value": assets}
    assert_same(price(start | grace(2, used=1.25)), price(start | grace(0.75)))


@pytest.mark.parametrize("clock", CLOCKS)
def test_values_are_smooth_across_the_barrier(clock):
    under, at, above = (
        price({"assets.value": 70 + move} | grace(1, clock)).claims["junior"].value
        for move in (-1e-5, 0, 1e-5)
    )
    assert above - at == pytest.approx(at - under, rel=1e-4)


def test_real_world_probabilities_follow_the_risk_premium():
    real = price(grace(1) | {"assets.payout": 0.06}, real_world=True).claims["junior"]
    same = price(grace(1)).claims["junior"]
    assert real.default_probability == pytest.approx(same.default_probability, rel=1e-10)
    assert real.expected_recovery == pytest.approx(same.expected_recovery, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_assets_under_the_barrier_are_found_from_the_equity(clock):
    changes = grace(2, clock) | {f"debt.{name}.coupon": 0 for name in DEBTS}
    equity, lower, higher = (
        price(changes | {"assets.value": 62 + move}).claims["equity"].value
        for move in (0, -1e-3, 1e-3)
    )
    quoted = {"value": equity, "volatility": 0.3 * 62 * (higher - lower) / 2e-3 / equity}
    found = price(changes | {"assets.value": None, "assets.volatility": None, "equity": quoted})
    assert (found.assets.value, found.assets.volatility) == pytest.approx((62, 0.3), rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"rates": VASICEK}, "a rate that moves"),
        ({"default.monitoring": 4}, "checked at set dates"),
        ({"assets.elasticity": -0.5}, "CEV assets"),
        ({"assets.payout_frequency": 1}, "dividends on dates"),
        ({"debt.junior.maturity": 5}, "different maturities"),
        ({"debt.junior.coupons_from": "assets"}, "coupons paid from the assets"),
        (ROLLED | {"leverage.tax_shield": "covered"}, "needs cover"),
    ],
)
def test_what_has_no_formula_is_declined(changes, reason):
    with pytest.raises(debenture.InputError, match=reason):
        price(changes | grace(1))


def test_a_price_does_not_load_the_compiler():
    script = (
        "import sys, debenture; debenture.price('yu', set={'rates': {'rate': 0.08}, "
        "'assets.rate_correlation': 0}); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
