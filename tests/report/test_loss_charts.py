"""What the charts of a portfolio's loss show."""

import numpy as np
import pytest
from scipy.stats import binom

import debenture
from debenture.report.charts import charts_of

BOOK = {
    "firm": [f"F{at}" for at in range(40)],
    "sector": ["a", "b"] * 20,
    "exposure": [500.0] + [100.0] * 39,
    "lgd": [0.5] * 40,
    "pd_1y": [0.02] * 40,
    "pd_3y": [0.07] * 40,
}


def drawn(result):
    return {chart.title: chart.figure for chart in charts_of(result)}


def test_the_bands_of_independent_equal_firms_are_the_binomials():
    result = debenture.portfolio_loss(BOOK | {"exposure": [100.0] * 40}, correlation=0)
    bands, *marks = drawn(result)["Loss distribution"].data
    chances = np.array(bands.y)
    shown = chances[chances > 1e-9]
    assert shown == pytest.approx(binom.pmf(range(len(shown)), 40, 0.02), rel=1e-3)
    assert len(shown) > 5
    assert {mark.name: mark.x[0] for mark in marks}["VaR 99.9%"] == pytest.approx(
        50 * binom.ppf(0.999, 40, 0.02)
    )


def test_the_sectors_shares_add_up_and_a_notebook_shows_all():
    result = debenture.portfolio_loss(BOOK, correlation=0.2, horizon=[1, 3], tranches=[0.03])
    figures = drawn(result)
    shortfall, exposure = figures["By sector"].data
    assert (sum(shortfall.x), sum(exposure.x)) == pytest.approx((100, 100))
    assert figures["Largest contributors"].layout.annotations[0].text == "F0"
    assert figures["By horizon"].data[-1].y == pytest.approx([44, 154])
    assert len(result.plot().data) == sum(len(figure.data) for figure in figures.values())
    assert "99.9%" in result._repr_html_()


def test_a_book_that_cannot_lose_has_nothing_to_draw():
    result = debenture.portfolio_loss(BOOK | {"pd_1y": [0.0] * 40})
    assert list(drawn(result)) == ["This result has no figures to draw"]
