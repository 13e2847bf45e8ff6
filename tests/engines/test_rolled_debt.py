"""Rolled-over debt, and the barrier that the shareholders choose."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.stats import norm

import debenture
from benchmarks import perrakis_zhong_tables as tables
from benchmarks import published
from benchmarks.whittaker import Assets, Leland
from debenture import InputError
from debenture.engines.transform.endogenous import gain_from_defaulting_sooner, keeps_equity
from debenture.pricing.resolve import resolve
from tests.helpers import VASICEK, agree, firm, quietly

RATE, PAYOUT, VOLATILITY, TAX, COST = 0.08, 0.06, 0.2, 0.35, 0.5
ELASTICITIES = [-1, -0.5, 0, 0.5, 1]
KEYS = {
    "elasticity": "assets.elasticity",
    "assets": "assets.value",
    "volatility": "assets.volatility",
    "payout": "assets.payout",
    "jumps": "assets.jumps",
    "face": "debt.bond.face",
    "coupon": "debt.bond.coupon",
    "maturity": "debt.bond.maturity",
    "leverage": "debt.bond.market_leverage",
    "retirement": "leverage.retirement",
    "tax_shield": "leverage.tax_shield",
    "monitoring": "default.monitoring",
}
LOGNORMAL = {"intensity": 0.3, "mean": -0.1, "volatility": 0.2}
KOU = {
    "intensity": 0.5,
    "law": "double-exponential",
    "up_probability": 0.3,
    "up_mean": 0.1,
    "down_mean": 0.2,
}


def base(barrier=None, **inputs):
    changes = {"assets.reference_value": 100}
    if barrier is not None:
        changes["default"] = {"rule": "covenant", "barrier": barrier}
    return firm("perrakis-zhong", changes | {KEYS.get(k, k): v for k, v in inputs.items()})


def priced(barrier=None, **inputs):
    return debenture.price(base(barrier, **inputs), engine="transform")


def equity(barrier, **inputs):
    return quietly(priced, barrier, **inputs).claims["equity"]


def holds(claim, exact, rounding=1e-12):
    return abs(claim.value - exact) <= claim.error + rounding


def power(rate):
    return float(Assets(0).power(rate))


class TestClosedForms:
    @pytest.mark.parametrize("maturity", [None, 0.25, 5])
    def test_leland_1994(self, maturity):
        speed = 1 / maturity if maturity else 0.0
        x, y, safe = power(RATE), power(RATE + speed), (4.5 + 50 * speed) / (RATE + speed)
        barrier = (safe * y - TAX * 4.5 / RATE * x) / (1 + COST * x + (1 - COST) * y)
        debt = safe + ((1 - COST) * barrier - safe) * (barrier / 100) ** y
        shield, costs = (
            TAX * 4.5 / RATE * (1 - (barrier / 100) ** x),
            COST * barrier * (barrier / 100) ** x,
        )
        result = priced(elasticity=0, coupon=0.09, maturity=maturity)
        assert abs(result.barrier - barrier) <= result.barrier_error < 1e-9
        exact = {"bond": debt, "tax_shield": shield, "default_costs": costs}
        for name, value in (exact | {"equity": 100 + shield - costs - debt}).items():
            assert holds(result.claims[name], value)

    @pytest.mark.parametrize(
        ("term", "coupon", "tax_shield"),
        [(0.5, 4, "always"), (5, 4, "always"), (20, 4.5, "always"), (10, 5, "covered")],
    )
    def test_leland_and_toft_1996(self, term, coupon, tax_shield):
        a = (RATE - PAYOUT) / VOLATILITY**2 - 0.5
        x, spread, zero = power(RATE), VOLATILITY * math.sqrt(term), math.exp(-RATE * term)
        z, safe = x - a, coupon / RATE
        common = z - a - 2 * z * norm.cdf(z * spread) - 2 / spread * norm.pdf(z * spread)
        first = common + 2 * zero * (a * norm.cdf(a * spread) + norm.pdf(a * spread) / spread)
        second = common + (1 - 2 * norm.cdf(z * spread)) / (z * spread**2)
        top = (safe - 50) * first / (RATE * term) - safe * second
        bottom = 1 + COST * x - (1 - COST) * second
        barrier = (top - TAX * safe * x) / bottom
        if tax_shield == "covered":
            level = coupon / PAYOUT
            barrier = brentq(
                lambda k: k * bottom + TAX * safe * x * (k / level) ** (z - a) - top, 1, level
            )

        def bond(t):
            gap, s = math.log(100 / barrier), VOLATILITY * math.sqrt(t)
            chance, cash = (
                sum(math.exp((k - a) * gap) * norm.cdf(-gap / s - k * s) for k in (root, -root))
                for root in (a, z)
            )
            repaid = math.exp(-RATE * t) * (50 - safe) * (1 - chance)
            return safe + repaid + ((1 - COST) * barrier - safe) * cash

        result = priced(
            elasticity=0,
            coupon=coupon / 50,
            maturity=term,
            retirement="straight-line",
            tax_shield=tax_shield,
        )
        assert abs(result.barrier - barrier) <= result.barrier_error < 1e-7
        assert holds(result.claims["bond"], quad(bond, 0, term, epsabs=1e-12)[0] / term)

    @pytest.mark.slow
    @pytest.mark.parametrize("maturity", [None, 5])
    def test_chen_and_kou_2009_under_double_exponential_jumps(self, maturity):
        speed = 1 / maturity if maturity else 0.0
        drift = RATE - PAYOUT - VOLATILITY**2 / 2 - 0.5 * (0.3 / 0.9 + 0.7 / 1.2 - 1)

        def slopes(rate):
            def exponent(x):
                jumps = 0.5 * (0.3 / (1 + 0.1 * x) + 0.7 / (1 - 0.2 * x) - 1)
                return (VOLATILITY * x) ** 2 / 2 - drift * x + jumps - rate

            near, far = brentq(exponent, 0, 5 - 1e-9), brentq(exponent, 5 + 1e-9, 100)
            return near * far / 5, (near + 1) * (far + 1) / 6

        (own, own_assets), (fast, fast_assets) = slopes(RATE), slopes(RATE + speed)
        owed = (4.5 + 50 * speed) / (RATE + speed) * fast - TAX * 4.5 / RATE * own
        barrier = owed / (COST * own_assets + (1 - COST) * fast_assets)
        result = priced(elasticity=0, coupon=0.09, maturity=maturity, jumps=KOU)
        assert abs(result.barrier - barrier) <= result.barrier_error < 1e-3


class TestAtPar:
    @pytest.mark.parametrize("maturity", [0.1, 5])
    @pytest.mark.parametrize("elasticity", [-1, -0.4, 0, 1, 2])
    def test_the_solved_terms_are_within_their_errors(self, elasticity, maturity):
        result = priced(elasticity=elasticity, leverage=0.5, maturity=maturity)
        with mp.workdps(30):
            model = Leland(Assets(elasticity), 1 / mp.mpf(maturity))

            def excess(barrier):
                point = model.at_par(barrier)
                return point.debt_value - point.firm_value / 2

            start = mp.mpf(result.barrier)
            exact = model.at_par(mp.findroot(excess, (start, start * (1 + 1e-9))))
        bond = result.claims["bond"]
        assert abs(result.barrier - exact.barrier) <= result.barrier_error < 1e-8
        assert abs(bond.face - exact.debt_value) <= bond.face_error < 1e-8
        assert abs(bond.coupon - exact.coupon / exact.debt_value) <= bond.coupon_error < 1e-10

    def test_the_barrier_rises_with_the_elasticity_and_falls_with_the_maturity(self):
        barriers = np.array(
            [[priced(elasticity=e, maturity=m).barrier for e in ELASTICITIES] for m in (2, 5, 20)]
        )
        assert barriers[1] == pytest.approx([18.921, 32.906, 39.615, 43.276, 44.626], abs=5e-4)
        assert np.all(np.diff(barriers, axis=0) < 0)

    @pytest.mark.parametrize(("elasticity", "at_five"), [(-1, 113.54), (0, 89.35), (1, 46.82)])
    def test_spreads_are_humped_in_the_maturity(self, elasticity, at_five):
        spreads = [
            priced(elasticity=elasticity, leverage=0.5, maturity=maturity).claims["bond"].spread_bp
            for maturity in (0.1, 0.5, 1, 2, 5, 20, None)
        ]
        assert spreads[4] == pytest.approx(at_five, abs=0.005)
        assert max(spreads) > max(spreads[0], spreads[-1])

    @pytest.mark.parametrize(("elasticity", "spread"), [(-1, 191.18), (0, 192.98)])
    def test_a_lower_elasticity_does_not_always_widen_the_spread(self, elasticity, spread):
        bond = priced(elasticity=elasticity, leverage=0.6).claims["bond"]
        assert bond.spread_bp == pytest.approx(spread, abs=0.005)

    @pytest.mark.parametrize(
        ("elasticity", "capacity"),
        list(zip(ELASTICITIES, [98.34, 92.54, 86.74, 81.02, 76.07], strict=True)),
    )
    def test_debt_sells_up_to_the_capacity_and_no_further(self, elasticity, capacity):
        assert holds(
            priced(elasticity=elasticity, face=capacity - 0.01).claims["bond"], capacity - 0.01
        )
        with pytest.raises(InputError, match=r"debt.bond.coupon.*capacity"):
            priced(elasticity=elasticity, face=capacity + 0.01)

    def test_of_two_coupons_that_sell_at_par_the_lower_is_taken(self):
        dear = priced(leverage=0.95).claims["bond"]
        assert priced(face=dear.face).claims["bond"].coupon < dear.coupon / 2

    def test_straight_line_debt_sells_its_new_bond_at_par(self):
        result = priced(face=87.7413, maturity=10, retirement="straight-line")
        bond = result.claims["bond"]
        found = [bond.coupon * bond.face, result.barrier, bond.value]
        assert found == pytest.approx([9.56952, 49.3373, 87.7620], abs=1e-4)

    @pytest.mark.parametrize("seniority", [1, 2])
    def test_several_debts_each_get_their_share_of_the_firm(self, seniority):
        debts = [
            {"name": "long", "market_leverage": 0.45, "maturity": 5},
            {"name": "short", "market_leverage": 0.3, "maturity": 1, "seniority": seniority},
        ]
        claims = priced(debt=debts).claims
        whole = sum(claims[name].value for name in ("long", "short", "equity"))
        for debt in debts:
            assert holds(claims[debt["name"]], claims[debt["name"]].face)
            assert holds(claims[debt["name"]], debt["market_leverage"] * whole)


class TestTheShareholdersChoice:
    @pytest.mark.slow
    @pytest.mark.parametrize(
        "inputs",
        [
            {"elasticity": -1},
            {"elasticity": 2, "maturity": None},
            {"elasticity": -0.5, "retirement": "straight-line", "tax_shield": "covered"},
            {"elasticity": 0, "jumps": LOGNORMAL, "tax_shield": "covered"},
            {"elasticity": -1, "jumps": KOU},
        ],
        ids=range(5),
    )
    def test_no_other_barrier_serves_them_better(self, inputs):
        inputs = inputs | {"face": 60, "coupon": 0.1}
        result = priced(**inputs)
        barrier, best = result.barrier, result.claims["equity"]
        for assets in (1.001, 1.05, 1.5):
            assert equity(barrier, assets=assets * barrier, **inputs).value > 0
        for higher in (1.03, 1.3):
            assert equity(higher * barrier, **inputs).value < best.value - best.error
        # To hold on for longer, they would have to keep equity that is worth less than nothing.
        late = equity(0.98 * barrier, assets=0.99 * barrier, **inputs)
        assert late.value < -late.error

    @pytest.mark.slow
    def test_at_dated_checks_they_default_just_where_going_on_is_worthless(self):
        inputs = {"elasticity": 0, "jumps": LOGNORMAL, "coupon": 0.09, "monitoring": 4}
        barrier = priced(**inputs).barrier
        near, far = (
            equity(barrier, assets=barrier * (1 + x), **inputs).value for x in (1e-4, 2e-4)
        )
        assert near > 0
        assert far == pytest.approx(2 * near, rel=0.02)

    @pytest.mark.parametrize(("maturity", "edge"), [(5, 0.29214295), (20, 0.42842786)])
    def test_light_debt_has_its_barrier_at_zero(self, maturity, edge):
        light = priced(leverage=edge - 1e-6, maturity=maturity)
        assert light.barrier == 0
        assert "barrier is at zero" in light.notes[0]
        assert light.claims["bond"].default_probability > 0.01
        assert 0 < priced(leverage=edge + 1e-6, maturity=maturity).barrier < 1e-3

    def test_the_barrier_leaves_zero_with_no_gap(self):
        leverages = 0.428427857 + np.linspace(-1, 1, 15) * 1e-8
        barriers = [priced(leverage=leverage, maturity=20).barrier for leverage in leverages]
        assert barriers == sorted(barriers)
        assert barriers[0] == 0 < barriers[-1] < 2e-6

    def test_a_tiny_barrier_is_found(self):
        result = priced(elasticity=-0.5, leverage=0.015)
        exact = Leland(Assets(-0.5), 0.2).at_par(result.barrier)
        assert result.barrier == pytest.approx(0.01, abs=0.001)
        assert float(exact.debt_value / exact.firm_value) == pytest.approx(0.015, rel=1e-9)

    @pytest.mark.parametrize("face", [0.05, 5])
    def test_where_the_assets_barely_move_the_barrier_is_the_cost_of_the_coupons(self, face):
        result = priced(elasticity=2, face=face, coupon=0.06, maturity=None)
        assert result.barrier == pytest.approx((1 - TAX) * 0.06 * face / RATE, rel=1e-5)

    def test_of_two_roots_and_zero_the_lowest_is_taken(self):
        inputs = {"elasticity": -1.5, "maturity": 1, "face": 42.2931, "coupon": 3.54314 / 42.2931}
        result = priced(**inputs)
        values = [result.claims["equity"].value, *(equity(k, **inputs).value for k in (2, 14.005))]
        assert result.barrier == 0
        assert values == pytest.approx([71.29, 71.12, 69.89], abs=0.005)

    def test_a_barrier_at_zero_is_passed_over_if_equity_turns_negative_further_up(self):
        inputs = {"elasticity": -2, "maturity": 1, "face": 90, "coupon": 0.1}
        barrier = priced(**inputs).barrier
        values = [equity(1e-9, assets=assets, **inputs).value for assets in (1, 20, 40, 60)]
        assert min(values) < 0
        assert equity(barrier, assets=1.01 * barrier, **inputs).value > 0

    def test_a_barrier_that_they_would_leave_once_the_debt_is_sold_is_warned_of(self):
        inputs = {"elasticity": -1.5, "volatility": 0.6, "payout": 0.15, "maturity": 0.25}
        with pytest.warns(debenture.DebentureWarning, match="better with a barrier of 0,"):
            result = priced(leverage=0.6, **inputs)
        bond = result.claims["bond"]
        after = equity(None, face=bond.face, coupon=bond.coupon, **inputs)
        assert after.value > result.claims["equity"].value + 1

    def test_the_engines_own_checks_catch_a_wrong_barrier(self):
        query, best = resolve(base(elasticity=0, coupon=0.09)), priced(elasticity=0, coupon=0.09)
        assert keeps_equity(query.with_barrier(best.barrier))
        assert not keeps_equity(query.with_barrier(0.98 * best.barrier))
        assert gain_from_defaulting_sooner(query.with_barrier(best.barrier)) == 0
        perpetual = resolve(base(elasticity=0, coupon=0.09, maturity=None))
        assert gain_from_defaulting_sooner(perpetual.with_barrier(5)) > 0

    def test_the_barrier_does_not_depend_on_todays_assets(self):
        near, far = (priced(coupon=0.1, assets=assets) for assets in (30, 1000))
        assert agree(near.barrier, near.barrier_error, far.barrier, far.barrier_error)


@pytest.mark.slow
@pytest.mark.parametrize("coupon", [0.05, 0.09, 0.15])  # covered from 42, 75 and 125
@pytest.mark.parametrize("elasticity", [-3, -1, 0, 1])
def test_the_covered_tax_shield_against_its_differential_equation(elasticity, coupon):
    assets, level = Assets(elasticity), max(50 * coupon / PAYOUT, 50.0)

    def slopes(x, state):
        u = math.exp(-2 * elasticity * x) / VOLATILITY**2
        return state[1], (1 - 2 * (RATE - PAYOUT) * u) * state[1] + 2 * RATE * u * state[0]

    span = (math.log(0.5), 1.0)
    rising = solve_ivp(
        slopes, span, [0, 1], "DOP853", dense_output=True, rtol=1e-13, atol=1e-14
    ).sol
    (height, slope), eta = rising(math.log(level / 100)), float(assets.slope(RATE, level))
    scale = eta / RATE / (slope + eta * height)
    annuity = scale * rising(0.0)[0]
    if level < 100:
        annuity = 1 / RATE - scale * slope / eta * float(assets.touch(RATE, level))
    inputs = {"elasticity": elasticity, "coupon": coupon, "tax_shield": "covered"}
    exact = TAX * 50 * coupon * annuity
    assert holds(priced(50, **inputs).claims["tax_shield"], exact, rounding=1e-10)
    rare_jumps = LOGNORMAL | {"intensity": 1e-12}
    assert holds(priced(50, jumps=rare_jumps, **inputs).claims["tax_shield"], exact)


class TestTheCashFlowBarrier:
    @pytest.mark.parametrize(
        "size", [{"face": 0.1}, {"face": 30}, {"face": 49.9}, {"leverage": 0.6}], ids=str
    )
    def test_the_payout_there_just_covers_the_par_coupon(self, size):
        result = priced("cash-flow", **size)
        bond = result.claims["bond"]
        assert PAYOUT * result.barrier == pytest.approx(bond.coupon * bond.face, rel=1e-13)
        assert holds(bond, bond.face)
        if "leverage" in size:
            assert holds(bond, 0.6 * (bond.value + result.claims["equity"].value))

    def test_no_coupon_sells_as_much_as_default_today_would_recover(self):
        model = Leland(Assets(-1), 0.2)
        assert max(model.debt(k, PAYOUT * k, 50, 0.2) for k in np.linspace(1, 99.99, 30)) < 50
        with pytest.raises(InputError, match=r"lower its face.*raises the cash-flow barrier"):
            priced("cash-flow")


@pytest.mark.slow
@pytest.mark.parametrize("intensity", [0, 0.1, None])
def test_real_world_jumps_change_only_the_probabilities(intensity):
    jumps = KOU if intensity is None else KOU | {"real_world_intensity": intensity}
    chosen = base(elasticity=0, jumps=jumps)
    neutral, real = debenture.price(chosen), debenture.price(chosen, real_world=True)
    assert (real.barrier, real.claims["equity"]) == (neutral.barrier, neutral.claims["equity"])
    # A plain bond under lognormal assets has formulas of its own.
    plain = base(
        real.barrier,
        elasticity=0,
        payout=PAYOUT - 0.04,
        jumps=KOU if intensity is None else KOU | {"intensity": intensity},
        debt=[{"face": 30, "maturity": 10}],
        **{"leverage.policy": "fixed"},
    )
    curve, bond = debenture.credit_curve(plain, [5]), real.claims["bond"]
    (point,) = curve.points
    assert curve.paths == 0
    assert agree(
        bond.default_probability,
        bond.default_probability_error,
        point.default_probability,
        point.default_probability_error,
    )


FIRMS = st.fixed_dictionaries(
    {
        "elasticity": st.floats(-6, 2),
        "volatility": st.floats(0.08, 0.6),
        "payout": st.floats(0.01, 0.14),
        "face": st.floats(5, 60),
        "coupon": st.floats(0.04, 0.1),
        "maturity": st.none() | st.floats(2, 30),
        "retirement": st.sampled_from(["exponential", "straight-line"]),
        "tax_shield": st.sampled_from(["always", "covered"]),
    }
)


@settings(max_examples=30)
@given(FIRMS, st.floats(0.001, 3))
def test_equity_is_never_negative_above_the_chosen_barrier(inputs, cushion):
    barrier = quietly(priced, assets=1000, **inputs).barrier
    left = equity(None, assets=barrier + cushion * inputs["face"], **inputs)
    assert left.value >= -left.error


@settings(max_examples=30)
@given(FIRMS, st.floats(1, 95))
def test_the_equity_and_the_debt_are_worth_the_cash_that_they_get(inputs, barrier):
    """The equity is found as a remainder, so it is held here against its own cash flows."""
    inputs |= {"retirement": "exponential", "tax_shield": "always", "recovery.debt": 0.05}
    claims, face, step = quietly(priced, barrier, **inputs).claims, inputs["face"], 0.01
    speed, debt = 1 / (inputs["maturity"] or math.inf), claims["bond"].value
    flows = {
        "bond": face * inputs["coupon"] + speed * (face - debt),
        "equity": 100 * inputs["payout"]
        - (1 - TAX) * face * inputs["coupon"]
        - speed * (face - debt),
    }
    down, up = (quietly(priced, barrier, assets=100 + s, **inputs).claims for s in (-step, step))
    for name, flow in flows.items():
        low, here, high = down[name].value, claims[name].value, up[name].value
        gain = (RATE - inputs["payout"]) * 100 * (high - low) / (2 * step)
        gain += (100 * inputs["volatility"] / step) ** 2 / 2 * (high - 2 * here + low)
        assert gain + flow == pytest.approx(RATE * here, abs=2e-4)


@settings(max_examples=30)
@given(FIRMS, st.floats(0.1, 0.9))
def test_a_debt_split_in_two_is_worth_the_same_whoever_is_senior(inputs, share):
    whole = quietly(priced, assets=1000, **inputs)
    terms = {key: value for key in ("coupon", "maturity") if (value := inputs.pop(key))}
    face = inputs.pop("face")
    debts = [
        {"name": "senior", "face": share * face} | terms,
        {"name": "junior", "face": (1 - share) * face, "seniority": 2} | terms,
    ]
    split = quietly(priced, assets=1000, debt=debts, **inputs)
    senior, junior = split.claims["senior"], split.claims["junior"]
    assert agree(split.barrier, split.barrier_error, whole.barrier, whole.barrier_error)
    assert holds(whole.claims["bond"], senior.value + junior.value, senior.error + junior.error)
    assert senior.value / share >= junior.value / (1 - share) - 1e-7


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"elasticity": -50}, "assets.elasticity"),
        ({"assets.reference_value": 0}, "assets.reference_value"),
        ({"retirement": "linear"}, "leverage.retirement.*straight-line"),
        ({"leverage": 1.0}, "market_leverage"),
        ({"rates": VASICEK}, "default.rule.*rates move"),
        ({"leverage.policy": "fixed"}, "default.rule.*runs off"),
        ({"rates.rate": 0}, "rates.rate.*discounted"),
        ({"maturity": None, "coupon": 0}, "debt.bond.coupon.*pays nothing"),
        ({"debt.bond.coupons_from": "assets"}, "coupons_from.*assets.payout"),
        ({"payout": 0, "tax_shield": "covered"}, "leverage.tax_shield.*assets.payout"),
        ({"payout": 0, "barrier": "cash-flow"}, "default.barrier.*assets.payout"),
        ({"coupon": 0, "barrier": "cash-flow"}, "default.barrier.*no debt has a coupon"),
        ({"coupon": 0.13, "barrier": "cash-flow"}, "assets.value.*108.3.*its coupon"),
        ({"face": 300, "coupon": 0.1}, "assets.value.*under its barrier"),
        ({"jumps": LOGNORMAL | {"real_world_intensity": -1}}, "real_world_intensity"),
    ],
    ids=range(15),
)
def test_what_has_no_meaning_is_refused(inputs, words):
    with pytest.raises(InputError, match=words):
        priced(**inputs)


@pytest.mark.slow
@pytest.mark.skipif(not tables.TABLES.exists(), reason="the recomputed tables are not here")
def test_table_1_and_a_row_of_each_kind_from_tables_4_and_5():
    rows = [
        row
        for row in published.read(tables.TABLES)
        if row["table"] == "1"
        or (row["table"] == "4" and row["avg_maturity"] == "5" and row["beta"] in ("-1", "0"))
        or (row["table"] == "5" and row["jump_mean"] == "-0.1")
    ]
    cells = list(tables.cells(rows))
    assert len(cells) == 215
    assert [cell for cell in cells if cell.gap > (2e-7 if cell.row["table"] == "1" else 1e-5)] == []


@pytest.mark.slow
def test_a_cash_flow_barrier_vanishes_with_the_par_coupon_at_a_zero_rate():
    subject = debenture.Firm(
        rates={"rate": 0},
        assets={"value": 100, "volatility": 0.2, "payout": 0.05, "elasticity": -0.5},
        debt=[{"name": "bond", "face": 1, "maturity": 5, "coupon": "par"}],
        default={"rule": "covenant", "barrier": "cash-flow"},
    )
    bond = quietly(debenture.price, subject, tolerance=20).claims["bond"]
    assert holds(bond, 1) and bond.error < 5 * 20e-4
