import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from benchmarks.loss_books import KINDS, drawn_book, exact, exact_linked, linked_book
from debenture.portfolio.loss.book import Book, Links, RandomLgd
from debenture.portfolio.loss.measures import Asked
from debenture.portfolio.loss.one_factor.engine import OneFactor
from debenture.portfolio.loss.simulation import importance
from debenture.portfolio.loss.simulation.importance import ImportanceSampling
from debenture.portfolio.loss.simulation.plain import PlainSimulation

SHIFTED, PLAIN = ImportanceSampling(), PlainSimulation()
ENGINES = pytest.mark.parametrize("engine", [SHIFTED, PLAIN], ids=lambda engine: engine.name)


def near(figure, truth):
    return np.all(abs(figure[0] - truth) <= 2 * figure[1] + 1e-9)


def agree(one, other):
    return near((one[0], np.hypot(one[1], other[1])), other[0])


def independent(exposure, probability, **more):
    count = len(exposure)
    rows = np.array(exposure, float), np.ones(count), np.array(probability, float), np.arange(count)
    return Book(*rows, np.zeros(count, np.intp), np.zeros(count), **more)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_two_sectors_agree_with_quadrature(kind):
    book = drawn_book(kind, 3)
    truth, sector = exact(book, 0.999), book.sector[book.firm]
    tail = SHIFTED.tail(book, Asked(groups={"sector": sector}, tranches=((0, 20), (20, 1e4))))
    level, curve = tail.levels[-1], tail.exceedance
    assert near(level.var, truth.var)
    assert near(level.shortfall, truth.shortfall)
    assert level.shortfall.error < 0.01 * truth.shortfall
    assert near(tail.contributions, truth.contributions)
    assert near(tail.groups["sector"], np.bincount(sector, truth.contributions))
    assert tail.contributions.values.sum() == pytest.approx(level.shortfall.value, rel=1e-12)
    assert near(tail.tranches[1].hit_probability, truth.masses[21:].sum())
    assert near(
        tail.tranches[0].expected_loss, truth.masses @ np.arange(len(truth.masses)).clip(0, 20)
    )
    beyond = 1 - np.cumsum(truth.masses)[(curve.losses + 1e-9).astype(int)]
    assert near((curve.probabilities[::20], curve.errors[::20]), beyond[::20])


@ENGINES
def test_two_firms_follow_wong_and_hodges(engine):
    own, source, rise, years = 0.02, 0.05, 0.3, 5.0
    link = Links(np.array([1]), np.array([0]), np.array([rise]))
    book = independent(
        [1, 0], -np.expm1(-years * np.array([own, source])), links=link, horizon=years
    )
    spared = np.exp(-source * years) * (
        1 + source * years * special.exprel((source - rise) * years)
    )
    mean = engine.tail(book, Asked((0.9,))).expected_loss
    assert near(mean, 1 - np.exp(-own * years) * spared)
    assert mean.error < 0.003


@pytest.mark.slow
@ENGINES
def test_chains_and_cycles_agree_with_the_markov_chain(engine):
    book = linked_book(1, names=6)
    truth, means = exact_linked(book, 0.99)
    tail = engine.tail(book, Asked((0.99,)))
    assert near(tail.expected_loss, means.sum())
    assert near(tail.levels[0].shortfall, truth.shortfall)
    assert near(tail.contributions, truth.contributions)
    assert near((book.expected_losses + tail.added_losses, tail.expected_loss.error), means)


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [None, 5.0])
def test_the_engines_agree_on_a_book_with_everything(degrees):
    links = Links(np.array([0, 1, 2, 3, 3]), np.array([1, 2, 0, 4, 5]), np.array([1, 2, 0.5, 3, 1]))
    book = drawn_book("Student's t", 1)
    book = replace(book, degrees=degrees, links=links, random_lgd=RandomLgd(0.25, 0.6), horizon=2.0)
    ours, plain = (e.tail(book, Asked((0.9, 0.99), tolerance=0.015)) for e in (SHIFTED, PLAIN))
    assert ours.expected_loss.value > 1.02 * book.expected_losses.sum()
    assert agree(ours.expected_loss, plain.expected_loss)
    assert agree(ours.standard_deviation, plain.standard_deviation)
    assert agree(ours.contributions, plain.contributions)
    for one, other in zip(ours.levels, plain.levels, strict=True):
        assert agree(one.var, other.var)
        assert agree(one.shortfall, other.shortfall)


@ENGINES
@pytest.mark.parametrize(
    ("exposure", "probability", "var", "contributions"),
    [
        ([5, 7], [0, 0], 0, [0, 0]),
        ([0, 0], [0.1, 0.2], 0, [0, 0]),
        ([5, 7], [1, 0], 5, [5, 0]),
        ([0.1, 0.2, 0.7], [1, 1, 0.5], 1, [0.1, 0.2, 0.7]),
    ],
)
def test_certain_tails(engine, exposure, probability, var, contributions):
    tail = engine.tail(independent(exposure, probability), Asked((0.9,), tranches=((0, 1),)))
    assert tail.levels[0].var == pytest.approx((var, 0))
    assert tail.contributions.values == pytest.approx(contributions)


def test_a_huge_name_that_hardly_ever_fails_is_not_missed():
    book = independent([1e7, *[1] * 5], [1e-8, *[0.01] * 5])
    tail = SHIFTED.tail(book, Asked())
    assert near((tail.contributions.values[0], tail.contributions.errors[0]), 100)
    assert tail.contributions.errors[0] < 2


@ENGINES
def test_digits_do_not_depend_on_the_workers(engine):
    def elsewhere(function, items):
        return (pickle.loads(pickle.dumps(function))(item) for item in items)

    book = replace(linked_book(2, names=5), correlation=np.full(5, 0.2))
    one, *others = (
        engine.tail(book, Asked((0.95,), tolerance=0.1, **how))
        for how in ({}, {"threads": 3}, {"spread": elsewhere})
    )
    for other in others:
        assert other.levels == one.levels
        assert np.array_equal(other.contributions, one.contributions)


def test_the_work_limit_ends_a_run_with_its_true_error(monkeypatch):
    monkeypatch.setattr(importance, "_MOST_DRAWS", 2**15)
    tail = SHIFTED.tail(drawn_book("even", 0), Asked(tolerance=1e-6))
    assert tail.draws == 2**15
    assert tail.levels[-1].shortfall.error > 1e-4 * tail.levels[-1].shortfall.value


def test_a_var_of_zero_puts_the_whole_expected_loss_in_the_tail():
    tail = SHIFTED.tail(independent([3, 4], [1e-5, 2e-5]), Asked())
    assert tail.levels[-1].shortfall == pytest.approx((0.11, 0))


@pytest.mark.slow
@pytest.mark.parametrize("more", [{"degrees": 5.0}, {"random_lgd": RandomLgd(0.2, 0.5)}])
def test_one_factor_agrees_with_the_convolution(more):
    book = replace(drawn_book("Student's t", 2), factors=np.ones((2, 2)), degrees=None)
    book = replace(book, **more)
    runs = [SHIFTED.tail(book, Asked(seed=seed)) for seed in range(4)]
    other = OneFactor().tail(book, Asked())
    for pick in (lambda tail: tail.levels[-1].shortfall, lambda tail: tail.contributions):
        values, errors = np.mean([pick(run) for run in runs], axis=0)
        assert agree((values, errors / 2), pick(other))


@pytest.mark.parametrize("correlation", [0, 0.98])
def test_a_large_loan_that_hardly_ever_survives_is_not_missed(correlation):
    book = independent([4500, *[1] * 20], [0.9999, *[0.02] * 20])
    book = replace(book, correlation=np.append(correlation, np.zeros(20)))
    tail = SHIFTED.tail(book, Asked(tranches=((0, 1000),)))
    assert near(tail.standard_deviation, np.sqrt(4500**2 * 0.9999e-4 + 20 * 0.02 * 0.98))
    assert tail.standard_deviation.error < 4
    assert near(tail.tranches[0].expected_loss, 999.9 + 1e-4 * 0.4)
    assert near(tail.tranches[0].hit_probability, 1 - 1e-4 * 0.98**20)


@pytest.mark.slow
@ENGINES
def test_what_is_too_rare_to_be_drawn_is_in_the_errors(engine):
    """More large firms than are twisted."""
    rare = 1e-9
    book = independent([*[1e4] * 70, 1], [*[1 - rare] * 70, 0.5])
    tail = engine.tail(book, Asked((0.9,), tranches=((0, 7e5),)))
    assert near(tail.expected_loss, book.expected_losses.sum())
    assert near(tail.standard_deviation, np.sqrt(70e8 * rare + 0.25))
    assert near(tail.tranches[0].expected_loss, 7e5 - 70e4 * rare)


@pytest.mark.slow
def test_a_tail_that_is_reached_along_a_chain_takes_few_draws():
    book = linked_book(4)
    tail = SHIFTED.tail(book, Asked())
    assert near(tail.levels[-1].shortfall, exact_linked(book, 0.999)[0].shortfall)
    assert tail.draws <= 2**19


@pytest.mark.slow
def test_a_rare_survival_under_students_t_agrees_with_the_convolution():
    book = independent([4500, *[5] * 40], [0.9999, *[0.02] * 40], degrees=5.0)
    book, asked = replace(book, correlation=np.full(41, 0.2)), Asked(tranches=((0, 1500),))
    ours, other = SHIFTED.tail(book, asked), OneFactor().tail(book, asked)
    assert agree(ours.standard_deviation, other.standard_deviation)
    assert agree(ours.tranches[0].hit_probability, other.tranches[0].hit_probability)
