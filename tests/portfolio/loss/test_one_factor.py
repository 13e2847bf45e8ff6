from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

from benchmarks.one_factor_references import enumerated, plain_book, recursed
from debenture.portfolio.loss.basel import irb_capital
from debenture.portfolio.loss.book import RandomLgd
from debenture.portfolio.loss.large_pool import large_pool_var
from debenture.portfolio.loss.measures import Asked
from debenture.portfolio.loss.one_factor.engine import OneFactor
from debenture.portfolio.loss.recovery import lgd_law
from debenture.portfolio.loss.simulation.importance import ImportanceSampling


def tail(book, **asked):
    return OneFactor().tail(book, Asked(**asked))


def holds(figure, truth):
    return np.all(np.abs(figure[0] - truth) <= figure[1] + 1e-11 * np.abs(truth))


def assert_levels(found, exact):
    for level in found.levels:
        var, weights = exact.worst(level.confidence)
        assert holds(level.var, var) and holds(level.shortfall, weights @ exact.losses)
        assert max(level.var.error, level.shortfall.error) < 0.005 * level.shortfall.value
    assert holds(found.standard_deviation, exact.deviation)
    assert found.contributions.values.sum() == approx(level.shortfall.value, rel=1e-12)


def vasicek(p, correlation, confidence):
    return ndtr((ndtri(p) + correlation**0.5 * ndtri(confidence)) / (1 - correlation) ** 0.5)


@pytest.mark.parametrize(("names", "p"), [(1000, 0.01), (40, 0.3), (20_000, 1e-4), (3000, 0.7)])
def test_independent_like_firms_are_binomial(names, p):
    found = tail(plain_book(np.full(names, 0.37), p, 0))
    for confidence, var, shortfall in found.levels:
        count = stats.binom.ppf(confidence, names, p)
        excess = stats.binom.sf(np.arange(count, names), names, p).sum()
        assert var.value == approx(0.37 * count, rel=1e-12)
        assert shortfall.value == approx(0.37 * (count + excess / (1 - confidence)), rel=1e-6)
    assert found.contributions.values == approx(shortfall.value / names, rel=1e-3)


@pytest.mark.slow
def test_many_small_firms_reach_vasiceks_limit():
    book = plain_book(np.full(100_000, 1e-5), 0.01, 0.2)
    for (confidence, var, shortfall), limit in zip(
        tail(book).levels, large_pool_var(book, (0.99, 0.999)), strict=True
    ):
        mean = integrate.quad(lambda u: vasicek(0.01, 0.2, u), confidence, 1)[0] / (1 - confidence)
        assert limit.value == approx(vasicek(0.01, 0.2, confidence), rel=1e-10)
        assert (var.value, shortfall.value) == approx((limit.value, mean), rel=3e-3)


@pytest.mark.parametrize("correlation", [0.25, 0.99])
def test_fifteen_firms_agree_with_every_outcome(correlation):
    random = np.random.default_rng(1)
    terms = random.lognormal(0, 1, 15), random.uniform(0.002, 0.05, 15), np.full(15, correlation)
    exact, found = enumerated([1] * 15, *terms), tail(plain_book(*terms), tranches=((0, 2), (2, 9)))
    assert_levels(found, exact)
    assert holds(found.contributions, exact.worst(0.999)[1] @ exact.parts)
    for low, high, expected, hit in found.tranches:
        assert all(map(holds, (expected, hit), exact.tranche(low, high)))
    losses, probabilities, errors = found.exceedance
    assert holds((probabilities, errors), np.array([exact.tranche(x, x)[1] for x in losses]))


@pytest.mark.parametrize(("size", "p"), [(700.3, 0.004), (1e7, 1e-5), (1e14, 1e-12)])
def test_one_huge_firm_among_thousands(size, p):
    terms = np.array([size, 1.0]), np.array([p, 0.01]), np.array([0.3, 0.15])
    classes = np.repeat([0, 1], [1, 2000])
    found = tail(plain_book(*(term[classes] for term in terms)), groups={"class": classes})
    exact = enumerated([1, 2000], *terms)
    assert_levels(found, exact)
    assert holds(found.groups["class"], exact.worst(0.999)[1] @ exact.parts)


def test_unlike_firms_agree_with_a_recursion():
    random = np.random.default_rng(2)
    losses = np.ceil(random.lognormal(4, 1, 150)).astype(int)
    terms = losses, random.uniform(0.001, 0.2, 150), random.uniform(0.1, 0.4, 150)
    assert_levels(tail(plain_book(*terms)), recursed(*terms))


def test_students_t_agrees_with_every_outcome():
    terms = np.array([7.0, 2.0, 1.0]), np.array([0.004, 0.01, 0.03]), np.array([0.3, 0.2, 0.0])
    classes = np.repeat([0, 1, 2], [1, 10, 30])
    book = plain_book(*(term[classes] for term in terms), degrees=4)
    found, exact = tail(book, groups={"": classes}), enumerated([1, 10, 30], *terms, 4, 0.1)
    assert_levels(found, exact)
    assert holds(found.groups[""], exact.worst(0.999)[1] @ exact.parts)


def test_a_probability_that_just_reaches_the_confidence():
    low, high = tail(plain_book([5.0], 0.01, 0.2)).levels
    assert (low.var, high.var) == ((0, 0), (5, 0))
    assert (low.shortfall.value, high.shortfall.value) == approx((5, 5))


def test_sure_impossible_and_remote_defaults():
    found = tail(plain_book([1.0, 2.0, 3.0], [0, 1, 1e-12], 0.3), tranches=((0, 1), (2, 4)))
    assert found.levels[-1].var == (2, 0)
    assert found.contributions.values == approx([0, 2, 3e-9], rel=1e-6, abs=0)
    assert [t.hit_probability.value for t in found.tranches] == approx([1, 1e-12], rel=1e-6, abs=0)
    assert found.tranches[0].expected_loss.value == approx(1)
    assert tail(plain_book([1.0, 2.0], [0, 1], 0.3)).levels[0].shortfall == (2, 0)


def test_rows_of_one_firm_nest():
    book = plain_book([1.0, 2.0, 4.0], [0.02, 0.0004, 0.02], 0.2)
    book = replace(book, firm=np.zeros(3, int), sector=np.zeros(1, int), correlation=np.ones(1) / 5)
    found = tail(book)
    assert found.levels[-1].var.value == 5 and book.effective_names == 1
    assert found.contributions.values == approx([1, 0.8, 4], rel=1e-6)


def test_a_random_lgd_has_its_deviation_and_quantile():
    book = plain_book([0.5], 0.01, 0.2, random_lgd=RandomLgd(0.25, 0.0))
    (level,), (slope,) = lgd_law(book)
    found = tail(book)
    assert holds(found.standard_deviation, (0.01 * (0.25**2 + 0.25) - 0.005**2) ** 0.5)
    assert holds(found.levels[-1].var, ndtr(level + slope * ndtri(0.9)))


@pytest.mark.parametrize("degrees", [None, pytest.param(4, marks=pytest.mark.slow)])
def test_a_random_lgd_keeps_the_expected_loss(degrees):
    book = plain_book([0.5], 0.003, 0.4, random_lgd=RandomLgd(0.3, 0.8), degrees=degrees)
    assert tail(book).levels[0].shortfall.value == approx(0.0015 / 0.01, rel=1e-4)


@pytest.mark.slow
def test_a_random_lgd_and_nested_rows_agree_with_simulation():
    random = np.random.default_rng(3)
    firm = np.concatenate([np.arange(200), np.arange(8)])
    book = plain_book(random.lognormal(0, 1, 208), random.uniform(0.002, 0.1, 208), 0.3)
    book = replace(book, firm=firm, sector=firm[:200] * 0, correlation=np.full(200, 0.3))
    book = replace(book, lgd=random.uniform(0.2, 0.8, 208), random_lgd=RandomLgd(0.25, 0.5))
    asked = Asked(groups={"": np.arange(208) // 50}, tolerance=0.005)
    ours, theirs = (engine.tail(book, asked) for engine in (OneFactor(), ImportanceSampling()))
    pairs = zip(ours.levels[-1][1:], theirs.levels[-1][1:], strict=True)
    for one, other in [*pairs, (ours.groups[""], theirs.groups[""])]:
        assert holds((one[0], 2 * np.hypot(one[1], other[1])), other[0])


def test_the_large_portfolio_limit_of_students_t():
    def over(rate):
        def given(chi):
            threshold = stats.t.ppf(0.01, 4) * (chi / 4) ** 0.5
            return (
                ndtr((threshold - 0.8**0.5 * ndtri(rate)) / 0.2**0.5) * chi * np.exp(-chi / 2) / 4
            )

        return integrate.fixed_quad(lambda x: 2 * x * given(x * x), 0, 7, n=200)[0] - 0.001

    (limit,) = large_pool_var(plain_book([1.0], 0.01, 0.2, degrees=4), [0.999])
    assert holds(limit, optimize.brentq(over, 0.01, 0.9)) and limit.error < 0.005 * limit.value


@pytest.mark.parametrize("between", [0.4, -0.5])
def test_the_large_portfolio_limit_of_two_sectors(between):
    z = np.linspace(-8, 8, 8001)

    def over(loss):
        left = np.clip((loss - vasicek(0.01, 0.2, ndtr(-z))) / 2, 0, 1)
        second = (ndtri(0.02) - 0.7**0.5 * ndtri(left)) / 0.3**0.5
        return (
            ndtr((second - between * z) / (1 - between**2) ** 0.5) @ stats.norm.pdf(z) * 0.002
            - 0.001
        )

    book = plain_book(
        [1.0, 2.0], [0.01, 0.02], [0.2, 0.3], factors=np.array([[1, between], [between, 1]])
    )
    (limit,) = large_pool_var(replace(book, sector=np.arange(2)), [0.999])
    assert holds(limit, optimize.brentq(over, 0.1, 2)) and limit.error < 0.005 * limit.value


def test_the_large_portfolio_limit_of_independent_sectors():
    edges = np.linspace(0, 1, 20_001)
    one = np.diff(ndtr((0.5**0.5 * ndtri(edges) - ndtri(0.02)) / 0.5**0.5))
    whole = np.fft.irfft(np.fft.rfft(one, 2**17) ** 6)
    truth = (np.searchsorted(np.cumsum(whole), 0.999) + 3) / 20_000
    book = replace(plain_book(np.ones(6), 0.02, 0.5, factors=np.eye(6)), sector=np.arange(6))
    (limit,) = large_pool_var(book, [0.999])
    assert abs(limit.value - truth) < 2 * limit.error < 0.02 * truth


def test_the_basel_committees_risk_weights():
    """Basel II (June 2006), Annex 5: corporates with an LGD of 45% and a maturity of 2.5 years."""
    p = np.array([0.05, 0.1, 0.25, 0.4, 0.5, 0.75, 1, 1.3, 1.5, 2, 2.5, 3]) / 100
    printed = [19.65, 29.65, 49.47, 62.72, 69.61, 82.78, 92.32, 100.95, 105.59, 114.86, 122.16]
    # To the last printed place: the formula gives 114.854 where the table has 114.86.
    assert 1250 * irb_capital(p, 0.45) == approx([*printed, 128.44], abs=0.01)


def test_irb_capital_at_its_edges():
    assert irb_capital(np.array([0, 1]), 0.45) == approx([float(irb_capital(0.0005, 0.45)), 0])
    short, one, five, long = irb_capital(0.01, 0.45, np.array([0.1, 1, 5, 30]))
    assert short == one < five == long
    assert one == approx(0.45 * (vasicek(0.01, 0.12 + 0.12 * np.exp(-0.5), 0.999) - 0.01))
