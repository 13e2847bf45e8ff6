"""The market method against CDS quotes. It rewrites the tables of docs/market-study.md."""

import re
from pathlib import Path

import numpy as np

from benchmarks.market_study import panel, parts, recipes, slopes
from benchmarks.market_study.panel import PANELS, Rows
from benchmarks.timing import report
from debenture.fitting.equity.market import FITTED
from debenture.fitting.equity.market_curve import MOST_BP, SLOPES, matched, spread_bp

PAGE = Path(__file__).parents[2] / "docs" / "market-study.md"
_FAIR, _RECIPE = "the fair spread", "the recipe"
_CASES = {
    "LEH": ("Lehman", "2007-01-01", "2007-08-01", "2008-03-15", "2008-08-15"),
    "MAT": ("Mattel", "2015-01-01", "2016-01-01", "2016-12-01"),
    "MRO": ("Marathon Oil", "2015-01-01", "2016-02-01", "2016-12-01"),
}

Table = list[list[str]]


def _fair(rows: Rows) -> np.ndarray:
    """From the score study, with the firm left out of the fit."""
    from benchmarks.score_study.spreads import left_out_spreads  # which imports this package

    sample, spreads = left_out_spreads()
    found = dict(
        zip(zip(sample.source, sample.firm, sample.date, strict=True), spreads, strict=True)
    )
    return (
        np.array([found[key] for key in zip(rows.panel, rows.firm, rows.date, strict=True)]) / 1e4
    )


def _recipe(rows: Rows, own: Rows) -> np.ndarray:
    """Each of the firms `own`, to which it was fitted, is left out in turn."""
    spreads = recipes.market(rows, *FITTED)
    for firm in np.unique(own.firm):
        its = rows.firm == firm
        spreads[its] = recipes.market(rows[its], *recipes.fit(own[own.firm != firm]))
    return spreads


def _error(spreads: np.ndarray, rows: Rows, which: np.ndarray) -> float:
    return float(np.median(np.abs(recipes.log_errors(spreads, rows.cds))[which]))


def _models(rows: Rows, spreads: dict[str, np.ndarray]) -> Table:
    panels = {name: rows.panel == name for name in ("spreads", *PANELS)}
    table = [["model", *(f"{len(set(rows.firm[own]))} {name}" for name, own in panels.items())]]
    table[0][1] = table[0][1].replace("spreads", "firms")
    for name, found in spreads.items():
        table.append([name, *(f"{_error(found, rows, own):.2f}" for own in panels.values())])
    return table


def _cases(rows: Rows, spreads: dict[str, np.ndarray]) -> Table:
    table = [["firm", "date", "quote", _FAIR, _RECIPE]]
    for firm, (name, *days) in _CASES.items():
        own = np.flatnonzero((rows.firm == firm) & (rows.panel != "spreads"))
        for at in (own[np.abs(rows.date[own] - np.datetime64(day)).argmin()] for day in days):
            cells = (f"{1e4 * x[at]:,.0f}" for x in (rows.cds, spreads[_FAIR], spreads[_RECIPE]))
            table.append([name, str(rows.date[at]), *cells])
    return table


def _falls(rows: Rows) -> Table:
    """The median widening over three months in which the share fell by about so much."""
    rows = rows[np.lexsort((rows.date, rows.firm))]
    before, after = rows[:-3], rows[3:]
    is_pair = (before.firm == after.firm) & (after.date - before.date < np.timedelta64(100, "D"))
    table = [["the share falls by", "cases", "the quotes widen by", "the firm's spread by"]]
    for fall in (0.1, 0.2, 0.3, 0.5):
        kept = after.equity / before.equity
        near = is_pair & (np.abs(np.log(kept / (1 - fall))) < 0.05) & (before.cds < MOST_BP / 1e4)
        own = before[near]
        _, markup, firms = matched(1e4 * own.cds, own.equity, own.volatility, own.debt, own.rate)
        poorer = firms._replace(distance=np.log1p(markup * after.equity[near] / own.debt))
        found = (after.cds[near], spread_bp(poorer, own.rate) / 1e4)
        widenings = (f"{np.median(each / own.cds) - 1:.0%}" for each in found)
        table.append([f"{fall:.0%}", f"{near.sum():,}", *widenings])
    return table


def _write(tables: dict[str, Table]) -> None:
    """Each table replaces the one under the comment that holds its name."""
    page = PAGE.read_text("utf-8")
    for name, (header, *body) in tables.items():
        lines = [f"| {' | '.join(row)} |\n" for row in (header, *body)]
        text = "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])
        print(text)
        page, count = re.subn(rf"(<!-- {name} -->\n\n)(\|.*\n)*", rf"\g<1>{text}", page)
        if count != 1:
            raise SystemExit(f"{PAGE} needs one line <!-- {name} -->, with a blank one after it")
    PAGE.write_text(page, "utf-8")


def main() -> list[bool]:
    own, wide, curves = panel.study_rows(), panel.wide_rows(), slopes.curves()
    rows = panel.joined([wide, own])
    print(f"The market study: {len(rows.cds):,} quotes and {len(curves):,} curves", flush=True)
    spreads = {
        _FAIR: _fair(rows),
        _RECIPE: _recipe(rows, own),
        "a constant": np.full(len(rows.cds), np.median(rows.cds)),
        "Black and Cox, barrier at the debt": recipes.black_cox(rows),
        "CreditGrades as published": recipes.credit_grades(rows),
        "Merton, debt due in 5 years": recipes.merton(rows),
    }
    _write(
        {
            "models": _models(rows, spreads),
            "cases": _cases(rows, spreads),
            "shapes": slopes.shapes(),
            "slopes": slopes.scores(curves),
            "falls": _falls(wide),
        }
    )
    refits = {"constant": (recipes.fit(own), FITTED), "slope": (slopes.fit(curves), SLOPES)}
    met = []
    for name, (found, shipped) in refits.items():
        print(f"  each {name}, refitted: {np.round(found, 5).tolist()}")
        moved = np.abs(np.divide(found, shipped) - 1).max()
        met.append(report(f"largest relative move of a {name}", moved, 0.01, at_most=True))
    for part in parts.SHAPES:
        gap = parts.largest_gap(part)
        met.append(report(f"table's gap from the library, {part}", gap, 0.05, at_most=True))
    return met
