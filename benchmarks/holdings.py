"""A holdings file of 3,000 bonds, against a loop over QuantLib's bonds."""

import csv
import datetime
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import QuantLib as ql  # noqa: N813

import debenture
from benchmarks.screening import _COMMAND
from benchmarks.timing import fastest, report

BONDS, TODAY = 3_000, datetime.date(2025, 12, 18)
TENORS, ZEROS = [1, 2, 5, 10, 20, 30], [0.036, 0.035, 0.037, 0.042, 0.049, 0.05]
CURVE = {"maturity": TENORS, "zero rate (decimal)": ZEROS}
TREES, TREE_STEPS = 6, 400
_NOW = ql.Date(TODAY.day, TODAY.month, TODAY.year)
_COUNT = ql.Thirty360(ql.Thirty360.BondBasis)


def main() -> list[bool]:
    print(f"A holdings file of {BONDS:,} bonds")
    ql.Settings.instance().evaluationDate = _NOW
    with tempfile.TemporaryDirectory() as folder:
        _holdings().write_csv(path := Path(folder) / "holdings.csv")
        pl.DataFrame(CURVE).write_csv(curve := Path(folder) / "curve.csv")

        def ours(**options: Any) -> pl.DataFrame:
            return debenture.bonds(path, rate=curve, date=TODAY, **options)

        rows = ours(assume_call="par")
        theirs = np.array(_loop(path))
        gaps = np.abs(rows["bond_yield", "z_spread_bp", "modified_duration"].to_numpy() - theirs)
        sample = rows.sample(TREES, seed=1).to_dicts()
        plain, called, loop, trees = fastest(
            ours,
            lambda: ours(assume_call="par"),
            lambda: _loop(path),
            lambda: [_tree_oas(row) for row in sample],
            rounds=2,
        )
        gap = max(abs(_tree_oas(row) - row["oas_bp"]) for row in sample)
        flags = ["--rate", curve, "--date", str(TODAY), "--assume-call", "par"]
        command = ["-c", _COMMAND, "bonds", path, *flags, "--output", Path(folder) / "out.csv"]
        peak = subprocess.run([sys.executable, *command], capture_output=True, check=True).stdout
    whole = loop + trees * BONDS / TREES
    print(
        f"  with no OAS: {plain:.2f} s, and QuantLib {loop:.2f} s, or {loop / plain:.1f} times it"
    )
    print(f"  with par calls: {called:.2f} s, and QuantLib {whole:,.0f} s, from {TREES} trees")
    print(f"  its trees of {TREE_STEPS} steps are within {gap:.2g} bp of the OAS")
    return [
        report("largest gap in yield, bp", 1e4 * gaps[:, 0].max(), 0.01, at_most=True),
        report("largest gap in Z-spread, bp", gaps[:, 1].max(), 0.01, at_most=True),
        report("largest gap in duration", gaps[:, 2].max(), 1e-4, at_most=True),
        report("times faster, with each bond's OAS", whole / called, 10),
        report("peak memory, MB", int(peak) / 1024, 500, at_most=True),
    ]


def _holdings() -> pl.DataFrame:
    """Like an investment-grade fund's, with terms of 5 to 40 years."""
    rng, rows = np.random.default_rng(0), []
    for at in range(BONDS):
        term = int(rng.choice([5, 7, 10, 20, 30, 40], p=[0.15, 0.08, 0.35, 0.1, 0.27, 0.05]))
        issue = TODAY - datetime.timedelta(int(rng.integers(30, 365 * min(term - 3, 12))))
        issue = issue.replace(day=min(issue.day, 27))
        coupon, rate = rng.uniform(2, 7), rng.uniform(4.3, 6)
        left = (1 + rate / 100) ** ((TODAY - issue).days / 365 - term)
        rows.append(
            {
                "Name": f"ISSUER {at % 450}",
                "Sector": "Energy",
                "Market Value": 1e6,
                "Weight (%)": 100 / BONDS,
                "Price": round(100 * (coupon / rate * (1 - left) + left), 2),
                "Maturity": f"{issue.replace(year=issue.year + term):%b %d, %Y}",
                "Coupon (%)": round(coupon, 2),
                "Accrual Date": f"{issue:%b %d, %Y}",
            }
        )
    return pl.DataFrame(rows)


def _curve() -> Any:
    dates = [_NOW + 365 * years for years in (0, *TENORS)]
    discounts = [1.0, *np.exp(-np.multiply(TENORS, ZEROS))]
    curve = ql.DiscountCurve(dates, discounts, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return curve


def _schedule(row: dict[str, Any]) -> Any:
    days = (datetime.datetime.strptime(row[k], "%b %d, %Y") for k in ("Accrual Date", "Maturity"))
    ends = [ql.Date(day.day, day.month, day.year) for day in days]
    rules = (ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    return ql.Schedule(
        *ends, ql.Period("6M"), ql.UnitedStates(ql.UnitedStates.GovernmentBond), *rules
    )


def _loop(path: Path) -> list[tuple[float, float, float]]:
    """Yields count to the coupon dates, and spreads to the days of payment."""
    curve, found = _curve(), []
    with path.open() as file:
        for row in csv.DictReader(file):
            terms = (0, 100, _schedule(row), [float(row["Coupon (%)"]) / 100], _COUNT)
            street, paid = (
                ql.FixedRateBond(*terms, rule) for rule in (ql.Unadjusted, ql.Following)
            )
            price = ql.BondPrice(float(row["Price"]), ql.BondPrice.Clean)
            quoting = (_COUNT, ql.Compounded, ql.Semiannual)
            rate = street.bondYield(price, *quoting)
            duration = ql.BondFunctions.duration(street, rate, *quoting, ql.Duration.Modified)
            spread = ql.BondFunctions.zSpread(
                paid, price, curve, ql.Actual365Fixed(), ql.Continuous, ql.NoFrequency
            )
            found.append((rate, 1e4 * spread, duration))
    return found


def _tree_oas(row: dict[str, Any]) -> float:
    """With a call on each week of the par call's window."""
    schedule, curve = _schedule(row), ql.YieldTermStructureHandle(_curve())
    years = (schedule.endDate() - schedule.startDate()) / 365
    first = schedule.endDate() - ql.Period(
        [1, 2, 3, 6][np.searchsorted([6, 8.5, 15], years)], ql.Months
    )
    calls = ql.CallabilitySchedule()
    for day in range(0, schedule.endDate() - first - 10, 7):
        price = ql.BondPrice(100, ql.BondPrice.Clean)
        calls.append(ql.Callability(price, ql.Callability.Call, first + day))
    coupons = [row["Coupon (%)"] / 100]
    bond = ql.CallableFixedRateBond(
        0, 100, schedule, coupons, _COUNT, ql.Following, 100, schedule.startDate(), calls
    )
    bond.setPricingEngine(
        ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.03, 0.01), TREE_STEPS)
    )
    return 1e4 * bond.OAS(row["Price"], curve, ql.Actual365Fixed(), ql.Continuous, ql.NoFrequency)
