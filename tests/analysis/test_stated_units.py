"""A large figure is doubted only if it may be a percentage without its sign."""

import pytest

import debenture
from debenture.errors import DebentureWarning


def firm(volatility, rate=0.04, coupon=0.05):
    return debenture.Firm(
        rates={"rate": rate},
        assets={"value": 100, "volatility": volatility},
        debt=[{"face": 20, "maturity": 1, "coupon": coupon, "frequency": "continuous"}],
    )


def test_a_figure_with_its_unit_is_meant():
    stated = firm("200%", "55%", "6000bp")
    assert stated.to_dict() == firm(2, 0.55, 0.6).to_dict()
    assert not debenture.price(stated).warnings
    assert not debenture.price(stated, set={"assets.value": 90}).warnings
    with pytest.warns(DebentureWarning, match='For 2%, write "2%"'):
        debenture.price(stated, set={"assets.volatility": 2})


def test_a_fitted_volatility_is_no_slip():
    assert not debenture.price(firm(1.3472918)).warnings
    with pytest.warns(DebentureWarning, match=r"For 1\.35%"):
        debenture.price(firm(1.35))


@pytest.mark.parametrize("name", ["firm.toml", "firm.json"])
def test_a_saved_figure_keeps_its_unit(tmp_path, name):
    stated = firm("135%", "55.1%", "6000bp")
    debenture.save(stated, tmp_path / name)
    assert '"135%"' in (tmp_path / name).read_text()
    assert debenture.load(tmp_path / name) == stated
    assert not debenture.price(tmp_path / name).warnings
