import math

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.integrate import quad

import debenture
from debenture import InputError, Rates
from debenture.pricing.instruments.claim import CONTINUOUS
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.instruments.retirement import Retirement
from debenture.pricing.processes.rates import short_rate
from tests.helpers import HUMPED, firm, one_bond

MATURITIES = np.array([1 / 12, 0.5, 1, 2, 3, 7, 30])
QUOTES = np.array([-0.004, 0.01, 0.03, 0.045, 0.04, 0.02, 0.035])
TODAY = ql.Date(15, 1, 2024)


def rates_of(model=None, **points):
    return short_rate(Rates(curve=points, **(model or {})))


@pytest.mark.parametrize("model", [{}, {"model": "vasicek", "reversion": 0, "volatility": 0.02}])
def test_each_kind_of_quote_comes_back(model):
    backwards = MATURITIES[::-1].tolist()
    zeros = rates_of(model, maturities=backwards, zero_rates=QUOTES[::-1].tolist())
    discounts = np.exp(-QUOTES * MATURITIES)
    assert zeros.discount(MATURITIES) == pytest.approx(discounts, rel=1e-14)
    factors = rates_of(model, maturities=backwards, discount_factors=discounts[::-1].tolist())
    assert factors.discount(MATURITIES) == pytest.approx(discounts, rel=1e-14)
    par = rates_of(model, maturities=backwards, par_yields=QUOTES[::-1].tolist())
    assert par.discount(1 / 12) == pytest.approx(1 / (1 + QUOTES[0] / 12), rel=1e-14)
    for maturity, coupon in zip(MATURITIES[1:], QUOTES[1:], strict=True):
        paid = par.discount(np.arange(0.5, maturity + 0.1, 0.5))
        assert coupon / 2 * paid.sum() + paid[-1] == pytest.approx(1, abs=1e-14)


def test_tenors_percentages_and_pairs_are_the_same_points():
    typed = Rates(curve=[["6m", "4%"], ["10 Yr", "450bp"], ["73d", 0.03]])
    assert typed == Rates(curve={"maturities": [0.5, 10, 0.2], "zero_rates": [0.04, 0.045, 0.03]})
    assert typed.model == "curve"


def test_knots_are_where_the_forward_rate_jumps():
    assert short_rate(Rates(curve=HUMPED)).knots.tolist() == HUMPED["maturities"][:-1]
    flat = rates_of(maturities=[0.3, 1, 7], zero_rates=[0.037] * 3)
    assert flat.is_flat
    assert len(flat.knots) == 0


def quantlib_curve():
    days = np.round(365 * MATURITIES).astype(int)
    discounts = np.exp(-QUOTES * days / 365).tolist()
    dates = [TODAY + day for day in [0, *days.tolist()]]
    theirs = ql.DiscountCurve(dates, [1.0, *discounts], ql.Actual365Fixed())
    theirs.enableExtrapolation()
    return theirs, {"maturities": (days / 365).tolist(), "discount_factors": discounts}


def test_interpolation_is_quantlib_s():
    theirs, points = quantlib_curve()
    times = np.linspace(0, 45, 301)
    expected = [theirs.discount(time) for time in times.tolist()]
    assert rates_of(**points).discount(times) == pytest.approx(expected, rel=1e-13)


def test_hull_white_zeros_and_bond_options_are_quantlib_s():
    curve, points = quantlib_curve()
    theirs = ql.HullWhite(ql.YieldTermStructureHandle(curve), 0.15, 0.012)
    ours = rates_of({"model": "vasicek", "reversion": 0.15, "volatility": 0.012}, **points)
    for time, due, rate in [(0.7, 4, 0.01), (2.5, 12, 0.07), (9, 40, -0.02)]:
        price = math.exp(ours.log_zero(due - time, rate, time))
        assert price == pytest.approx(theirs.discountBond(time, due, rate), rel=1e-9)

    # Under the measure of the expiry, the rate is normal about the forward rate.
    expiry, due, strike = 2.5, 8.0, 0.9
    deviation = 0.012 * math.sqrt(-math.expm1(-0.3 * expiry) / 0.3)
    mean = ours.expected_rate(expiry) - (0.012 * ours.duration(expiry)) ** 2 / 2

    def exercised(z):
        zero = math.exp(ours.log_zero(due - expiry, mean + deviation * z, expiry))
        return max(zero - strike, 0) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    call = ours.discount(expiry) * quad(exercised, -9, 9, epsabs=1e-12, limit=200)[0]
    expected = theirs.discountBondOption(ql.Option.Call, strike, expiry, due)
    assert call == pytest.approx(expected, rel=1e-7)


def test_continuous_annuities_follow_the_corners():
    rates = short_rate(Rates(curve=HUMPED))
    exact = quad(rates.discount, 0, 8.3, points=rates.knots, epsabs=1e-13)[0]
    claim = Bond("bond", 8.3, frequency=CONTINUOUS)
    assert claim.annuity(rates) == pytest.approx(exact, rel=1e-13)
    tail = rates.discount(8.3) / rates.expected_rate(8.3)
    assert Retirement().annuity(rates) == pytest.approx(exact + tail, rel=1e-12)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"model": "curve"}, "rates.curve: .*needs this key"),
        ({"curve": HUMPED, "rate": 0.04}, "rates.rate = 0.04: cannot stand beside curve"),
        ({"curve": HUMPED, "model": "vasicek"}, "rates.reversion: .*needs this key"),
        ({"curve": HUMPED, "model": "cir"}, 'no meaning under model = "cir"'),
        ({"curve": 0.04}, "rates.curve = 0.04: must be a table"),
        ({"curve": []}, "rates.curve.maturities: there are 0"),
        ({"curve": [[1, 4.2]]}, r"rates.curve.zero_rates.1 = 4.2: .*\"4.2%\""),
        ({"curve": [["6x", 0.04]]}, 'rates.curve.maturities.1 = "6x": .*tenor'),
        ({"curve": [["12m", 0.04], [1, 0.05]]}, "more than once"),
        ({"curve": {"maturities": [1]}}, "add this key"),
        ({"curve": {"maturities": [1], "par_yield": [0.04]}}, 'did you mean "par_yields"'),
        ({"curve": {"maturities": [1, 2], "par_yields": [0.04]}}, "1 for 2 maturities"),
        ({"curve": HUMPED | {"par_yields": [0.04]}}, "give one of the two"),
        ({"curve": {"maturities": [1], "discount_factors": [95]}}, "write 0.95"),
        ({"curve": [[10, 0.04], [10.01, 0.05]]}, "from 10 to 10.01 years"),
        ({"curve": {"maturities": [20, 30], "par_yields": [0.01, 0.3]}}, "no forward rate"),
    ],
)
def test_bad_points_are_explained(rates, words):
    with pytest.raises(InputError, match=words):
        debenture.price(one_bond(50, 5, rate=rates))


def test_a_curve_and_a_rate_give_way_to_each_other():
    curved = firm("merton", {"rates.curve": HUMPED})
    assert curved.rates.model == "curve"
    result = debenture.price(curved, set={"rates.rate": 0.03})
    assert result.claims == debenture.price("merton", set={"rates.rate": 0.03}).claims
    fitted = firm("cao-wei", {"rates.curve": HUMPED}).rates
    assert (fitted.model, fitted.rate, fitted.mean) == ("vasicek", None, None)
    with pytest.raises(InputError, match="no one best barrier"):
        firm("perrakis-zhong", {"rates.curve": HUMPED})
