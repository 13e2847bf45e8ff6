"""Perrakis and Zhong's formulas through mpmath, at whatever precision it is set to.

They share no code with the product: at 30 digits they check it, and at 15 they are its rival.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath as mp

Number = Any


@dataclass(frozen=True)
class Assets:
    """They stand at 100, where `volatility` holds."""

    elasticity: float
    drift: float = 0.02
    volatility: float = 0.2

    def touch(self, rate: Number, barrier: Number) -> Number:
        """E[exp(−rate × τ)]."""
        digits = mp.mp.prec
        return _falling(self, rate, 100, 0, digits) / _falling(self, rate, barrier, 0, digits)

    def slope(self, rate: Number, value: Number) -> Number:
        """−d ln φ / d ln V, by the recurrences for the derivatives."""
        beta, digits = mp.mpf(self.elasticity), mp.mp.prec
        if not beta:
            return self.power(rate)
        ratio = _falling(self, rate, value, 1, digits) / _falling(self, rate, value, 0, digits)
        sign, k, m, z = self.arguments(rate, value)
        if not self.drift:
            return -0.5 + beta * (2 * m + mp.sign(beta) * z * ratio)
        raised = ratio * (-1 if beta < 0 else 0.5 + m + k)
        return -beta - 0.5 + 2 * beta * ((1 + sign) * z / 2 - k + raised)

    def power(self, rate: Number) -> Number:
        variance = mp.mpf(self.volatility) ** 2
        half = self.drift / variance - 0.5
        return half + mp.sqrt(half**2 + 2 * rate / variance)

    def arguments(self, rate: Number, value: Number) -> tuple[Number, Number, Number, Number]:
        beta = mp.mpf(self.elasticity)
        local = self.volatility * (mp.mpf(value) / 100) ** beta
        sign, m = mp.sign(self.drift * beta), 1 / abs(4 * beta)
        if not self.drift:
            return sign, 0, m, mp.sqrt(2 * rate) / abs(beta) / local
        k = sign * (0.5 + 1 / (4 * beta)) - rate / abs(2 * self.drift * beta)
        return sign, k, m, abs(self.drift / beta) / local**2


def forget() -> None:
    _falling.cache_clear()


@lru_cache(maxsize=4096)
def _falling(assets: Assets, rate: Number, value: Number, shift: int, digits: int) -> Number:
    """φ, with its special function's first index raised by `shift`."""
    beta, value = mp.mpf(assets.elasticity), mp.mpf(value)
    if not beta:
        return value ** -assets.power(rate)
    sign, k, m, z = assets.arguments(rate, value)
    if not assets.drift:
        return mp.sqrt(value) * (mp.besselk if beta < 0 else mp.besseli)(2 * m + shift, z)
    whittaker = mp.whitw if beta < 0 else mp.whitm
    return value ** (beta + 0.5) * mp.exp(sign * z / 2) * whittaker(k + shift, m, z)


class Structure(NamedTuple):
    barrier: Number
    coupon: Number  # money a year
    debt_value: Number
    firm_value: Number


@dataclass(frozen=True)
class Leland:
    """Debt that is retired at the rate `speed`."""

    assets: Assets
    speed: float
    rate: float = 0.08
    tax_rate: float = 0.35
    cost: float = 0.5

    def debt(self, barrier: Number, coupon: Number, face: Number, speed: Number) -> Number:
        safe = (coupon + speed * face) / (self.rate + speed)
        lost = safe - (1 - self.cost) * barrier
        return safe - lost * self.assets.touch(self.rate + speed, barrier)

    def firm(self, barrier: Number, coupon: Number) -> Number:
        shield = self.tax_rate * coupon / self.rate
        return 100 + shield - (shield + self.cost * barrier) * self.assets.touch(self.rate, barrier)

    def pasting(self, barrier: Number, coupon: Number) -> tuple[Number, Number]:
        """The face that this coupon sells at par, and the equity's slope at the barrier."""
        free = self.debt(barrier, coupon, 0, self.speed)
        face = free / (1 + free - self.debt(barrier, coupon, 1, self.speed))
        decay = self.rate + self.speed
        gained = self.tax_rate * coupon / self.rate + self.cost * barrier
        lost = (coupon + self.speed * face) / decay - (1 - self.cost) * barrier
        own, fast = (self.assets.slope(rate, barrier) for rate in (self.rate, decay))
        return face, 1 + (gained * own - lost * fast) / barrier

    def at_par(self, barrier: Number) -> Structure:
        """Par and smooth pasting are both straight in the coupon and the face."""
        decay, kept = self.rate + self.speed, (1 - self.cost) * barrier
        own, fast = (self.assets.slope(rate, barrier) for rate in (self.rate, decay))
        touch = self.assets.touch(decay, barrier)
        a, b = fast / decay - self.tax_rate * own / self.rate, fast * self.speed / decay
        c, d = (touch - 1) / decay, 1 + (touch - 1) * self.speed / decay
        pasting, par = barrier * (1 + self.cost * own) + kept * fast, kept * touch
        coupon = (pasting * d - b * par) / (a * d - b * c)
        face = (a * par - c * pasting) / (a * d - b * c)
        return Structure(barrier, coupon, face, self.firm(barrier, coupon))

    def volatilities(self, structure: Structure) -> tuple[Number, Number]:
        """Of the equity and of the debt."""
        _, coupon, debt, firm = structure
        decay = self.rate + self.speed
        on_debt = ((coupon + self.speed * debt) / decay - debt) * self.assets.slope(decay, 100)
        lost = 100 + self.tax_rate * coupon / self.rate - firm
        on_firm = 100 + lost * self.assets.slope(self.rate, 100)
        volatility = self.assets.volatility
        return volatility * (on_firm - on_debt) / (firm - debt), volatility * on_debt / debt
