"""Words in a heading's brackets may make it another quantity, so no reader ignores them."""

import pytest

import debenture
from debenture.files.tables.bonds import read_bond_quotes
from debenture.files.tables.cds import read_cds_quotes
from debenture.files.tables.default_rates import read_default_rates
from debenture.files.tables.options import TableOptions
from debenture.files.tables.rates import read_rates

BOND = "\n2025-02-03,2030-04-15,5%,99"


@pytest.mark.parametrize(
    ("read", "table", "known", "unknown"),
    [
        (read_rates, "tenor,yield ({})\n1,3%\n5,4%", "zero coupon", "real"),
        (read_rates, "tenor ({}),yield\n1,3%\n5,4%", "weeks", "quarters"),
        (read_rates, "1Y ({0}),5Y ({0})\n3%,4%", "par", "forward"),
        (read_rates, "date,rate ({})\n2025-02-03,3%\n2025-02-04,4%", "SOFR", "real"),
        (read_cds_quotes, "tenor,spread ({})\n1Y,40bp\n5Y,90bp", "par in bp", "change"),
        (read_cds_quotes, "1Y,5Y ({})\n40bp,90bp", "mid", "change"),
        (read_cds_quotes, "tenor,spread,recovery ({})\n1Y,40bp,40%", "%", "loss"),
        (read_bond_quotes, "date,maturity,coupon,price ({})" + BOND, "clean % of par", "yield"),
        (read_bond_quotes, "date,maturity,coupon ({}),price" + BOND, "fixed", "margin"),
        (read_bond_quotes, "date,maturity ({}),coupon,price" + BOND, "yyyy-mm-dd", "worst"),
        (read_default_rates, "rating,years,pd ({})\nBB,1,1%\nBB,2,3%", "cumulative", "annual"),
        (read_default_rates, "years,A,BB ({})\n1,0.1%,1%\n2,0.2%,3%", "%", "marginal"),
    ],
)
def test_only_what_is_not_understood_is_doubted(saved, read, table, known, unknown):
    assert not read(saved(table.format(known))).findings
    (finding,) = read(saved(table.format(unknown))).findings
    assert finding.startswith(f'"{unknown}" in ')


def test_a_curve_for_the_rate_is_doubted_until_its_column_is_named(saved):
    curve = saved("tenor,yield (real)\n1,3%\n5,4%")
    firms = {"equity": [50], "equity_volatility": [0.4], "debt": [100]}
    with pytest.warns(debenture.DebentureWarning, match="give --column yield=2"):
        debenture.screen(firms, rate=curve)
    with pytest.warns(debenture.DebentureWarning, match='"real" in yield'):
        debenture.price("merton", rate=curve)
    assert not read_rates(curve, TableOptions(column={"yield": "2"})).findings
