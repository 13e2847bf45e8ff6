import math

import mpmath as mp
import pytest
from scipy.optimize import brentq

import debenture
from debenture.market.schedule import accrued_years, coupon_dates
from debenture.pricing.processes.rates.vasicek import Vasicek
from tests.helpers import firm


@pytest.mark.parametrize("reversion", [0, 1e-12, 1e-8, 1e-3, 0.099, 0.101, 2, 500])
def test_the_vasicek_zero_keeps_its_digits_at_any_reversion(reversion):
    with mp.workdps(120):
        a = mp.mpf(reversion or 1e-30)
        b = (1 - mp.exp(-10 * a)) / a
        exact = mp.exp(
            0.01 * b - 0.05 * (10 - b) + mp.mpf(0.02) ** 2 * (10 - b - a * b**2 / 2) / a**2 / 2
        )
    assert Vasicek(-0.01, 0.05, reversion, 0.02).discount(10.0) == pytest.approx(
        float(exact), rel=1e-14
    )


def test_cao_and_weis_default_free_values():
    claims = debenture.price("cao-wei").claims
    assert claims["bond"].face == pytest.approx(82.09037, abs=5e-6)
    assert claims["call"].default_free == pytest.approx(9.532317, abs=5e-7)


def test_put_call_parity_under_vasicek_rates():
    changes = {"debt": None, "option.call.quantity": 0, "option.call.underlying.dividend": 0.03}
    call, put = (
        debenture.price(firm("cao-wei", changes | {"option.call.kind": kind})).claims["call"].value
        for kind in ("call", "put")
    )
    discount = Vasicek(0.1, 0.1, 0.2, 0.02).discount(0.5)
    assert call - put == pytest.approx(100 * math.exp(-0.015) - 100 * discount, rel=1e-13)


def test_coupons_are_counted_back_from_maturity():
    assert list(coupon_dates(1.3, 2)) == pytest.approx([0.3, 0.8, 1.3])
    assert accrued_years(1.3, 2) == pytest.approx(0.2)
    assert len(coupon_dates(0.7 + 0.1 + 0.2, 10)) == 10
    assert accrued_years(3.0, 12) == 0


@pytest.mark.parametrize("frequency", [2, "continuous"])
def test_the_yield_discounts_the_promised_payments_to_the_value(frequency):
    bond = debenture.price("black-cox", set={"debt.bond.frequency": frequency}).claims["bond"]

    def value(rate):
        annuity = -math.expm1(-10 * rate) / (
            rate if frequency == "continuous" else 2 * math.expm1(rate / 2)
        )
        return 60 * (0.06 * annuity + math.exp(-10 * rate))

    assert bond.default_free == pytest.approx(value(0.05), rel=1e-13)
    assert bond.yield_ == pytest.approx(
        brentq(lambda y: value(y) - bond.value, 0.01, 1, xtol=1e-15), rel=1e-11
    )
    assert bond.spread_bp == pytest.approx(1e4 * (bond.yield_ - 0.05), rel=1e-11)
