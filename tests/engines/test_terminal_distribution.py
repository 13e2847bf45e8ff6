import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import ndtr

import debenture
from debenture import InputError, Jumps
from debenture.engines.closed_form import ClosedForm
from debenture.model.edits import edited
from debenture.numerics.bessel import log_scaled_bessel
from debenture.pricing import legs
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.resolve import resolve
from tests.helpers import VASICEK, disagreements, one_bond, quietly

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LOGNORMAL = {"intensity": 0.4, "mean": -0.1, "volatility": 0.25}
TWO_POINT = {
    "intensity": 0.5,
    "law": "discrete",
    "sizes": [-0.25, 0.15],
    "probabilities": [0.5] * 2,
}
KOU = {
    "intensity": 0.8,
    "law": "double-exponential",
    "up_probability": 0.3,
    "up_mean": 0.1,
    "down_mean": 0.25,
}
ONLY_DOWN = KOU | {"up_probability": 0}
RATE = 0.05


def cev(elasticity, face=70, term=5, volatility=0.25, jumps=None, payout=0.0, **parts):
    assets = {"elasticity": elasticity, "payout": payout}
    if jumps:
        assets["jumps"] = {"moves_volatility": False} | jumps
    return one_bond(face, term, rate=RATE, volatility=volatility, assets=assets, **parts)


def valued(firm):
    query = resolve(firm)
    assert ClosedForm().obstacle(query) is None
    return ClosedForm().value(query, None)


def exact_tails(elasticity, face, term, volatility, drift):
    """P(V < face) and E[V / face; V < face], as Poisson mixtures of gamma tails (Schroder)."""
    beta, growth = mp.mpf(elasticity), mp.mpf(drift) * term
    clock = mp.expm1(2 * beta * growth) / (2 * beta * growth) if drift else 1
    forward, order = 100 * mp.exp(growth) / face, 1 / abs(2 * beta)
    start = 1 / (2 * beta**2 * mp.mpf(volatility) ** 2 * term * clock)
    level = start * forward ** (2 * beta)

    def above(x, shape, mean):
        tail, chance = mp.gammainc(shape, x, regularized=True), mp.exp(-mean)
        step, total = mp.exp(shape * mp.log(x) - x - mp.loggamma(shape + 1)), 0
        for count in itertools.count(1):
            total += chance * tail
            if count > mean and chance < total * 1e-40:
                break
            tail, step, chance = tail + step, step * x / (shape + count), chance * mean / count
        return total

    if beta < 0:
        return above(start, order, level), forward * (1 - above(level, order + 1, start))
    return above(level, order + 1, start), forward * (1 - above(start, order, level))


def check_tails(firm, probability, mean, rounding=0.0):
    bond = valued(firm).legs(0)
    for found, exact in [(bond.default_probability, probability), (bond.recovered_fraction, mean)]:
        assert abs(found.value - exact) <= found.error + rounding
        assert found.error < 1e-9


@pytest.mark.parametrize("order", [1 / 12, 0.5, 7.3, 49.0, 51.0, 800.0])
def test_the_bessel_function_in_each_of_its_ranges(order):
    logs = np.array([-900, -30, -4.7, -4.5, 0, 2.5, 3.9, 3.92, 6, 8.0])
    with mp.workdps(30):
        exact = [float(mp.log(mp.besseli(order, mp.exp(x))) - mp.exp(x)) for x in logs]
    assert log_scaled_bessel(order, logs) == pytest.approx(exact, rel=1e-14, abs=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("elasticity", [-6, -2, -1, -0.5, -0.1, 0.1, 0.5, 1, 2])
@pytest.mark.parametrize("payout", [0.0, RATE, 0.12])
def test_against_the_noncentral_chi_square_at_high_precision(elasticity, payout):
    for face, term, volatility in [(70, 5, 0.25), (130, 1, 0.3), (60, 20, 0.9)]:
        with mp.workdps(60):
            exact = exact_tails(elasticity, face, term, volatility, RATE - payout)
        check_tails(cev(elasticity, face, term, volatility, payout=payout), *exact, rounding=1e-45)


@pytest.mark.parametrize(
    ("elasticity", "face", "volatility"),
    [(-3, 20, 0.02), (-0.5, 5, 0.1), (-0.1, 10, 0.15), (1, 30, 0.2), (2, 40, 0.15)],
)
def test_a_remote_default_keeps_its_digits(elasticity, face, volatility):
    with mp.workdps(150):
        exact, _ = exact_tails(elasticity, face, 1, volatility, RATE)
    found = valued(cev(elasticity, face, 1, volatility)).legs(0).default_probability
    assert 0 < exact < 1e-25
    assert abs(found.value - exact) <= found.error < 1e-8 * exact


@pytest.mark.parametrize("jumps", [None, LOGNORMAL, TWO_POINT, KOU])
def test_the_elasticity_passes_smoothly_through_zero(jumps):
    def loss(elasticity):
        return valued(cev(elasticity, jumps=jumps)).legs(0).lost_principal.value

    centre, slope = loss(0), (loss(1e-4) - loss(-1e-4)) / 2e-4
    # Under KOU a default mostly comes from the jumps, and an Euler simulation gives +0.0154.
    assert np.sign(slope) == (1 if jumps is KOU else -1)
    for elasticity in (1e-6, -1e-6, 1e-9, -1e-13, 1e-19, -1e-300):
        assert loss(elasticity) == pytest.approx(centre + slope * elasticity, abs=1e-13)


def test_constant_absolute_volatility_is_a_brownian_motion_absorbed_at_zero():
    deviation = 60 * math.sqrt(5)
    exact = ndtr((70 - 100) / deviation) + ndtr((-70 - 100) / deviation)
    found = valued(cev(-1, volatility=0.6, payout=RATE)).legs(0).default_probability
    assert found.value == pytest.approx(exact, abs=1e-13)


def test_the_mean_falls_short_of_the_forward_with_a_positive_elasticity():
    """With an elasticity of 1 the assets are the reciprocal of a Bessel process in space."""
    firm = cev(1, volatility=0.6, default={"at_maturity": False})
    variance = 0.6**2 * math.expm1(2 * RATE * 5) / (2 * RATE)
    mean = 100 * (2 * ndtr(variance**-0.5) - 1)
    found = valued(firm).residuals.shareholders.value
    assert found == pytest.approx(mean - 70 * math.exp(-RATE * 5), abs=1e-10)


@pytest.mark.parametrize("elasticity", [0.5, 1, 2])
def test_two_point_jumps_against_the_inverted_characteristic_function(elasticity):
    """Proposition 1: given the jumps, a power of the assets is a noncentral chi-square."""
    term, drift = 2, RATE + JumpLaw.of(Jumps(**TWO_POINT)).drift
    variance = 0.25**2 * math.expm1(2 * elasticity * drift * term) / (2 * elasticity * drift)
    start, degrees = 1 / (elasticity**2 * variance), 2 + 1 / elasticity
    down, up = np.meshgrid(np.arange(14), np.arange(14))
    chances = stats.poisson.pmf(down, 0.5) * stats.poisson.pmf(up, 0.5)
    forwards = 100 / 70 * np.exp(drift * term - 0.25 * down + 0.15 * up)
    levels = start * forwards ** (2 * elasticity)

    def characteristic(w):
        return np.exp(1j * w * start / (1 - 2j * w)) / (1 - 2j * w) ** (degrees / 2)

    def above(level):
        options = {"epsabs": 1e-11, "limit": 400}
        near = quad(
            lambda w: (characteristic(w) * np.exp(-1j * w * level)).imag / w, 0, 0.5, **options
        )
        even = quad(lambda w: characteristic(w).imag / w, 0.5, np.inf, weight="cos", wvar=level)
        odd = quad(lambda w: characteristic(w).real / w, 0.5, np.inf, weight="sin", wvar=level)
        return 0.5 + (near[0] + even[0] - odd[0]) / math.pi

    matter = (chances > 1e-10) & (levels < 3 * start + 100)
    exact = chances[matter] @ [above(level) for level in levels[matter]]
    found = valued(cev(elasticity, term=term, jumps=TWO_POINT)).legs(0).default_probability
    assert found.value == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("jumps", [LOGNORMAL, TWO_POINT, KOU, ONLY_DOWN, KOU | {"intensity": 30}])
@pytest.mark.parametrize("compensated", [True, False])
def test_lognormal_assets_with_jumps_against_a_fourier_integral(jumps, compensated):
    jumps = jumps | {"compensated": compensated or jumps["intensity"] > 1}
    law = JumpLaw.of(Jumps(**jumps))

    def below(power):
        """E[(V / face)^power; V < face], along a line left of the pole."""

        def integrand(w):
            z = power - 0.5 + 1j * w
            yearly = z * (RATE + law.drift) + 0.25**2 * z * (z - 1) / 2 + law.exponent(z)
            return (np.exp(z * math.log(100 / 70) + 2 * yearly) / (power - z)).real

        return quad(integrand, 0, 40, epsabs=1e-13, epsrel=1e-13, limit=200)[0] / math.pi

    check_tails(cev(0, term=2, jumps=jumps), below(0), below(1), rounding=1e-12)


@pytest.mark.parametrize("elasticity", [-3, -0.5, 1.5])
@pytest.mark.parametrize("jumps", [LOGNORMAL, TWO_POINT, KOU])
def test_cev_assets_with_jumps_against_the_chi_square_mixed_over_them(elasticity, jumps):
    law, term = JumpLaw.of(Jumps(**jumps)), 2
    growth = 2 * elasticity * (RATE + law.drift)
    start = growth / (elasticity**2 * 0.25**2 * math.expm1(growth * term))
    # The diffusion's tail, damped to be periodic, is moved by the jumps in Fourier space.
    logs = np.linspace(-60, 60, 2**14, endpoint=False)
    levels = np.clip(start * np.exp(-2 * elasticity * logs), 1e-100, 1e4)
    if elasticity < 0:
        below = stats.ncx2.sf(start, -1 / elasticity, levels)
    else:
        below = stats.ncx2.sf(levels, 2 + 1 / elasticity, start)
    window = ndtr(40 - np.abs(logs))
    waves = 2 * np.pi * np.fft.fftfreq(len(logs), logs[1] - logs[0])
    gap = math.log(0.7) - (RATE + law.drift) * term
    moved = np.exp(term * law.exponent(-1j * waves) + 1j * waves * (gap - logs[0]))
    exact = np.mean(np.fft.fft(below * window) * moved).real
    found = valued(cev(elasticity, term=term, jumps=jumps)).legs(0).default_probability
    assert found.value == pytest.approx(exact, abs=1e-10)


def layered(elasticity, jumps, **changes):
    debts = [
        {"name": "senior", "face": 40, "maturity": 3, "coupon": 0.06},
        {"name": "junior", "face": 35, "maturity": 3, "seniority": 2},
    ]
    contracts = [
        {"name": "cds", "kind": "cds", "maturity": 3},
        {"name": "long", "kind": "bond", "maturity": 5, "coupon": 0.04},
    ]
    firm = cev(elasticity, jumps=jumps, payout=0.03, recovery={"debt": 0.7}, contract=contracts)
    return edited(firm, {"debt": debts, "tax_rate": 0.2, **changes})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("jumps", "changes"),
    [
        (LOGNORMAL, {}),
        (KOU | {"compensated": False}, {}),
        (TWO_POINT, {"recovery": {"rule": "face", "rate": 0.4}}),
        (KOU, {"debt": [{"name": "loans", "face": 75}], "contract": None}),
    ],
)
def test_simulation_agrees_on_lognormal_assets_with_jumps(jumps, changes):
    result = quietly(debenture.price, layered(0, jumps, **changes), verify=True)
    assert (result.engine, result.verification.engine) == ("closed-form", "monte-carlo")
    assert not disagreements(result)


@pytest.mark.parametrize("elasticity", [-6, -0.7, 0])
@pytest.mark.parametrize("jumps", [None, LOGNORMAL, TWO_POINT, KOU])
def test_value_is_conserved(elasticity, jumps):
    valuation = valued(layered(elasticity, jumps))
    debts = sum(
        face * (math.exp(-3 * RATE) - valuation.legs(place).lost_principal.value)
        for place, face in enumerate([40, 35])
    )
    others = valuation.residuals.shareholders + valuation.residuals.default_costs
    assert debts + others.value == pytest.approx(100, abs=1e-10)


def test_a_real_world_curve_of_standing_debt_is_a_chi_square_at_each_point():
    changes = {"debt": [{"name": "loans", "face": 70}], "assets.risk_premium": 0.04}
    terms = [0.5, 3, 10]
    with pytest.warns(debenture.DebentureWarning, match="falls after 3 years"):
        curve = debenture.credit_curve(edited(cev(-2), changes), maturities=terms, real_world=True)
    for term, point in zip(terms, curve.points, strict=True):
        exact, _ = exact_tails(-2, 70 * math.exp(RATE * term), term, 0.25, RATE + 0.04)
        assert point.default_probability == pytest.approx(float(exact), rel=1e-10)


def test_the_reference_value_only_rescales_the_volatility():
    moved = edited(cev(-2, volatility=0.25 / 4), {"assets.reference_value": 200})
    loss, same = (valued(firm).legs(0).lost_principal.value for firm in (moved, cev(-2)))
    assert loss == pytest.approx(same, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("elasticity", [-6, -0.5, -1e-3, 1e-3, 2])
def test_extreme_firms_have_finite_values_and_small_errors(elasticity):
    for face, term, volatility, payout in itertools.product(
        [1e-3, 100, 1e5], [0.003, 100], [0.002, 3], [0, 0.9]
    ):
        valuation = valued(cev(elasticity, face, term, volatility, payout=payout))
        probability = valuation.vector[legs.PROBABILITY]
        assert all(math.isfinite(leg.value + leg.error) for leg in valuation.vector)
        assert 0 <= probability.value <= 1 + probability.error
        assert probability.error < 1e-9


@pytest.mark.parametrize(
    ("firm", "reason"),
    [
        (cev(-1, jumps=LOGNORMAL | {"moves_volatility": True}), "move the volatility"),
        (cev(-1, jumps=LOGNORMAL | {"intensity": 900, "mean": 0}), "so many jumps"),
        (cev(0, jumps=KOU | {"intensity": 900}), "so many jumps"),
        (cev(-1, default={"rule": "covenant"}), "CEV assets with a barrier"),
        (edited(cev(1), {"rates": VASICEK}), "CEV assets, when rates move"),
    ],
)
def test_what_is_left_to_other_engines(firm, reason):
    with pytest.raises(InputError, match=reason):
        debenture.price(firm, engine="closed-form")
