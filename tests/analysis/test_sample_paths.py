"""The paths that a report draws default as often as the engines say."""

import math

import numpy as np
import pytest

import debenture
from debenture.analysis.request import Request
from debenture.analysis.sample_paths import sample_paths
from debenture.analysis.solve.resolution import Resolution
from debenture.model.edits import edited

COUNT = 6000
QUARTERLY = {"default.monitoring": 4}
JUMPS = {"intensity": 0.5, "mean": -0.2, "volatility": 0.2}
FIRMS = {
    "jumps": ("merton", {"assets.jumps": JUMPS}),
    "cev": ("black-cox", QUARTERLY | {"assets.elasticity": -0.7}),
    "present value": ("briys-de-varenne", QUARTERLY),
    "stationary": ("collin-dufresne-goldstein", QUARTERLY),
    "option": ("johnson-stulz", {}),
    "grace": ("yu", {"rates.model": "flat", "rates.rate": 0.08}),
}


def paths_of(firm, seed=0, **keywords):
    return sample_paths(firm, Resolution(firm, Request().settings).query, seed, **keywords)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "changes"), FIRMS.values(), ids=FIRMS)
def test_paths_default_as_often_as_the_engines_say(name, changes):
    firm = edited(debenture.example(name), changes)
    bond = debenture.price(firm).claims[(firm.debt or firm.option)[0].name]
    chance, share = bond.default_probability, np.isfinite(paths_of(firm, count=COUNT).defaults)
    noise = math.sqrt(chance * (1 - chance) / COUNT)
    assert abs(share.mean() - chance) < 4 * noise + bond.default_probability_error


def test_real_world_paths_earn_the_premium():
    firm = edited(debenture.example("merton"), {"assets.risk_premium": 0.05})
    neutral, real = (paths_of(firm, real_world=is_real) for is_real in (False, True))
    assert real.assets / neutral.assets == pytest.approx(
        np.exp(0.05 * real.times)[:, None] * np.ones(12)
    )


def test_a_path_ends_at_its_default_and_follows_its_seed():
    firm = debenture.example("lehman-2008")
    paths = paths_of(firm)
    assert np.array_equal(np.isnan(paths.assets), paths.times[:, None] > paths.defaults)
    assert np.array_equal(paths.assets, paths_of(firm).assets, equal_nan=True)
    assert not np.array_equal(paths.assets, paths_of(firm, seed=1).assets, equal_nan=True)
