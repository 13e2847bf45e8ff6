"""The paper's own sums for Tables 4 and 5, against the engine and the printed digits."""

import pytest

from debenture.papers.paper import printed_rows
from debenture.papers.perrakis_zhong import PAPER, jump_row
from debenture.papers.perrakis_zhong_grid import on_grid
from debenture.papers.verdicts import judged

ROWS = {
    (row["beta"], row["avg_maturity"], row["jump_intensity"]): row
    for row in printed_rows("perrakis-zhong")
    if row["table"] == "Table 4"
}
TABLE = next(table for table in PAPER.tables if table.name == "Table 4")


def firm_value(row):
    return next(cell for cell in judged(PAPER, TABLE, row) if cell.quantity == "firm_value")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("beta", "intensity", "top"), [("-1", "0", 450), ("0", "0.1", 5000), ("1", "0", 1500)]
)
def test_a_wide_and_fine_grid_gives_the_engines_debt(beta, intensity, top):
    row = ROWS[beta, "5", intensity]
    coarse, fine = (on_grid(row, top, steps)["debt_value"].value for steps in (400, 800))
    assert (4 * fine - coarse) / 3 == pytest.approx(jump_row(row)["debt_value"].value, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("beta", "maturity"), [("-1", "10"), ("-0.5", "10"), ("0.5", "10"), ("1", "1")]
)
def test_the_papers_grid_gives_the_printed_firm_value_and_no_other(beta, maturity):
    row = ROWS[beta, maturity, "0"]
    assert firm_value(row).verdict == "differs"
    higher = f"{float(row['firm_value']) + 0.02:.2f}"
    assert firm_value(row | {"firm_value": higher}).verdict in ("open", "unexplained")


def test_the_binomial_jump_gives_the_printed_firm_value():
    assert firm_value(ROWS["-0.5", "1", "0.1"]).verdict == "agrees"
