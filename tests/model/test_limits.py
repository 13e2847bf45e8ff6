"""Past each stated limit the refusal names it."""

import pytest

import debenture
from debenture import Firm, InputError

FIRM = {"rates": {"rate": 0.03}, "assets": {"value": 100, "volatility": 0.2}}


def test_the_number_of_claims_is_limited():
    debts = [{"name": f"bond {n}", "face": 0.05, "maturity": 5} for n in range(1001)]
    assert len(Firm(**FIRM, debt=debts[1:]).debt) == 1000
    with pytest.raises(InputError, match="debt: has 1,001 entries, and the limit is 1,000"):
        Firm(**FIRM, debt=debts)
    with pytest.raises(InputError, match="contract: has 10,001 entries"):
        Firm(**FIRM, contract=[{}] * 10_001)
    with pytest.raises(InputError, match=r"assets\.jumps\.sizes: has 10,001 entries"):
        debenture.price("merton", set={"assets.jumps": {"sizes": [0.0] * 10_001}})


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 21 + "]" * 21, "a." * 1_000_000 + "a = 1", '{"a":' * 100_000],
    ids=["lists", "dotted key", "json"],
)
def test_nesting_is_limited(text, tmp_path):
    (tmp_path / "firm.toml").write_text(text)
    with pytest.raises(InputError, match="nested over 20 levels"):
        debenture.load(tmp_path / "firm.toml")
