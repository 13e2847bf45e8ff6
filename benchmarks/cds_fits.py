"""Structural models beside the bootstrap, on real CDS curves out to ten years.

The curves are not part of the project. They are looked for in the folder DEBENTURE_DATA, or else
in ../shared/data. DEBENTURE_MODELS names the models, between commas. `uncertain` and `jumps`
are left out unless it does, since they take ten times as long.
"""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import debenture
from debenture.files.tables.cds import read_cds_quotes
from debenture.files.tables.options import TableOptions
from debenture.files.tables.yields import read_yield_curve
from debenture.fitting.market import CdsQuotes

DATA = Path(os.environ.get("DEBENTURE_DATA", Path(__file__).parents[2] / "shared" / "data"))
TARGET = 0.03
DATES = ("2004-10-20", "2009-03-06", "2012-06-29", "2016-02-26", "2018-10-31")

# The debt is perpetual and the barrier stands still, which gives the quickest engines.
COVENANT = debenture.Firm(
    rates={"rate": 0.03},
    assets={"value": 100, "volatility": 0.2},
    debt=[{"face": 50, "coupon": 0.05}],
    leverage={"policy": "rolled"},
    default={"rule": "covenant", "barrier": 50},
)
KEYS = ("assets.volatility", "assets.value=50.01:2000")
JUMPS = {"law": "double-exponential", "up_probability": 0, "down_mean": 1.0, "intensity": 0.01}


def curves() -> Iterator[CdsQuotes]:
    """Each long history on one of the dates in turn, every ninth index member, Ford and IBM."""
    for place, path in enumerate(sorted((DATA / "cds" / "curves").glob("*.csv"))):
        yield read_cds_quotes(path, TableOptions(date=DATES[place % len(DATES)], unit="bp"))
    index = DATA / "cds" / "investment-grade-2024-04-25.csv"
    for row in index.read_text().splitlines()[1::9]:
        yield read_cds_quotes(index, TableOptions(firm=row.split(",")[1], unit="bp"))
    for name in ("ford", "ibm"):
        yield read_cds_quotes(DATA / "cds" / f"{name}-2024.csv", TableOptions(date="2024-05-03"))


def errors(quotes: CdsQuotes, wanted: list[str]) -> dict[str, float]:
    """Each model gets one start. The rate is the 5-year Treasury yield."""
    path = DATA / "rates" / "treasury-par-yields-1990-2024.csv"
    treasury = read_yield_curve(path, TableOptions(date=str(quotes.date)))
    near = quotes.tenors <= 10

    rate = float(np.interp(5, treasury.tenors, treasury.yields))
    # Four yearly deviations from the barrier, and drifting away by a fifth of one a year.
    volatility = float(np.sqrt(0.2**2 + 2 * rate) - 0.2)
    start = {"assets.volatility": volatility, "assets.value": 50 * np.exp(4 * volatility)}

    def fit(**keywords: Any) -> Any:
        return debenture.fit_cds(
            {"tenor": quotes.tenors[near], "spread": quotes.spreads[near]},
            unit="decimal",
            rate=rate,
            recovery=quotes.recovery,
            **keywords,
        )

    hazard = float(quotes.spreads[0])
    parts: dict[str, dict[str, Any]] = {
        "covenant": {},
        "CEV": {"assets.elasticity": -0.5},
        "hazard": {"default.intensity.hazard": hazard},
        "growing": {"default.intensity.hazard": hazard, "default.intensity.drift": hazard / 3},
        "uncertain": {"default.barrier_uncertainty": 0.3},
        "jumps": {"assets.jumps": JUMPS, "assets.jumps.intensity": 2 * hazard},
    }
    found = {"bootstrap": fit().median_relative_error}
    for name in wanted:
        free = [*KEYS, *(key for key in parts[name] if key != "assets.jumps")]
        result = fit(model=COVENANT, set=start | parts[name], free=free, starts=1)
        found[name] = result.median_relative_error
    return found


def main() -> list[bool]:
    if not DATA.exists():
        raise SystemExit(f"There is no {DATA}: set DEBENTURE_DATA to the folder of market data")
    wanted = os.environ.get("DEBENTURE_MODELS", "covenant,CEV,hazard,growing").split(",")
    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        for quotes in curves():
            rows.append(errors(quotes, wanted))
            shown = ", ".join(f"{name} {error:.2%}" for name, error in rows[-1].items())
            print(f"{quotes.firm} on {quotes.date}: {shown}", flush=True)
    medians = {}
    for name in rows[0]:
        column = np.array([row[name] for row in rows])
        medians[name] = np.median(column)
        print(
            f"{name}: median {100 * medians[name]:.3g}%, worst {100 * column.max():.3g}%, "
            f"{(column < TARGET).sum()} of {len(column)} curves under {TARGET:.0%}"
        )
    return [bool(min(medians[name] for name in wanted) < TARGET)]
