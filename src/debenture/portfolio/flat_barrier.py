"""One zero-coupon debt under a flat barrier, with a payout and default costs, over whole columns.

Money is counted in faces. With no barrier this is Merton's firm.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import exprel, log_ndtr

from debenture.numerics.arrays import Floats, Numbers

_NO_BARRIER = -1e6  # a log that no assets reach
_LEAST_RATE = 1e-7  # the annuity divides by the rate


class _Term(NamedTuple):
    """exp(`power` × x + a constant) N(`z`), in the log x of the assets."""

    log_weight: Floats
    power: Numbers
    z: Floats

    @property
    def log(self) -> Floats:
        return np.asarray(self.log_weight + log_ndtr(self.z))


class FlatBarrier(NamedTuple):
    rate: Floats
    years: Floats
    payout: Floats
    cover: Floats  # the barrier
    kept: Floats  # of the assets at default, after its costs

    def of_rows(self, rows: Numbers) -> Self:
        return type(self)(*(column[rows] for column in self))

    def equity(self, assets: Floats, volatility: Floats) -> tuple[Floats, Floats]:
        """And its slope in the log of the assets."""
        place, deviation = np.log(assets), volatility * np.sqrt(self.years)

        def with_slope(terms: tuple[_Term, _Term]) -> Floats:
            total = np.zeros((2, len(place)))
            for term in terms:
                value = np.exp(term.log)
                density = np.exp(term.log_weight - term.z**2 / 2) / np.sqrt(2 * np.pi)
                total += value, term.power * value - density / deviation
            return total

        drift = self._drift(volatility)
        in_assets = drift + volatility**2
        chance = with_slope(self._default(place, volatility, drift))
        short = with_slope(self._default(place, volatility, in_assets))
        short -= with_slope(self._default(place, volatility, in_assets, is_tested=False))
        short[1] += short[0]
        chance[0] -= 1
        value, slope = (
            assets * (1 - np.exp(-self.payout * self.years) * short)
            + np.exp(-self.rate * self.years) * chance
            - (self.cover - self.surplus) * with_slope(self._touch(place, volatility, self.rate))
        )
        return value, slope

    @property
    def surplus(self) -> Floats:
        """What the shareholders are left with at the barrier."""
        return np.maximum(self.cover - 1 / np.maximum(self.kept, 1e-300), 0.0)

    def log_default_probability(
        self, assets: Floats, volatility: Floats, risk_premium: Numbers = 0.0
    ) -> Floats:
        drift = self._drift(volatility) + risk_premium
        return np.minimum(_log_sum(self._default(np.log(assets), volatility, drift)), 0.0)

    def spreads(self, assets: Floats, volatility: Floats) -> tuple[Floats, Floats]:
        """Of a zero-coupon bond and of a CDS, to the debt's maturity."""
        place, drift = np.log(assets), self._drift(volatility)

        def chance(drift: Floats, is_tested: bool) -> Floats:
            return np.exp(_log_sum(self._default(place, volatility, drift, is_tested)))

        log_default = self.log_default_probability(assets, volatility)
        default, touch = np.exp(log_default), chance(drift, False)
        short = chance(drift + volatility**2, True) - chance(drift + volatility**2, False)
        at_maturity = self.kept * assets * np.exp(-self.payout * self.years) * short
        at_touch = np.exp(_log_sum(self._touch(place, volatility, self.rate)))
        paid, discount = np.minimum(self.kept * self.cover, 1.0), np.exp(-self.rate * self.years)
        recovered = (paid * at_touch + at_maturity) / discount
        log_bond = np.where(
            default < 0.5, np.log1p(recovered - default), np.log(recovered - np.expm1(log_default))
        )

        rate = np.where(np.abs(self.rate) < _LEAST_RATE, _LEAST_RATE, self.rate)
        until_touch = (touch - np.exp(_log_sum(self._touch(place, volatility, rate)))) / rate
        annuity = until_touch + (1 - touch) * self.years * exprel(-self.rate * self.years)
        protection = (1 - paid) * at_touch + discount * (default - touch) - at_maturity
        return -log_bond / self.years, np.maximum(protection, 0.0) / annuity

    @property
    def _barrier(self) -> Floats:
        return np.maximum(np.log(self.cover), _NO_BARRIER)

    def _drift(self, volatility: Floats) -> Floats:
        return self.rate - self.payout - volatility**2 / 2

    def _default(
        self, place: Floats, volatility: Floats, drift: Floats, is_tested: bool = True
    ) -> tuple[_Term, _Term]:
        """The chance of a touch or, if the face `is_tested`, of falling short at maturity."""
        barrier, deviation = self._barrier, volatility * np.sqrt(self.years)
        level = np.maximum(barrier, 0.0) if is_tested else barrier
        power, rise = -2 * drift / volatility**2, drift * self.years
        mirrored = (2 * barrier - place - level + rise) / deviation
        return (
            _Term(0 * place, 0.0, (level - place - rise) / deviation),
            _Term(power * (place - barrier), power, mirrored),
        )

    def _touch(self, place: Floats, volatility: Floats, rate: Floats) -> tuple[_Term, _Term]:
        """The value of 1 paid at a touch, discounted at `rate`."""
        gap, drift, variance = place - self._barrier, self._drift(volatility), volatility**2
        speed = np.copysign(np.sqrt(np.maximum(drift**2 + 2 * rate * variance, 0.0)), drift)
        steep = -(drift + speed) / variance
        # The other root, without the cancellation.
        gentle = np.where(steep == 0, 0.0, 2 * rate / (drift + speed))
        rise, deviation = speed * self.years, volatility * np.sqrt(self.years)
        return (
            _Term(steep * gap, steep, (rise - gap) / deviation),
            _Term(gentle * gap, gentle, (-rise - gap) / deviation),
        )


def _log_sum(terms: tuple[_Term, _Term]) -> Floats:
    return np.asarray(np.logaddexp(terms[0].log, terms[1].log))
