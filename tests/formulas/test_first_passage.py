import itertools

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from debenture.formulas.black_scholes import black_scholes
from debenture.formulas.first_passage import FirstPassage


def precise_logs(distance, mean, deviation, cushion):
    with mpmath.workdps(400):
        d, m, s, c = map(mpmath.mpf, (distance, mean, deviation, cushion))
        image = mpmath.exp(-2 * d * m / s**2) * mpmath.ncdf((c - 2 * d + m) / s)
        default = mpmath.ncdf(-(c + m) / s) + image
        return float(mpmath.log(default)), float(mpmath.log(mpmath.ncdf((c + m) / s) - image))


@pytest.mark.parametrize(
    "motion", list(itertools.product([0.01, 0.5, 3], [-2, 0, 0.4], [0.12, 0.3, 2]))
)
def test_default_and_survival_keep_their_digits_in_both_tails(motion):
    passage, distance = FirstPassage(*motion), motion[0]
    default, survival = precise_logs(*motion, distance)
    assert_allclose(passage.log_default_probability(), default, 1e-13, 1e-15)
    assert_allclose(passage.log_survival(), survival, 1e-11)
    with_test_at_maturity, _ = precise_logs(*motion, distance / 2)
    assert_allclose(
        passage.log_default_probability(distance / 2), with_test_at_maturity, 1e-13, 1e-15
    )


def test_an_infinite_distance_is_no_barrier():
    passage = FirstPassage(np.inf, np.array([-0.1, 0.0, 0.1]), 0.2)
    assert (passage.log_default_probability() == -np.inf).all()
    assert_allclose(np.exp(passage.log_default_probability(-passage.mean)), 0.5)


@pytest.mark.parametrize("mean", [-0.3, 0.0, 0.2])
@pytest.mark.parametrize("discount", [0.0, 0.25, -0.2 + 0j])
def test_the_value_of_a_hit_is_the_discounted_integral_of_its_density(mean, discount):
    def paid(time):
        density = np.exp(FirstPassage(0.4, mean * time, 0.5 * time**0.5).log_density()) / time
        return density * np.exp(-discount.real * time)

    value = FirstPassage(0.4, mean, 0.5).discounted_hit(discount)
    assert_allclose(value, quad(paid, 0, 1, epsabs=1e-13)[0], 1e-11)


def test_the_deltas_are_those_of_the_values():
    passage = FirstPassage(0.4 + np.array([-1e-6, 0, 1e-6]), -0.1, 0.3)
    for terms in (passage.default_terms(passage.distance - 0.1), passage.hit_terms(0.05)):
        values, deltas = passage.with_delta(terms)
        assert_allclose(deltas[1], (values[2] - values[0]) / 2e-6, 1e-8)


def test_black_scholes_gives_the_textbook_call_and_put():
    signs, discounted = np.array([1, -1]), np.log(100) - 0.05
    values, exposures = black_scholes(signs, np.log(100), discounted, 0.2)
    assert_allclose(values, [10.450584, 5.573526], 1e-7)
    assert_allclose(exposures / 100, [0.6368307, -0.3631693], 2e-7)
