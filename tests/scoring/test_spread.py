"""The fair spread, the implied rating, changes of capital and the remarks."""

import numpy as np
import pytest

from debenture.scoring.rating import RATINGS
from debenture.scoring.remarks import REMARKS
from debenture.scoring.scores import score_columns
from debenture.scoring.spread import fair_spread
from debenture.scoring.what_if import relevered

IBM = {
    "equity": 212e3,
    "liabilities": 110e3,
    "financial_debt": 55e3,
    "assets": 137e3,
    "net_income": 6e3,
    "equity_volatility": 0.24,
}
MICROSOFT = dict(zip(IBM, (3.1e6, 243e3, 67e3, 512e3, 88e3, 0.2), strict=True))


def firm(**inputs):
    return {name: np.array([float(x)]) for name, x in ({"usd_per_unit": 1e6} | inputs).items()}


def drawn(rows=4000):
    """Firms far beyond the fitted range too, each lacking a random third of its inputs."""
    random = np.random.default_rng(1)

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), rows))

    equity = between(1, 3e6)
    liabilities = equity * between(1e-3, 300)
    assets = liabilities * between(0.5, 5)
    optional = {
        "usd_per_unit": np.full(rows, 1e6),
        "equity_volatility": between(0.05, 3),
        "volatility_3y": between(0.05, 3),
        "financial_debt": liabilities * between(0.01, 0.9),
        "assets": assets,
        "net_income": assets * random.normal(0, 0.2, rows),
        "ebit": assets * random.normal(0, 0.2, rows),
        "depreciation": assets * between(0.01, 0.1),
        "current_assets": assets * between(0.3, 0.6),
        "inventory": assets * between(0.01, 0.1),
        "receivables": assets * between(0.01, 0.1),
        "current_liabilities": liabilities * between(0.01, 0.1),
        "equity_return": random.normal(0, 0.7, rows),
        "drawdown": -between(0.01, 5),
        "is_financial": 1.0 * (random.random(rows) < 0.2),
    }
    gapped = {k: np.where(random.random(rows) < 1 / 3, np.nan, x) for k, x in optional.items()}
    return {"equity": equity, "liabilities": liabilities, **gapped}


def risks(columns):
    s = score_columns(columns)
    return np.column_stack([s.pd, s.notch, s.fair_cds_low_bp, s.fair_cds_bp, s.fair_cds_high_bp])


def assert_riskier(after, before):
    ratios = risks(after) / risks(before)
    assert ratios.min() >= 1 - 1e-9
    assert ratios[:, 5:].max(axis=0).min() > 1


@pytest.mark.parametrize(
    ("name", "way"),
    [
        *((name, 1) for name in ("liabilities", "financial_debt")),
        *((name, 1) for name in ("equity_volatility", "volatility_3y")),
        *((name, -1) for name in ("equity", "usd_per_unit", "net_income", "drawdown")),
    ],
)
def test_every_figure_moves_as_expected_with_a_raw_input(name, way):
    columns = drawn()
    assert_riskier(columns | {name: columns[name] + 0.1 * way * abs(columns[name])}, columns)


@pytest.mark.parametrize("paid_out", [0, 0.5, 1])
@pytest.mark.parametrize("share", [0.01, 0.9])
def test_more_debt_lowers_no_risk(share, paid_out):
    columns = drawn()
    debt = share * columns["equity"]
    assert_riskier(relevered(columns, debt, -paid_out * debt), columns)


def test_figures_are_coherent_whatever_is_missing():
    columns = drawn()
    s = score_columns(columns)
    assert np.all((s.fair_cds_low_bp > 0) & (s.fair_cds_low_bp < s.fair_cds_bp))
    assert np.all(s.fair_cds_bp < s.fair_cds_high_bp)
    assert np.all(s.fair_cds_bp >= 1e4 * 0.6 * s.pd[:, 4] / 5)
    assert np.all((s.notch >= 1) & (s.notch <= 21))
    assert s.notch[s.pd[:, 0] > 0.1].min() >= RATINGS.index("CCC+") + 1
    np.testing.assert_array_equal(fair_spread(columns)[0], s.fair_cds_bp)


def test_the_unit_of_money_changes_nothing():
    dollars = {k: x if k == "equity_volatility" else x * 1e6 for k, x in IBM.items()}
    np.testing.assert_allclose(risks(firm(**dollars, usd_per_unit=1)), risks(firm(**IBM)))


@pytest.mark.parametrize(
    ("inputs", "spreads", "ratings"),
    [
        (IBM, (30, 70), ("AA-", "BBB+")),
        (MICROSOFT, (15, 40), ("AAA", "AA")),
        (
            {"equity": 300, "liabilities": 30, "financial_debt": 0, "equity_volatility": 0.5},
            (45, 130),
            ("BBB", "BB-"),
        ),
        (
            {"equity": 4e5, "liabilities": 3e6, "equity_volatility": 0.22, "is_financial": 1},
            (30, 90),
            ("AA", "BBB+"),
        ),
        (
            {"equity": 60, "liabilities": 5000, "equity_volatility": 1.4, "equity_return": -2},
            (1200, 10000),
            ("CCC", "C"),
        ),
    ],
    ids=["IBM", "Microsoft", "small without debt", "bank", "failing"],
)
def test_an_analyst_would_believe(inputs, spreads, ratings):
    s = score_columns(firm(**inputs))
    assert spreads[0] < s.fair_cds_bp[0] < spreads[1]
    assert RATINGS.index(ratings[0]) <= round(s.notch[0]) - 1 <= RATINGS.index(ratings[1])


def test_a_buyback_levers_the_share_and_is_no_crash():
    before = firm(**IBM, equity_return=0.2, drawdown=-0.05)
    after = relevered(before, 120e3, -120e3)
    assert after["equity_volatility"] == pytest.approx(0.24 * 212 / 92)
    assert (after["liabilities"], after["financial_debt"]) == (230e3, 175e3)
    for name in ("assets", "net_income", "equity_return", "drawdown"):
        assert after[name] == before[name]
    assert 2.5 < fair_spread(after)[0] / fair_spread(before)[0] < 8


def test_a_change_of_capital_can_be_undone():
    before = firm(**IBM)
    again = relevered(relevered(before, 50e3, 20e3), -50e3, -20e3)
    for name, value in before.items():
        assert again[name] == pytest.approx(value)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (IBM, None),
        ({"equity": 900, "liabilities": 9000, "equity_volatility": 0.9}, None),
        ({"equity": 100, "liabilities": 100}, "so small"),
        (IBM | {"usd_per_unit": 1e9}, "unit of money"),
        (IBM | {"is_financial": 1}, "a bank or insurer:"),
        ({"equity": 4e5, "liabilities": 3e6, "equity_volatility": 0.22}, "give its sector"),
        ({"equity": 900, "liabilities": 0}, "no debt"),
        (IBM | {"is_foreign": 1}, "not a US firm"),
        (IBM | {"equity_volatility": 2}, "far too low"),
        (IBM | {"equity_volatility": 0.03}, "stale"),
    ],
)
def test_a_remark_is_made_only_where_it_applies(inputs, words):
    flags = score_columns(firm(**inputs)).remarks[0]
    said = [text for bit, text in enumerate(REMARKS) if flags >> bit & 1]
    assert [words in text for text in said] == ([True] if words else [])
