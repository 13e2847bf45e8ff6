"""Default-free discounting under each model of the short rate."""

from debenture.claims.rates.cir import Cir
from debenture.claims.rates.regimes import RegimeSwitching
from debenture.claims.rates.vasicek import Vasicek
from debenture.model.rates import Rates

ShortRate = Vasicek | Cir | RegimeSwitching


def short_rate(rates: Rates) -> ShortRate:
    if rates.model == "regime-switching":
        return RegimeSwitching.of(rates)
    rate = rates.rate or 0.0
    mean, reversion = rate if rates.mean is None else rates.mean, rates.reversion or 0.0
    if rates.model == "cir" and rates.volatility:
        return Cir(rate, mean, reversion, rates.volatility)
    return Vasicek(rate, mean, reversion, rates.volatility or 0.0)
