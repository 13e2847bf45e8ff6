"""The backtest's statistics, against scipy, brute force and simulation."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from debenture.scoring.calibration import deciles, groups, hosmer_lemeshow, without_overlap
from debenture.scoring.discrimination import accuracy_ratio, power_curve, ranking


def panel(rng, firms=400, rows=6):
    """A firm's rows share its outcome and most of its score. The accuracy ratio is `TRUE`."""
    codes = np.repeat(np.arange(firms), rows)
    defaulted = (rng.random(firms) < 0.1)[codes]
    noise = 0.8 * rng.normal(size=firms)[codes] + 0.6 * rng.normal(size=len(codes))
    return 1.4 * defaulted + noise, defaulted, codes


TRUE = 2 * special.ndtr(1.4 / np.sqrt(2)) - 1


@pytest.mark.parametrize("digits", [0, 9])
def test_the_accuracy_ratio_by_every_pair_and_by_the_power_curve(digits):
    scores, defaulted, firms = panel(np.random.default_rng(1))
    scores = scores.round(digits)
    pairs = np.sign(scores[defaulted, None] - scores[~defaulted]).mean()
    assert accuracy_ratio(scores, defaulted, firms).value == approx(pairs, abs=1e-12)
    rows, caught = power_curve(scores, defaulted, most=10**6)
    area = (2 * np.trapezoid(caught, rows) - 1) / (1 - defaulted.mean())
    assert area == approx(pairs, abs=1e-12)
    drawn = np.interp(rows + caught, sum(few := power_curve(scores, defaulted)), few[1])
    assert np.abs(drawn - caught).max() < 2 / 400
    assert (rows[0], caught[0], rows[-1], caught[-1]) == (0, 0, 1, 1)


def test_the_errors_agree_with_a_bootstrap_of_firms():
    rng = np.random.default_rng(2)
    scores, defaulted, firms = panel(rng, 600, 4)
    other, areas = scores + rng.normal(size=600)[firms], []
    for _ in range(400):
        rows = (4 * rng.integers(600, size=(600, 1)) + np.arange(4)).ravel()
        bad, ranks = defaulted[rows], stats.rankdata([scores[rows], other[rows]], axis=1)
        areas.append((ranks[:, bad].mean(axis=1) - (bad.sum() + 1) / 2) / (~bad).sum())
    first, second = (ranking(each, defaulted, firms) for each in (scores, other))
    assert first.error == approx(2 * np.std(areas, axis=0)[0], rel=0.12)
    gap, _ = second.less(first)
    assert gap.high - gap.value == approx(4 * np.diff(areas).std(), rel=0.12)


def test_the_interval_holds_95_times_in_100_only_if_it_is_clustered():
    rng, held = np.random.default_rng(3), []
    for _ in range(400):
        scores, defaulted, firms = panel(rng, 300)
        both = (accuracy_ratio(scores, defaulted, by) for by in (firms, np.arange(len(firms))))
        held.append([each.low < TRUE < each.high for each in both])
    clustered, by_row = np.mean(held, axis=0)
    assert 0.92 < clustered < 0.98
    assert by_row < 0.8


def test_a_perfect_ranking_of_few_firms_is_not_certain():
    ratio = accuracy_ratio(np.arange(50.0), np.arange(50) > 44, np.arange(50))
    assert ratio == approx((1, 2 * 0.025**0.2 - 1, 1))
    assert accuracy_ratio(np.arange(50.0), np.arange(50) == 40, np.arange(50))[1:] == (-1, 1)


def test_deciles_are_even_and_never_split_a_tie():
    assert deciles(np.arange(100.0)[::-1]).tolist() == np.repeat(range(10), 10)[::-1].tolist()
    floored = np.maximum(np.arange(100.0), 39)
    assert np.bincount(deciles(floored)).tolist() == [40] + [10] * 6
    assert deciles(np.array([0.1] * 98 + [0.2, 0.3]))[-3:].tolist() == [0, 1, 2]


def test_the_binomial_and_hosmer_lemeshow_tests_against_scipy():
    rng = np.random.default_rng(4)
    chances = rng.uniform(0.05, 0.4, 3000)
    parts = groups(chances, rng.random(3000) < 1.1 * chances, deciles(chances))
    for part in parts:
        counts = (part.observed, part.rows, part.predicted_rate)
        more, fewer = (stats.binomtest(*counts, side).pvalue for side in ("greater", "less"))
        assert (part.p_too_low, part.p_value) == approx((more, min(1, 2 * more, 2 * fewer)))
        interval = stats.binomtest(*counts).proportion_ci()
        assert (part.observed_rate_low, part.observed_rate_high) == approx(tuple(interval))
    cells = np.array(
        [[g.observed, g.rows - g.observed, g.predicted, g.rows - g.predicted] for g in parts]
    )
    pearson = stats.chisquare(cells[:, :2].ravel(), cells[:, 2:].ravel(), ddof=9)
    test = hosmer_lemeshow(parts)
    assert (test.statistic, test.degrees_of_freedom, test.p_value) == approx(
        (pearson.statistic, 10, pearson.pvalue)
    )


def test_hosmer_lemeshow_with_few_expected_defaults():
    def test(chance):
        return hosmer_lemeshow(groups(np.full(100, chance), np.arange(100) < 1, np.zeros(100, int)))

    # Chi-squared would give 0.00002.
    assert test(0.0005).p_value == approx(1 - 0.9995**100, abs=0.003)
    assert (test(0.0).statistic, test(0.0).p_value) == (None, 0)


def test_rows_without_overlap_by_brute_force():
    rng = np.random.default_rng(5)
    firms, days = rng.integers(20, size=500), rng.integers(-900, 3000, size=500)
    expected, free = np.zeros(500, bool), {}
    for row in np.argsort(days, kind="stable"):
        if days[row] >= free.get(firms[row], -999):
            expected[row], free[firms[row]] = True, days[row] + 365
    assert (without_overlap(firms, days, 365) == expected).all()
