"""A table of exposures and their probabilities, to its loss at each horizon and scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from debenture.engines.engine import Progress
from debenture.files.tables.exposures import Exposures
from debenture.files.tables.probabilities import RISK_NEUTRAL, ROLE, Probabilities, is_screened
from debenture.fitting.market import Flags, how_read
from debenture.numerics.arrays import Floats
from debenture.portfolio.frames import renamed, with_numbers
from debenture.portfolio.loss.basel import irb_capital
from debenture.portfolio.loss.firms import Dependence, Firms
from debenture.portfolio.loss.measures import Asked
from debenture.portfolio.loss.outlooks import Grouping, Question, grouping, outlook
from debenture.portfolio.loss.results import Outlook, PortfolioLoss
from debenture.portfolio.screen.plan import USUAL_RECOVERY

_MOST_SECTORS = 200  # that are shown unasked
_RISK_NEUTRAL = (
    "The probabilities are risk-neutral: they price debt, and do not forecast defaults, so this is "
    "no real-world loss. For capital, use the output of `score`, or ratings, or give `screen` a "
    "column of drifts."
)


class Plan(NamedTuple):
    asked: Asked  # its tranches are shares of the exposure
    dependence: Dependence
    recovery: float | None
    by: Sequence[str]
    engine: str
    verify: bool
    skip_bad: bool


def book_loss(rows: Exposures, probabilities: Probabilities, plan: Plan) -> PortfolioLoss:
    table, lgd, own = rows.table, rows.lgd(), rows.correlations()
    used = rows.sound(plan.skip_bad)
    lgd = _filled(rows, lgd, used, plan.recovery)[used]
    firms = Firms(rows, used, own, plan.dependence)
    total, yearly = float(firms.exposure.sum()), probabilities.by(1.0)[used]
    capital = firms.exposure * irb_capital(yearly, lgd, rows.maturities()[used])
    tranches = tuple((low * total, high * total) for low, high in plan.asked.tranches)
    asked, by = replace(plan.asked, tranches=tranches), dict(_groups(rows, used, plan.by))
    cases = [(name, years) for name in probabilities.curves for years in probabilities.horizons]
    books = [
        firms.book(lgd, probabilities.by(years, name)[used], probabilities.by(1, name)[used], years)
        for name, years in cases
    ]
    outlooks, figures = [], dict[str, Floats]()
    for at, ((name, years), book) in enumerate(zip(cases, books, strict=True)):
        step = replace(asked, progress=_part_of(asked.progress, at, len(cases)))
        found, expected, shares = outlook(
            book, name, Question(step, firms.names, by, plan.engine, plan.verify)
        )
        outlooks.append(found)
        suffix = f"_{years:g}y" * (years != cases[0][1]) + f"_{name}" * (name is not None)
        figures |= {
            f"{ROLE}{suffix}": book.probability,
            f"expected_loss{suffix}": expected,
            f"shortfall_contribution{suffix}": shares.values,
            f"shortfall_contribution{suffix}_error": shares.errors,
        }
    is_left_out = ~used & ~rows.asides
    kept = _with_results(rows, used, figures | {"irb_capital": capital})
    return PortfolioLoss(
        **vars(outlooks[0]),
        probabilities=probabilities.kind,
        date=None if rows.date is None else str(rows.date),
        dependence=firms.described(books[0]),
        exposure=total,
        firms=len(firms.names),
        effective_names=books[0].effective_names,
        irb_capital=float(capital.sum()),
        rows_left_out=int(is_left_out.sum()),
        exposure_left_out=float(np.nansum(rows.exposure[is_left_out])),
        seed=asked.seed,
        others=tuple(outlooks[1:]),
        warnings=tuple(dict.fromkeys([*table.findings, *_doubts(probabilities.kind, outlooks)])),
        notes=how_read(table.readings),
        _rows=kept,
    )


def _filled(rows: Exposures, lgd: Floats, used: Flags, recovery: float | None) -> Floats:
    table, is_blank = rows.table, np.isnan(lgd) & used
    if not is_blank.any():
        if recovery is not None:
            table.findings.append("Each row has its own recovery or LGD, not --recovery.")
        return lgd
    if recovery is None:
        implied = _screens_recovery(rows, used) if np.isnan(lgd).all() else None
        recovery = USUAL_RECOVERY if implied is None else implied
        if np.isnan(lgd).all():
            whose = ", as in the table's expected losses" * (implied is not None)
            table.readings.append(f"a recovery of {100 * recovery:g}%{whose}")
        else:
            table.findings.append(
                f"There is no recovery or LGD on {rows.where(is_blank)}, so the recovery there is "
                f"{100 * recovery:g}%. --recovery gives another."
            )
    return np.where(is_blank, 1 - recovery, lgd)


def _screens_recovery(rows: Exposures, used: Flags) -> float | None:
    """`screen` writes its --recovery only into the expected losses."""
    if not (is_screened(rows) and "expected_loss" in rows.headings):
        return None
    loss, chance = (
        rows.table.parsed(rows.headings.index(n)).values for n in ("expected_loss", ROLE)
    )
    known = used & (rows.exposure * chance > 0) & np.isfinite(loss)
    lgd = loss[known] / (rows.exposure * chance)[known]
    is_one = known.any() and np.ptp(lgd) < 1e-6 and 0 <= lgd[0] <= 1 + 1e-9
    return abs(round(1 - float(lgd[0]), 9)) if is_one else None


def _groups(rows: Exposures, used: Flags, by: Sequence[str]) -> Iterator[tuple[str, Grouping]]:
    """By default, the sectors."""
    named = [
        rows.firm if h == "firm" and rows.firm is not None else rows.table.headed(h, "--by")
        for h in by
    ]
    for at in named or ([] if rows.sector is None else [rows.sector]):
        found = grouping(rows.labels(at).filter(pl.Series(used)))
        if by or len(found.names) <= _MOST_SECTORS:
            yield rows.headings[at], found


def _part_of(progress: Progress | None, done: int, count: int) -> Progress | None:
    return None if progress is None else lambda share: progress((done + share) / count)


def _with_results(rows: Exposures, used: Flags, figures: dict[str, Floats]) -> pl.DataFrame:
    """The user's columns come first. One that has a result's name gains `_input`."""
    kept, columns = rows.whole[rows.places], {}
    if not rows.is_typed:
        texts = [name for name, kind in kept.schema.items() if kind == pl.String]
        firm = None if rows.firm is None else rows.headings[rows.firm]
        kept = with_numbers(kept.lazy(), {*texts} - {firm}).collect()
    for name, values in figures.items():
        columns[name] = np.full(len(used), np.nan)
        columns[name][used] = values
    results = pl.DataFrame(columns, nan_to_null=True).with_columns(
        status=pl.when(pl.Series(used)).then(pl.lit("ok")).otherwise(pl.lit("refused")),
        message=pl.Series(rows.faults.tolist(), dtype=pl.String),
    )
    if rows.firm is None or rows.headings[rows.firm] != "firm":
        firms = pl.lit(None, pl.String) if rows.firm is None else kept[:, rows.firm]
        results = results.select(firms.alias("firm"), pl.all())
    # The user's own probabilities are not repeated.
    results = results.drop(
        name
        for name in figures
        if name.startswith(ROLE)
        and name in kept.columns
        and kept[name].dtype.is_numeric()
        and np.array_equal(kept[name].to_numpy()[used], figures[name])
    )
    return kept.rename(renamed(kept.columns, results.columns)).hstack(results)


def _doubts(kind: str, outlooks: Sequence[Outlook]) -> Iterator[str]:
    if kind == RISK_NEUTRAL:
        yield _RISK_NEUTRAL
    for each in outlooks:
        if not each.converged:
            level = max(
                each.levels, key=lambda x: x.expected_shortfall_error / (x.expected_shortfall or 1)
            )
            share = level.expected_shortfall_error / (level.expected_shortfall or 1)
            yield (
                "The tolerance was not reached within the engine's limit of work: a shortfall's "
                f"error is {100 * share:.2g}% of it. If that is enough, give a wider --tolerance."
            )
        if each.verification and not each.verification.agrees:
            yield f"The {each.verification.engine} engine does not confirm every figure."
