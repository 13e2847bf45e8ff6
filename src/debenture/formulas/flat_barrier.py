"""One zero-coupon debt under a flat barrier, with a payout and default costs, over whole columns.

Money is counted in faces. With no barrier this is Merton's firm.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import exprel

from debenture.formulas.first_passage import FirstPassage
from debenture.numerics.arrays import Floats, Numbers

_NO_BARRIER = -1e6  # a log that no assets reach
_LEAST_RATE = 1e-7  # the annuity divides by the rate


class FlatBarrier(NamedTuple):
    rate: Floats
    years: Floats
    payout: Floats
    cover: Floats  # the barrier
    kept: Floats  # of the assets at default, after its costs

    def of_rows(self, rows: Numbers) -> Self:
        return type(self)(*(column[rows] for column in self))

    def equity(self, assets: Floats, volatility: Floats) -> tuple[Floats, Floats]:
        """And its derivative in the log of the assets."""
        plain, tilted, cushion = self._passages(assets, volatility)
        default = plain.with_delta(plain.default_terms(cushion))
        short = tilted.with_delta(tilted.default_terms(cushion))
        short -= tilted.with_delta(tilted.default_terms())
        short[1] += short[0]
        default[0] -= 1
        discount = self.rate * self.years
        value, exposure = (
            assets * (1 - np.exp(-self.payout * self.years) * short)
            + np.exp(-discount) * default
            - (self.cover - self.surplus) * plain.with_delta(plain.hit_terms(discount))
        )
        return value, exposure

    @property
    def surplus(self) -> Floats:
        """What the shareholders are left with at the barrier."""
        return np.maximum(self.cover - 1 / np.maximum(self.kept, 1e-300), 0.0)

    def log_default_probability(
        self, assets: Floats, volatility: Floats, risk_premium: Numbers = 0.0
    ) -> Floats:
        plain, _, cushion = self._passages(assets, volatility, risk_premium)
        return np.asarray(plain.log_default_probability(cushion))

    def spreads(self, assets: Floats, volatility: Floats) -> tuple[Floats, Floats]:
        """Of a zero-coupon bond and of a CDS, to the debt's maturity."""
        plain, tilted, cushion = self._passages(assets, volatility)
        log_default = plain.log_default_probability(cushion)
        default, hit = np.exp(log_default), np.exp(plain.log_default_probability())
        short = np.exp(tilted.log_default_probability(cushion))
        short -= np.exp(tilted.log_default_probability())
        at_maturity = self.kept * assets * np.exp(-self.payout * self.years) * short
        at_hit = plain.discounted_hit(self.rate * self.years)
        paid, discount = np.minimum(self.kept * self.cover, 1.0), np.exp(-self.rate * self.years)
        recovered = (paid * at_hit + at_maturity) / discount
        log_bond = np.where(
            default < 0.5, np.log1p(recovered - default), np.log(recovered - np.expm1(log_default))
        )

        rate = np.where(np.abs(self.rate) < _LEAST_RATE, _LEAST_RATE, self.rate)
        until_hit = (hit - plain.discounted_hit(rate * self.years)) / rate
        annuity = until_hit + (1 - hit) * self.years * exprel(-self.rate * self.years)
        protection = (1 - paid) * at_hit + discount * (default - hit) - at_maturity
        return -log_bond / self.years, np.maximum(protection, 0.0) / annuity

    def _passages(
        self, assets: Floats, volatility: Floats, risk_premium: Numbers = 0.0
    ) -> tuple[FirstPassage, FirstPassage, Floats]:
        """Plain, and weighted by the assets; and the fall that is a default at maturity."""
        place, deviation = np.log(assets), volatility * np.sqrt(self.years)
        distance = place - np.maximum(np.log(self.cover), _NO_BARRIER)
        growth, half = (self.rate + risk_premium - self.payout) * self.years, deviation**2 / 2
        plain, tilted = (FirstPassage(distance, growth + c, deviation) for c in (-half, half))
        return plain, tilted, np.minimum(place, distance)
