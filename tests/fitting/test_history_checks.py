import numpy as np
import pytest

from debenture.fitting.history_checks import history_findings, units_mismatch
from debenture.fitting.market import EquityHistory

ROWS = np.arange(60)
DATES = np.busday_offset("2024-01-02", ROWS)
PRICES = 50 * np.exp(0.01 * np.sin(ROWS))
LATE = ROWS >= 30


def test_a_sound_history_has_no_findings():
    history = EquityHistory(dates=DATES, price=PRICES, equity=10 * PRICES, debt=np.full(60, 900.0))
    assert history_findings(history) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"price": PRICES / (1 + LATE)}, "on 2024-02-13, as at an unadjusted split"),
        ({"price": PRICES * (1 + 9 * LATE)}, "on 2024-02-13, as at an unadjusted split"),
        ({"price": PRICES * (1 - 0.15 * LATE)}, "not a spin-off"),
        ({"price": np.where(ROWS > 50, 50, PRICES)}, "longest of 9 rows"),
        ({"dates": DATES + 14 * LATE}, "15 days from 2024-02-12"),
        ({"equity": PRICES * (1 + LATE)}, "shares were issued"),
        ({"equity": PRICES, "long_term_debt": np.full(60, 5e7)}, "different units"),
    ],
)
def test_each_fault_is_found_alone(changes, words):
    [finding] = history_findings(EquityHistory(**{"dates": DATES, "price": PRICES} | changes))
    assert words in finding


def test_a_failing_bank_is_not_a_mismatch_of_units():
    assert units_mismatch([30_000, 145], 613_000) is None
    assert units_mismatch(100, 0) is None
    assert "1e-06 times" in units_mismatch(2e10, 2e4)
