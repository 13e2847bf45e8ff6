import numba
import numpy as np
import pytest
from scipy import special, stats

from debenture.numerics import vector_maths
from debenture.numerics.brownian import bridge_knots, bridge_normals
from debenture.numerics.random import LANES, random_normals, sobol_uniforms
from debenture.numerics.sobol import DIMENSIONS, reversed_directions


@pytest.mark.parametrize(
    ("ours", "reference", "points", "tolerance"),
    [
        (vector_maths.exp, np.exp, np.linspace(-690, 690, 9001), 1e-13),
        (vector_maths.exprel, special.exprel, np.linspace(-3, 3, 9001), 1e-13),
        (vector_maths.log, np.log, np.geomspace(1e-290, 1e290, 9000), 1e-14),
        (vector_maths.normal_cdf, special.ndtr, np.linspace(-35, 9, 9001), 1e-12),
    ],
)
def test_polynomials_match_scipy(ours, reference, points, tolerance):
    @numba.njit
    def apply(values):
        return np.array([ours(value) for value in values])

    np.testing.assert_allclose(apply(points), reference(points), rtol=tolerance)


def test_normal_quantiles_match_scipy_into_both_tails():
    @numba.njit
    def apply(values):
        vector_maths.normal_quantiles(values, np.empty_like(values), len(values))
        return values

    tail = np.geomspace(2.0**-53, 0.499, 5000)
    points = np.concatenate([tail, 1 - tail])
    np.testing.assert_allclose(apply(points.copy()), special.ndtri(points), rtol=2e-11)


@pytest.mark.slow
def test_random_normals_are_normal_and_independent():
    @numba.njit
    def blocks(keys):
        normals = np.empty((len(keys), LANES))
        for row, key in enumerate(keys):
            random_normals(key, np.empty(LANES, np.float32), normals[row])
        return normals

    normals = blocks(np.random.default_rng(0).integers(0, 2**64, 8000, dtype=np.uint64))
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-3
    assert abs((normals**4).mean() - 3) < 4 * np.sqrt(96 / normals.size)
    for moment in (normals, normals**2):
        correlations = np.corrcoef(moment.T) - np.eye(LANES)
        assert np.abs(correlations).max() < 5.5 / np.sqrt(len(normals))


def test_direction_numbers_give_scipys_points():
    sequence = stats.qmc.Sobol(DIMENSIONS, scramble=False, bits=32)
    gray_code = np.arange(2**13) ^ (np.arange(2**13) >> 1)
    reversed_points = np.zeros((2**13, DIMENSIONS), dtype=np.uint64)
    for bit in range(13):
        reversed_points[(gray_code >> bit) & 1 == 1] ^= reversed_directions()[:, bit]
    ours = sum((reversed_points >> np.uint64(b) & np.uint64(1)) / 2 ** (b + 1) for b in range(13))
    np.testing.assert_array_equal(ours, sequence.random_base2(13))


@pytest.mark.slow
def test_scrambled_points_stay_a_net():
    @numba.njit
    def points(key, directions):
        uniforms = np.empty((4, LANES))
        for block in range(4):
            sobol_uniforms(key, directions, block, np.empty(LANES, np.uint64), uniforms[block])
        return uniforms.ravel()

    first, second = (points(np.uint64(7 + d), reversed_directions()[d]) for d in range(2))
    for columns in (1, 4, 32, 1024):
        cells = (first * columns).astype(int) * 1024 + (second * (1024 // columns)).astype(int)
        assert len(set(cells)) == 1024
    assert not np.array_equal(first, points(np.uint64(8), reversed_directions()[0]))


def test_the_bridge_has_the_covariance_of_brownian_motion():
    times = np.array([0, 0.1, 0.5, 0.55, 2, 3.0])
    knots = bridge_knots(times, np.array([0, 1, 0, 1, 1, 0]), 10)
    assert list(knots["place"][:2]) == [5, 2]
    loadings = np.linalg.inv(bridge_normals(knots, np.eye(6))[:, 1:])
    pinned = times[knots["place"]]
    np.testing.assert_allclose(loadings @ loadings.T, np.minimum.outer(pinned, pinned))
