"""Models against the market's 5-year CDS. It rewrites the tables of docs/market-study.md."""

import re
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from benchmarks.market_study import panel, parts, recipes
from benchmarks.market_study.panel import PANELS, Rows
from benchmarks.market_study.recipes import CANDIDATES, SHIPPED, Recipe, log_errors
from benchmarks.timing import report
from debenture.fitting.equity.market import FITTED, market_estimates

PAGE = Path(__file__).parents[2] / "docs" / "market-study.md"
_SPLITS = 10  # each is used both ways round
_LEHMAN_DAYS = ("01-02", "02-29", "03-17", "04-30", "06-30", "07-31", "08-29", "09-09", "09-12")

Table = list[list[str]]


def left_out(recipe: Recipe, rows: Rows, whole: partial) -> np.ndarray:
    """Each firm's spreads, from parameters fitted to the other firms."""
    spreads = np.empty(len(rows.cds))
    for firm in np.unique(rows.firm):
        own = rows.firm == firm
        spreads[own] = recipe.fit(rows[~own], whole)(rows[own])
    return spreads


def error(spreads: np.ndarray, quotes: np.ndarray) -> float:
    return float(np.median(np.abs(log_errors(spreads, quotes))))


def panel_errors(spreads: np.ndarray, rows: Rows) -> list[float]:
    return [error(spreads[rows.panel == name], rows.cds[rows.panel == name]) for name in PANELS]


def _error_and_ratio(spreads: np.ndarray, quotes: np.ndarray) -> list[str]:
    return [f"{error(spreads, quotes):.2f}", f"{np.median(spreads / quotes):.2f}"]


def _models(rows: Rows, spreads: dict[Recipe, np.ndarray]) -> Table:
    table = [["model", "fitted", "financials: error", "rank", "corporates: error", "rank"]]
    for recipe, found in spreads.items():
        table.append([recipe.name, str(recipe.size)])
        for own in (rows.panel == name for name in PANELS):
            is_constant = recipes.constant in recipe.forms
            rank = "" if is_constant else f"{spearmanr(found[own], rows.cds[own])[0]:.2f}"
            table[-1] += [f"{error(found[own], rows.cds[own]):.2f}", rank]
    return table


def _choosing(rows: Rows, fits: dict[Recipe, partial]) -> Table:
    """Fit and choose on half of each panel's firms, and judge on the rest."""
    generator = np.random.default_rng(0)
    firms = [np.unique(rows.firm[rows.panel == name]) for name in PANELS]
    winners, shipped, chosen = [], [], Counter()
    draws = (
        np.concatenate([generator.permutation(each)[: len(each) // 2] for each in firms])
        for _ in range(_SPLITS)
    )
    for seen in (
        np.isin(rows.firm, drawn, invert=flip) for drawn in draws for flip in (False, True)
    ):
        errors = {}
        for recipe in CANDIDATES:
            fit = recipe.fit(rows[seen], fits[recipe])
            errors[recipe] = [panel_errors(fit(half), half) for half in (rows[seen], rows[~seen])]
        winner = min(errors, key=lambda recipe: sum(errors[recipe][0]))
        winners.append(errors[winner])
        shipped.append(errors[SHIPPED])
        chosen[winner.name] += 1
    print("  chosen:", ", ".join(f"{name} ({count})" for name, count in chosen.most_common()))
    return [
        ["recipe", "seen: financials", "corporates", "unseen: financials", "corporates"],
        *(
            [name, *(f"{mean:.2f}" for mean in np.mean(found, axis=0).ravel())]
            for name, found in (("the best on the firms seen", winners), (SHIPPED.name, shipped))
        ),
    ]


def _cases(rows: Rows, spreads: np.ndarray, fit: partial) -> Table:
    years = rows.date.astype("datetime64[Y]").astype(int) + 1970
    financial = rows.panel == "financials"
    cases = {
        "financials, 2002 to 2007": financial & (years < 2008),
        "financials, 2008 and 2009": financial & (years >= 2008) & (years < 2010),
        "financials, 2010 to 2019": financial & (years >= 2010),
        "quotes under 30 bp": rows.cds < 0.003,
        "quotes over 400 bp": rows.cds > 0.04,
    }
    table = [["case", "rows", "error", "model / market"]]
    for name, own in cases.items():
        table.append([name, str(own.sum()), *_error_and_ratio(spreads[own], rows.cds[own])])
    short = _error_and_ratio(fit(rows, by="month_volatility"), rows.cds)
    table.append(["all, from a month of prices †", str(len(years)), *short])
    own = rows[~financial]
    for term in (1, 3, 10):
        quotes = panel.quotes_at(own, term)
        found = market_estimates(own.equity, own.volatility, own.debt, own.rate, term).cds_bp / 1e4
        figures = _error_and_ratio(found[quotes > 0], quotes[quotes > 0])
        table.append([f"corporates, {term}-year CDS †", str((quotes > 0).sum()), *figures])
    return table


def _ranges(rows: Rows, spreads: np.ndarray) -> Table:
    """The error's 95% range over firms drawn with replacement, and the worst firms."""
    generator, errors = np.random.default_rng(0), log_errors(spreads, rows.cds)
    table = [["panel", "firms", "rows", "error, 95% range", "within a factor of 2", "worst firm"]]
    for name in PANELS:
        own = rows.panel == name
        firms = {firm: np.abs(errors[rows.firm == firm]) for firm in np.unique(rows.firm[own])}
        draws = generator.choice(list(firms), (1000, len(firms)))
        medians = [np.median(np.concatenate([firms[firm] for firm in draw])) for draw in draws]
        low, high = np.quantile(medians, [0.025, 0.975])
        worst = max(firms, key=lambda firm: np.median(firms[firm]))
        near = np.mean(np.abs(errors[own]) < np.log(2))
        counts = [name, str(len(firms)), str(own.sum()), f"{low:.2f} to {high:.2f}", f"{near:.0%}"]
        table.append([*counts, f"{worst}, {np.median(firms[worst]):.2f}"])
    return table


def _later(fits: dict[Recipe, partial]) -> Table:
    rows = panel.later_rows()
    low, high = rows[rows.rate < 0.03], rows[rows.rate >= 0.03]
    table = [["model", f"rate under 3% ({len(low.cds)} rows): error", "model / market"]]
    table[0] += [f"over 3% ({len(high.cds)} rows): error", "model / market"]
    for recipe in (recipes.CONSTANT, recipes.CREDIT_GRADES, SHIPPED, recipes.WITH_RATE):
        cells = (_error_and_ratio(fits[recipe](half), half.cds) for half in (low, high))
        table.append([recipe.name, *(cell for pair in cells for cell in pair)])
    return table


def _lehman(others: Rows) -> Table:
    history = panel.history_of("financials", "LEH")
    days = np.array([f"2008-{day}" for day in _LEHMAN_DAYS], "datetime64[D]")
    rows = panel.rows_of("financials", "LEH", history, np.searchsorted(history.dates, days))
    models = (SHIPPED, recipes.MERTON, recipes.CREDIT_GRADES)
    columns = [recipe.fit(others)(rows) for recipe in models]
    return [
        ["date", SHIPPED.name, "Merton", "CreditGrades", "the first, over the market"],
        *(
            [str(day), *(f"{1e4 * spread:,.0f}" for spread in spreads), f"{spreads[0] / quote:.1f}"]
            for day, quote, *spreads in zip(rows.date, rows.cds, *columns, strict=True)
        ),
    ]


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
    rows = panel.study_rows()
    print(f"The market study: {len(rows.cds):,} rows of {len(set(rows.firm))} firms", flush=True)
    fits, spreads = {}, {}
    for recipe in (*recipes.BASELINES, *CANDIDATES):
        fits[recipe] = recipe.fit(rows)
        spreads[recipe] = left_out(recipe, rows, fits[recipe])
        found = ", ".join(f"{key}={fits[recipe].keywords[key]:.4g}" for key in recipe.keys)
        print(f"  {recipe.name}: {found or 'nothing is fitted'}", flush=True)
    _write(
        {
            "models": _models(rows, spreads),
            "ranges": _ranges(rows, spreads[SHIPPED]),
            "choosing": _choosing(rows, fits),
            "later": _later(fits),
            "cases": _cases(rows, spreads[SHIPPED], fits[SHIPPED]),
            "lehman": _lehman(rows[rows.firm != "LEH"]),
        }
    )
    moved = max(abs(fits[SHIPPED].keywords[k] / v - 1) for k, v in FITTED._asdict().items())
    errors = zip(PANELS, panel_errors(spreads[SHIPPED], rows), strict=True)
    return [
        *(report(f"error on the {name}", found, 0.35, at_most=True) for name, found in errors),
        report("largest relative move of a shipped constant", moved, 0.01, at_most=True),
        *(
            report(
                f"table's gap from the library, {part}", parts.largest_gap(part), 0.05, at_most=True
            )
            for part in parts.SHAPES
        ),
    ]
