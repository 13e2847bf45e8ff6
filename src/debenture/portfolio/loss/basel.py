"""Basel's IRB formula for corporate exposures (Basel Framework, CRE31 and CRE32)."""

import numpy as np
from scipy.special import ndtr, ndtri

from debenture.numerics.arrays import Floats, Numbers

PD_FLOOR = 0.0005


def corporate_correlation(probability: Numbers) -> Floats:
    """From 24% for the safest firm to 12% for the riskiest, by the one-year probability."""
    risky = np.expm1(-50 * np.asarray(probability, dtype=float)) / np.expm1(-50)
    return np.asarray(0.24 - 0.12 * risky)


def irb_capital(probability: Numbers, lgd: Numbers, maturity: Numbers = 2.5) -> Floats:
    """K, for a unit of exposure. The risk weight is 12.5 K.

    The one-year probability is floored, and the maturity is kept from 1 to 5 years. A firm in
    default needs none, as all of its loss is expected.
    """
    p = np.maximum(probability, PD_FLOOR)
    correlation = corporate_correlation(p)
    stressed = ndtr((ndtri(p) + np.sqrt(correlation) * ndtri(0.999)) / np.sqrt(1 - correlation))
    slope = (0.11852 - 0.05478 * np.log(p)) ** 2
    adjustment = (1 + (np.clip(maturity, 1, 5) - 2.5) * slope) / (1 - 1.5 * slope)
    return np.asarray(lgd * (stressed - p) * adjustment)
