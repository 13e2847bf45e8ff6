"""Whether one more input, such as a paper's part, ranks defaults better than the scorecard."""

from unittest.mock import patch

import numpy as np

from benchmarks.market_study.parts import SHAPES, tabled_spread
from benchmarks.score_study.defaults import HORIZONS
from benchmarks.score_study.outcomes import firm_years
from debenture.scoring.default_fit import cross_validated
from debenture.scoring.default_model import MODELS
from debenture.scoring.discrimination import ranking
from debenture.scoring.features import FEATURES, Feature


def main() -> list[bool]:
    history = firm_years()
    history = history.rows(~np.isnan(history.columns["equity_return"]))
    c = history.columns
    ratio, volatility = c["equity"] / c["liabilities"], c["equity_volatility"]
    trials = {  # more of each is riskier
        part: np.log(tabled_spread(part, SHAPES[part][-1], ratio, volatility) + 1e-4)
        for part in ("CEV assets", "jumps", "a grace period")
    } | {
        "the equity signal": -c["equity_signal"],
        "the fall from the high": -c["drawdown"],
        "larger liabilities, as such": np.log(c["liabilities"]),
    }

    def ranked(features: list[str], trial: np.ndarray) -> list:
        pd = cross_validated(c | {"trial": trial}, history.fates, history.firms, {"": features})
        return [
            ranking(pd[rows, h - 1], history.wait[rows] <= h, history.firms[rows])
            for h, rows in ((h, history.seen >= h) for h in HORIZONS)
        ]

    print(f"\nAdded to the market inputs: the gain in accuracy ratio at {HORIZONS} years")
    usual = list(MODELS["market + size"])
    without = ranked(usual, ratio)
    with patch.dict(FEATURES, trial=Feature("trial", 1, lambda raw: raw.trial)):
        for name, values in trials.items():
            pairs = zip(ranked([*usual, "trial"], values), without, strict=True)
            gains = (more.less(plain)[0] for more, plain in pairs)
            print(
                f"{name:30}" + "   ".join(f"{g.value:+.3f} ± {g.high - g.value:.3f}" for g in gains)
            )
    return []
