"""Default-free options, in units of the strike's present value.

`moneyness` is the log of the stock, net of dividends to expiry, over that present value.
`variance` is that of its diffusion up to expiry, the short rate's share included.

With jumps, the paths that have none are Black's formula. For the rest, a call and a put both
follow from the expected minimum of stock and strike, which is one Fourier integral for every law
and any number of jumps (Lewis 2001).
"""

import math

import numpy as np
from scipy.special import ndtr

from debenture.formulas.black_scholes import black_scholes
from debenture.numerics.arrays import Floats, Numbers
from debenture.pricing.processes.jumps import JumpLaw

# The integrand repeats in moneyness with this period, and has decayed by exp(−period / 2) by then.
_PERIOD = 64
_STEP = 2 * math.pi / _PERIOD
_MOST_FREQUENCIES = 2_000_000

# The simulation reads that expected minimum from a table, out to this moneyness either way.
TABLE_REACH, TABLE_DENSITY = 8, 128


def option_value(
    sign: float, moneyness: float, variance: float, jumps: JumpLaw, term: float
) -> float:
    """`sign` is 1 for a call and −1 for a put."""
    deviation, log_calm = math.sqrt(variance), -jumps.intensity * term
    log_forward = moneyness + jumps.drift * term + log_calm
    value, _ = black_scholes(sign, log_forward, log_calm, deviation)
    if jumps:
        frequencies = _frequencies(deviation)
        terms = _minimum_transform(frequencies, variance, jumps, term) * np.exp(
            1j * frequencies * moneyness
        )
        calm, calm_forward = math.exp(log_calm), math.exp(log_forward)
        whole = math.exp(moneyness + jumps.growth * term) - calm_forward if sign > 0 else 1 - calm
        value += whole - math.exp(moneyness / 2) * terms.real.sum()
    return max(float(value), 0.0)


def digital_value(moneyness: float, variance: float, jumps: JumpLaw, term: float) -> float:
    """Of the strike, paid where the stock ends under it: a put less its slope in moneyness."""
    deviation, calm = math.sqrt(variance), math.exp(-jumps.intensity * term)
    value = calm * ndtr(deviation / 2 - (moneyness + jumps.drift * term) / deviation)
    if jumps:
        frequencies = _frequencies(deviation)
        terms = _minimum_transform(frequencies, variance, jumps, term) * (0.5 - 1j * frequencies)
        value += 1 - calm - (terms * np.exp((0.5 + 1j * frequencies) * moneyness)).real.sum()
    return min(max(float(value), 0.0), 1.0)


def _frequencies(deviation: float) -> Floats:
    return _STEP * (np.arange(min(math.ceil(9 / deviation / _STEP), _MOST_FREQUENCIES)) + 0.5)


def minimum_table(variances: Floats, jumps: JumpLaw, terms: Floats) -> Floats:
    """E[min(stock, strike); one jump or more], a row for each term.

    It is multiplied by 1 + exp(−moneyness), which makes it level off at both ends.
    """
    size = _PERIOD * TABLE_DENSITY
    places = np.arange(-TABLE_REACH * TABLE_DENSITY, TABLE_REACH * TABLE_DENSITY + 1)
    moneyness, frequencies = places / TABLE_DENSITY, _STEP * (np.arange(size) + 0.5)
    scale = size * np.exp(0.5j * _STEP * moneyness) * 2 * np.cosh(moneyness / 2)
    transforms = _minimum_transform(frequencies, variances[:, None], jumps, terms[:, None])
    table: Floats = np.ascontiguousarray((np.fft.ifft(transforms)[:, places] * scale).real)
    return table


def _minimum_transform(
    frequencies: Floats, variance: Numbers, jumps: JumpLaw, term: Numbers
) -> Numbers:
    power, weight = 0.5 + 1j * frequencies, frequencies**2 + 0.25
    diffusion = power * jumps.drift * term - weight * variance / 2
    any_jumps = np.exp(diffusion + jumps.exponent(power) * term) - np.exp(
        diffusion - jumps.intensity * term
    )
    return _STEP / math.pi * any_jumps / weight
