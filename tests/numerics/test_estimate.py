import numpy as np
import pytest

from debenture.numerics.estimate import Estimate


def test_shared_noise_cancels_and_slack_does_not():
    estimate = Estimate(1.0, np.array([0.3, -0.4]), slack=0.1)
    assert estimate.error == pytest.approx(0.6)
    assert (estimate - estimate).error == pytest.approx(0.2)


def test_a_ratio_of_proportional_estimates_is_exact():
    top = Estimate(2.0, np.array([0.2, 0.1]), bias=0.05)
    assert (top / (4 * top)).value == 0.25
    assert (top / (4 * top)).error < 1e-14
    assert (top / Estimate(4.0)).error == pytest.approx(top.error / 4)


def test_a_tiny_error_does_not_underflow():
    assert Estimate(0.0, np.array([3e-200, 4e-200])).error == pytest.approx(5e-200, abs=0)


def test_agreement_is_within_twice_the_joint_error():
    assert Estimate(0.0, slack=0.3).agrees_with(Estimate(0.99, slack=0.4))
    assert not Estimate(0.0, slack=0.3).agrees_with(Estimate(1.01, slack=0.4))
