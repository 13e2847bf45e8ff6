"""python -m benchmarks [NAME ...]: the speed and memory benchmarks, or the studies named."""

import os
import platform
import sys
from importlib import import_module

SPEED = (
    "path_kernel",
    "cao_wei",
    "fortet",
    "huang_yildirim",
    "perrakis_zhong",
    "grid",
    "wong_hodges",
    "many_cds",
    "callable_bonds",
    "equity_fits",
    "holdings",
    "screening",
    "scoring",
    "loss_one_factor",
    "loss_sectors",
    "fresh_process",
)
STUDIES = (
    "coverage",
    "combinations",
    "bond_combinations",
    "identities",
    "idle_keys",
    "engine_coverage",
    "cao_wei_tables",
    "huang_yildirim_tables",
    "perrakis_zhong_tables",
    "cev_accuracy",
    "yu_tables",
    "wong_hodges_tables",
    "grace_simulation",
    "exercise_simulation",
    "approximations",
    "equity_coverage",
    "equity_panel",
    "market_study",
    "backtest_coverage",
    "score_study",
    "cds_fits",
    "default_rate_fits",
    "vendor_yields",
    "fit_coverage",
    "intensity_coverage",
    "intensity_forecasts",
    "loss_coverage",
    "one_factor_coverage",
)

# One thread means one thread, for the rivals' linear algebra too.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

names = sys.argv[1:] or SPEED
if unknown := set(names) - {*SPEED, *STUDIES}:
    sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(SPEED + STUDIES)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
met = [result for name in names for result in import_module(f"benchmarks.{name}").main()]
print(f"{sum(met)} of {len(met)} targets met")
