"""What `fit intensity` finds in real histories, and whether its signal forecasts spreads.

Each firm is fitted anew every second January on what was then known, and forecasts from each month
until the next. The pooled rule is a regression of the spread's relative move on the signal alone,
over all the firms' earlier months.
"""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.integrate import simpson
from scipy.linalg import expm

from debenture.errors import InputError
from debenture.files.tables.options import TableOptions
from debenture.files.tables.spread_history import read_spread_history
from debenture.fitting.intensity.fit import fit_history
from debenture.fitting.intensity.moments import implied
from debenture.fitting.intensity.sample import SpreadHistory
from debenture.fitting.signal import signal_path
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.processes.survival import affine_terms

DATA = Path(os.environ.get("DEBENTURE_DATA", Path(__file__).parents[2] / "shared" / "data"))
MONTHS = (1, 3, 6)
TIMES = np.linspace(0, 5, 101)


def financials() -> Iterator[SpreadHistory]:
    for path in sorted(DATA.glob("financials/[A-Z]*.csv")):
        yield read_spread_history(path, None, None, TableOptions())


def panel() -> Iterator[SpreadHistory]:
    prices = pl.read_csv(DATA / "spreads/prices.csv", infer_schema_length=None)
    rates = pl.read_csv(DATA / "spreads/market.csv", columns=["date", "rate"])
    quotes = pl.read_csv(DATA / "spreads/panel.csv", columns=["date", "firm", "cds"])
    for (firm,), own in quotes.group_by("firm", maintain_order=True):
        shares = prices.select("date", price=firm).drop_nulls()
        with suppress(InputError):
            options = TableOptions(unit={"cds": "bp", "rate": "decimal"})
            yield read_spread_history(shares, own.drop("firm"), rates, options)


def until(history: SpreadHistory, day: Any) -> SpreadHistory:
    old, seen = history.dates < day, history.days < day
    quotes = {key: getattr(history, key)[old] for key in ("dates", "spreads", "rates")}
    return replace(history, days=history.days[seen], prices=history.prices[seen], **quotes)


def model_forecasts(fit: Any, spreads: Any, signals: Any, rates: Any) -> Any:
    """[start, horizon] of spreads at the expected hazard and signal, with no trend in the share."""
    value = {each.key: each.value for each in fit.parameters}
    hazard = Hazard.of(fit.firm.default.intensity)
    hazards, terms = implied(hazard, 0.6, spreads, signals, rates)[0], affine_terms(hazard, TIMES)
    drift = [-value["reversion"], value["signal_loading"], value["drift"], 0]
    flow = np.array([drift, [0, -fit.decay, 0, 0], [0] * 4, [0] * 4])
    now, columns = np.array([hazards, signals, np.ones_like(rates), rates]), []
    for months in MONTHS:
        later = (expm(flow * months * 30 / 365) @ now)[[0, 1, 3, 2]]
        zeros = np.exp(terms @ later - np.outer(TIMES, rates))
        columns.append(0.6 * ((1 - zeros[-1]) / simpson(zeros, x=TIMES, axis=0) - rates))
    expected = np.transpose(columns).clip(0)
    return np.where(np.isfinite(expected), expected, spreads[:, None])


def forecasts(history: SpreadHistory, tally: Counter[str]) -> Iterator[dict[str, Any]]:
    """Moves are shares of the spread at the start. A fit needs 1,000 days of quotes."""
    dates, quotes = history.dates, history.spreads
    times = (history.days - history.days[0]).astype(float) / 365
    signals = signal_path(times, np.log(history.prices), 1.0)
    signals = signals[np.searchsorted(history.days, dates, "right") - 1]
    rows = np.unique(dates.astype("datetime64[M]"), return_index=True)[1]
    periods = dates[rows].astype("datetime64[2Y]").astype("datetime64[D]")
    table = np.full((len(rows), len(MONTHS)), np.nan)
    for day in np.unique(periods[periods - dates[0] >= np.timedelta64(1000, "D")]):
        tally["tried"] += 1
        with suppress(InputError):
            fit, at = fit_history(until(history, day), 0.4), rows[periods == day]
            table[periods == day] = model_forecasts(fit, quotes[at], signals[at], history.rates[at])
            tally["fitted"] += 1
    for row, expected in zip(rows, table, strict=True):
        for months, forecast in zip(MONTHS, expected, strict=True):
            gaps = np.abs((dates - dates[row]).astype(int) - 30 * months)
            if gaps[end := gaps.argmin()] <= 5:
                yield {
                    "months": months,
                    "start": dates[row].item(),
                    "end": dates[end].item(),
                    "signal": signals[row],
                    "move": quotes[end] / quotes[row] - 1,
                    "model": forecast / quotes[row] - 1,
                }


def report(rows: pl.DataFrame, months: int) -> None:
    """Errors over those of no change. The t is of the gain in size, by half-year."""
    starts, ends, signal, move, model = (
        rows[key].to_numpy() for key in ("start", "end", "signal", "move", "model")
    )
    years, pooled = starts.astype("datetime64[Y]"), np.zeros(len(rows))
    for year in np.unique(years):
        if (old := ends < year).any():
            slope = signal[old] @ np.log1p(move[old]) / (signal[old] @ signal[old])
            pooled[years == year] = np.expm1(slope * signal[years == year])
    kept = np.isfinite(model)
    halves, move = starts[kept].astype("datetime64[M]").astype(int) // 6, move[kept]
    for name, forecast in (("model", model[kept]), ("pooled signal", pooled[kept])):
        gains = np.abs(move) - np.abs(move - forecast)
        sums = np.array([gains[halves == half].sum() for half in np.unique(halves)])
        print(
            f"  {months} months, {kept.sum():,} forecasts, {name}: mean size "
            f"{np.abs(move - forecast).mean() / np.abs(move).mean():.3f}, root mean square "
            f"{np.linalg.norm(move - forecast) / np.linalg.norm(move):.3f}, "
            f"t {sums.mean() / sums.std(ddof=1) * len(sums) ** 0.5:+.1f}"
        )


def findings(histories: list[SpreadHistory]) -> None:
    fits = []
    for history in histories:
        with suppress(InputError):
            fits.append(fit_history(history, 0.4))
    shares = sorted(Counter(fit.priced_share for fit in fits).items())
    print(f"  {len(fits)} of {len(histories)} fitted; priced shares {shares}")
    print(f"  median bias {np.median([fit.reversion_bias for fit in fits]):.2f}")
    for column in zip(*(fit.parameters for fit in fits), strict=True):
        values, errors = np.array([(p.value, p.error) for p in column if p.error]).reshape(-1, 2).T
        if len(values):
            print(
                f"  {column[0].key}: {len(values)} given, median {np.median(values):.3g}, "
                f"{np.sum(values < -errors)} under zero at 95%, {np.sum(values > errors)} over"
            )


def main() -> list[bool]:
    if not DATA.exists():
        print("The market files are not here.")
        return []
    for name, histories in (("financials", list(financials())), ("panel", list(panel()))):
        print(name)
        findings(histories)
        tally: Counter[str] = Counter()
        rows = pl.DataFrame([row for each in histories for row in forecasts(each, tally)])
        print(f"  {tally['fitted']} of {tally['tried']} fits on the past")
        for months in MONTHS:
            report(rows.filter(months=months), months)
    return []
