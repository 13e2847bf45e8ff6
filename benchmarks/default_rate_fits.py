"""Do CEV and jumps beat the lognormal on default rates that they were not fitted to?

Each is fitted to one agency's rates for years 1 to 10. The tables are not part of the project.
They are looked for in the folder DEBENTURE_DATA, or else in ../shared/data.
"""

import time
from collections import defaultdict

import numpy as np

from benchmarks.cds_fits import DATA
from debenture.files.tables.default_rates import read_default_rates
from debenture.fitting.market import DefaultRates
from debenture.fitting.quotes.default_rates import (
    LEVERAGES,
    PROCESSES,
    fit_default_rates,
    grade_of,
    implied_by_rates,
    modelled,
    rated_firm,
)
from debenture.model.edits import edited
from debenture.model.firm import Firm

TABLES = {
    "Moody's": DATA / "outcomes" / "moodys-default-rates-1983-2008.csv",
    "S&P": DATA / "defaults" / "sp-default-rates-1981-2016.csv",
}
DRIFT, FITTED_YEARS = 0.06, 10


def label_of(table: DefaultRates, grade: str) -> str:
    return next(label for label in table.ratings if grade_of(label) == grade)


def fitted_firms(table: DefaultRates, grade: str) -> dict[str, Firm]:
    firms, label = {}, label_of(table, grade)
    for process in PROCESSES:
        start = time.process_time()
        fit = fit_default_rates(table, {}, label, DRIFT, FITTED_YEARS, process)
        firms[process] = fit.firm
        print(f"  {label}, {process}: fitted in {time.process_time() - start:.1f} s")
    best = np.median([point.quote_implied_volatility for point in fit.ratings[0].points])
    plain = rated_firm(label, LEVERAGES[grade], DRIFT)
    return {"lognormal": edited(plain, {"assets.volatility": float(best)}), **firms}


def errors(firm: Firm, table: DefaultRates, grade: str, is_late: bool) -> tuple[float, float]:
    """The mean absolute error in points of implied volatility, and in the log of the rate."""
    kept = (table.years > FITTED_YEARS) == is_late
    years, rates = table.years[kept], table.rates[table.ratings.index(label_of(table, grade))][kept]
    probabilities, _, volatilities, _ = modelled(firm, years)
    targets = implied_by_rates(rated_firm(grade, LEVERAGES[grade], DRIFT), years, rates)
    return 100 * np.abs(volatilities - targets).mean(), np.abs(np.log(probabilities / rates)).mean()


def main() -> list[bool]:
    if not all(path.exists() for path in TABLES.values()):
        print(f"No default rates in {DATA}; set DEBENTURE_DATA")
        return []
    tables = {name: read_default_rates(path) for name, path in TABLES.items()}
    found: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for source, table in tables.items():
        print(source)
        for grade in LEVERAGES:
            firms = fitted_firms(table, grade)
            for judge, is_late in ((name, late) for name in tables for late in (False, True)):
                whose = "own" if judge == source else "other"
                case = found[f"{whose} table, years {'11 to 20' if is_late else '1 to 10'}"]
                for model, firm in firms.items():
                    case[model].append(errors(firm, tables[judge], grade, is_late))
    for name, case in found.items():
        print(name)
        for model, rows in case.items():
            points, logs = np.transpose(rows)
            wins = (points < np.transpose(case["lognormal"])[0]).sum()
            print(
                f"  {model}: {points.mean():.2f} points, a factor of {np.exp(logs.mean()):.2f}"
                + f", better than the lognormal in {wins} of {len(rows)}" * (model in PROCESSES)
            )
    return []
