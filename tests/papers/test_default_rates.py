import csv
from pathlib import Path

import pytest

import debenture

MOODYS = Path(__file__).parents[3] / "shared/data/outcomes/moodys-default-rates-1983-2008.csv"
pytestmark = pytest.mark.skipif(not MOODYS.exists(), reason="needs Moody's default rates")


def cells(path, table):
    return debenture.replicate("perrakis-zhong", only=table, defaults=path).tables[0].cells


@pytest.mark.slow
def test_moodys_rates_give_the_lognormal_errors_and_better_fits_than_the_printed():
    own = [c for c in cells(MOODYS, "table 3") if c.inputs["period"] == "1983-2008"]
    assert [c.verdict for c in own if c.quantity.endswith("flat")] == ["agrees"] * 4
    assert [c.value for c in own if c.quantity == "fitted_beta"] == [-6, -3, -3, -1]
    assert [c.verdict for c in own if c.quantity.endswith("cev")] == ["agrees", *["open"] * 3]
    assert sorted(c.verdict for c in own) == ["agrees"] * 6 + ["open"] * 10


@pytest.mark.slow
def test_only_the_papers_own_rates_are_compared(tmp_path):
    assert [c.verdict for c in cells(MOODYS, "table 2")] == ["agrees"] * 4 + ["not comparable"] * 4
    rows = list(csv.reader(MOODYS.read_text().splitlines()))
    rows[4][15] = f"{float(rows[4][15]) + 0.001:.3f}"
    (path := tmp_path / MOODYS.name).write_text("\n".join(map(",".join, rows)))
    assert {c.verdict for c in cells(path, "table 2")} == {"not comparable"}
