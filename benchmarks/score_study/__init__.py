"""The scorecards on firms and years that they were not fitted to, beside their rivals.

It refits them, and says whether the shipped coefficients have moved. With DEBENTURE_REWRITE=1 it
rewrites those. The data are not shipped: DEBENTURE_DATA names their folder, by default
../shared/data.
"""

import os

from benchmarks.market_study.panel import FOLDER
from benchmarks.score_study import defaults, spreads, trials


def main() -> list[bool]:
    if not (FOLDER / "outcomes").is_dir():
        print(f"The study needs {FOLDER / 'outcomes'}; set DEBENTURE_DATA")
        return []
    rewrite = os.environ.get("DEBENTURE_REWRITE") == "1"
    return defaults.main(rewrite) + trials.main() + spreads.main(rewrite)
