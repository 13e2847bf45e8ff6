"""The firm's assets, or the equity that they are solved from."""

from debenture.model.jumps import Jumps
from debenture.model.part import Part
from debenture.model.quantities import (
    Correlation,
    Elasticity,
    Frequency,
    Payout,
    Price,
    Rate,
    Volatility,
)


class Assets(Part):
    """Assets that pay the fraction `payout` of themselves a year to the shareholders.

    They do so continuously, or in `payout_frequency` equal dividends a year, counted from today.

    At a value V their volatility is `volatility` × (V / `reference_value`) ^ `elasticity`.
    `risk_premium` is their expected return above the short rate, for real-world probabilities.
    """

    value: Price | None = None
    volatility: Volatility | None = None
    payout: Payout = 0.0
    payout_frequency: Frequency = "continuous"
    rate_correlation: Correlation = 0.0
    risk_premium: Rate | None = None
    elasticity: Elasticity = 0.0
    reference_value: Price | None = None
    jumps: Jumps | None = None


class Equity(Part):
    """The market value of all the shares, and its instantaneous volatility from all factors."""

    value: Price
    volatility: Volatility
