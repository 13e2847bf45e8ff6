"""The fair spread and the implied rating, scored on firms that their fits did not see."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.score_study.ladders import fit_rating, fit_spread
from benchmarks.score_study.quotes import FOLDS, Sample, quotes, ratings
from debenture import scoring
from debenture.formulas.merton import solve_snapshots
from debenture.numerics.arrays import Floats
from debenture.scoring.features import Columns
from debenture.scoring.ladder import Ladder, shipped
from debenture.scoring.rating import implied_notch
from debenture.scoring.scorecard import shipped_scorecard
from debenture.scoring.spread import fair_spread

LATE_QUOTES, LATE_RATINGS = np.datetime64("2019-01-01"), np.datetime64("2015-01-01")
_SECTOR, _HISTORY = ("is_financial", "is_utility"), ("volatility_3y", "drawdown")
_MARKET = (*_SECTOR, *_HISTORY, "financial_debt", "assets", "net_income", "equity_return")
WITHHELD = {
    "all inputs": (),
    "no sector": _SECTOR,
    "no size": ("usd_per_unit",),
    "equity, liabilities, size, volatility": _MARKET,
    "equity, liabilities, size": (*_MARKET, "equity_volatility"),
    "equity, liabilities": (*_MARKET, "equity_volatility", "usd_per_unit"),
}
_SOURCES = ("spreads", "financials", "corporates")
_LEGEND = """\
# {}
# A row takes the first model for which it has every feature. A model is a constant plus an effect
# of each feature, straight between its knots and flat beyond them. `misses` are the 10th and 90th
# percentiles of actual less fitted. `python -m benchmarks score_study` refits this file.
format = 1
"""
_TITLES = {
    "spread": "The natural logarithm of the fair 5-year CDS spread, in basis points.",
    "rating": "The implied rating as a notch: AAA is 1, BBB- is 10 and C is 21.",
}


def main(rewrite: bool = False) -> list[bool]:
    """Prints the scores, and says which targets are met. `rewrite` replaces the shipped files."""
    quoted, rated = quotes(), ratings()
    spreads = [fit_spread(quoted[quoted.folds() != k]) for k in range(FOLDS)]
    met = _report_spreads(quoted, spreads) + _report_ratings(rated, quoted, spreads)
    spread = fit_spread(quoted)
    for name, ladder in {"spread": spread, "rating": fit_rating(rated, spread)}.items():
        if rewrite:
            path = Path(scoring.__file__).parent / "scorecards" / f"{name}.toml"
            path.write_text(_LEGEND.format(_TITLES[name]) + _text(ladder), "utf-8")
            shipped.cache_clear()
        columns = quoted.columns | {"fair_cds_bp": quoted.actual}
        moved = np.nanmax(np.abs(ladder(columns)[0] - shipped(name)(columns)[0]))
        print(f"A refit moves the shipped {name} model by at most {moved:.4f}")
        met.append(bool(moved < 0.005))
    return met


def left_out_spreads() -> tuple[Sample, Floats]:
    """Every quote, and its fair spread from a fit to other firms."""
    quoted = quotes()
    fits = [fit_spread(quoted[quoted.folds() != k]) for k in range(FOLDS)]
    return quoted, _by_fold(quoted, lambda k, own: fair_spread(own, fits[k])[0])


def _report_spreads(sample: Sample, fits: list[Ladder]) -> list[bool]:
    def show(label: str, rows: Sample, found: Floats) -> list[float]:
        found = np.atleast_2d(found)
        errors, cells = [], []
        for source in _SOURCES:
            own = rows.source == source
            if own.any():
                quote, (fair, *ends) = rows.actual[own], found[:, own]
                errors.append(float(np.median(np.abs(np.log(fair / quote)))))
                held = f" ({np.mean((ends[0] <= quote) & (quote <= ends[1])):.0%})" if ends else ""
                cells.append(f"{errors[-1]:.3f}{held}")
        print(f"{label:42}" + "".join(f"{cell:14}" for cell in cells))
        return errors

    def fair(rows: Sample, ladders: list[Ladder]) -> Floats:
        return _by_fold(rows, lambda k, own: np.array(fair_spread(own, ladders[k])))

    print("\n5-year CDS: median |ln(fair / quote)|, and the share of quotes inside the range")
    print(f"{'':42}" + "".join(f"{source:14}" for source in _SOURCES))
    errors = [show(name, sample, fair(sample.without(*w), fits)) for name, w in WITHHELD.items()]
    for name, found in _rivals(sample, sample, np.log).items():
        show(name, sample, np.exp(found))
    early, late = sample[sample.date < LATE_QUOTES], sample[sample.date >= LATE_QUOTES]
    print(f"Fitted before {LATE_QUOTES}, and scored after it on other firms")
    then = [fit_spread(early[early.folds() != k]) for k in range(FOLDS)]
    show("all inputs", late, fair(late, then))
    for name, found in _rivals(early, late, np.log).items():
        show(name, late, np.exp(found))
    found = fair(sample, fits)[0]
    for name, rows in {
        "fair spread over 1,000 bp": found > 1000,
        "quote over 1,000 bp": sample.actual > 1000,
        "financials before July 2007": sample.date < np.datetime64("2007-07-01"),
    }.items():
        print(f"Median fair / quote, {name}: {np.median(found[rows] / sample.actual[rows]):.2f}")
    print("Aims: 0.26 on spreads (at worst 0.31), and 0.40 on financials")
    return [errors[0][0] <= 0.31, errors[0][0] <= 0.26, errors[0][1] <= 0.40]


def _report_ratings(sample: Sample, quoted: Sample, spreads: list[Ladder]) -> list[bool]:
    def show(label: str, rows: Sample, found: Floats) -> float:
        error = float(np.mean(np.abs(found - rows.actual)))
        print(f"{label:42}{error:.2f}")
        return error

    def fitted(rows: Sample, spreads: list[Ladder]) -> Callable[[int, Columns], Floats]:
        fits = [fit_rating(rows[rows.folds() != k], spreads[k]) for k in range(FOLDS)]

        def notch(k: int, own: Columns) -> Floats:
            pd = shipped_scorecard()(own).pd
            return implied_notch(own, fair_spread(own, spreads[k], pd)[0], pd[:, 0], fits[k])

        return notch

    print("\nRating: mean error in notches")
    notch = fitted(sample, spreads)
    errors = [show(n, sample, _by_fold(sample.without(*w), notch)) for n, w in WITHHELD.items()]
    for name, found in _rivals(sample, sample, np.asarray).items():
        show(name, sample, found)
    print(f"Fitted before {LATE_RATINGS}, and scored after it on other firms")
    early, late = sample[sample.date < LATE_RATINGS], sample[sample.date >= LATE_RATINGS]
    quoted = quoted[quoted.date < LATE_RATINGS]
    then = [fit_spread(quoted[quoted.folds() != k]) for k in range(FOLDS)]
    show("all inputs", late, _by_fold(late, fitted(early, then)))
    for name, found in _rivals(early, late, np.asarray).items():
        show(name, late, found)
    print("Aim: 1.6 (at worst 2.0)")
    return [errors[0] <= 2.0, errors[0] <= 1.6]


def _by_fold(sample: Sample, predict: Callable[[int, Columns], Floats]) -> Floats:
    folds = sample.folds()
    parts = [predict(k, sample[folds == k].columns) for k in range(FOLDS)]
    return np.hstack(parts)[..., np.argsort(np.argsort(folds, kind="stable"))]


def _rivals(fit: Sample, scored: Sample, scale: Callable[[Floats], Floats]) -> dict[str, Floats]:
    """Merton's one-year distance to default is given its best straight line, in logarithms."""

    def distance(c: Columns) -> Floats:
        solved = solve_snapshots(c["equity"], c["equity_volatility"], c["liabilities"], 0.02, 1.0)
        return np.log(np.maximum(solved.distance_to_default, 0.5))

    others = [fit[fit.folds() != k] for k in range(FOLDS)]
    lines = [np.polyfit(distance(each.columns), scale(each.actual), 1) for each in others]
    middles = np.array([np.median(scale(each.actual)) for each in others])
    return {
        "Merton's distance, fitted": _by_fold(
            scored, lambda k, c: np.polyval(lines[k], distance(c))
        ),
        "a constant": middles[scored.folds()],
    }


def _text(ladder: Ladder) -> str:
    def entries(heading: str, table: dict[str, object]) -> str:
        return f"\n{heading}\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items())

    knots = {name: each.tolist() for line in ladder.lines for name, each in line.knots.items()}
    return entries("[knots]", knots) + "".join(
        entries("[[model]]", line.as_table() | {"misses": misses.round(3).tolist()})
        for line, misses in zip(ladder.lines, ladder.misses, strict=True)
    )
