import pandas as pd
import pytest

import debenture
from debenture.fitting.quotes.default_rates import rated_firm
from debenture.model.edits import edited

YEARS = [1, 2, 3, 5, 7, 10]


@pytest.mark.slow
def test_jumps_are_recovered_from_the_rates_of_another_method(tmp_path):
    """The curve of rolled-over debt comes from finite elements, and the fit uses a formula."""
    jumps = {"law": "double-exponential", "up_probability": 0, "intensity": 0.06, "down_mean": 0.3}
    truth = edited(
        rated_firm("BB", 0.498, 0.06), {"assets.volatility": 0.17, "assets.jumps": jumps}
    )
    points = debenture.credit_curve(truth, YEARS, real_world=True).points
    rates = {str(p.maturity): [f"{100 * p.default_probability}%"] for p in points}
    table, path = pd.DataFrame({"rating": ["BB"], **rates}), tmp_path / "fit.json"
    fit = debenture.fit_defaults(table, process="jumps", output=path)
    (found,) = fit.ratings
    keys = found.volatility, found.jump_intensity, found.jump_down_mean
    assert keys == pytest.approx((0.17, 0.06, 0.3), rel=1e-3)
    assert found.elasticity == 0
    assert fit.rows()[0]["jump_intensity"] == found.jump_intensity
    assert debenture.load(path).assets.jumps.down_mean == found.jump_down_mean


def test_jumps_need_three_rates_and_a_process_must_be_known():
    table = pd.DataFrame({"rating": ["BB"], "1": ["1%"], "5": ["8%"]})
    with pytest.raises(debenture.InputError, match="three keys need three rates"):
        debenture.fit_defaults(table, process="jumps")
    with pytest.raises(debenture.InputError, match="must be cev or jumps"):
        debenture.fit_defaults(table, process="heston")
