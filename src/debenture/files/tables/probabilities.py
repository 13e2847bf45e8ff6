"""Each exposure's default probability by horizon and scenario: from columns, or from its rating."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import special

from debenture.errors import refuse
from debenture.files.tables import names, ratings
from debenture.files.tables.exposures import Exposures
from debenture.files.tables.forecasts import term_in
from debenture.fitting.market import DefaultRates, Flags, listed
from debenture.numerics.arrays import Floats
from debenture.scoring.backtest import spoken_years

ROLE = "default_probability"
REAL_WORLD, RISK_NEUTRAL, AS_GIVEN = "real-world", "risk-neutral", "as given"
_NAME, _TERM = (
    "(?:pd|defaultprob(?:ability)?|probabilityofdefault)",
    r"\d+(?:y|yrs?|years?|m|months?)",
)
_TERMED = re.compile(f"(?:cum(?:ulative)?)?{_NAME}{_TERM}|{_TERM}{_NAME}")
_SHOCKED = re.compile(r"(default_probability|pd_\d+y)_(.+)")
_MONTHS = np.arange(1, 361) / 12
_UNUSUAL = 0.2  # a book's median one-year probability

Curve = Mapping[float, Floats]  # each row's cumulative probability, by years


class Probabilities(NamedTuple):
    """The scenario None comes first."""

    kind: str
    horizons: tuple[float, ...]
    curves: Mapping[str | None, Curve]

    def by(self, years: float, scenario: str | None = None) -> Floats:
        return by_horizon(self.curves[scenario], years)


def by_horizon(curve: Curve, years: float) -> Floats:
    """The hazard is constant between two terms, and its average goes on after the last."""
    terms = _around(list(curve), years)
    if np.isclose(terms[-1], years):
        return curve[terms[-1]]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = [np.log1p(-curve[term]) for term in terms]
        if len(terms) == 1:
            return np.asarray(-np.expm1(logs[0] * years / terms[0]))
        share = (years - terms[0]) / (terms[1] - terms[0])
        return np.asarray(-np.expm1((1 - share) * logs[0] + share * logs[1]))


def is_screened(book: Exposures) -> bool:
    return {ROLE, "distance_to_default"} <= {*book.headings}


def screens_horizon(book: Exposures) -> float | None:
    """`screen` does not write it, but Merton's spread tells it, beside the distance and volatility.

    None for another model, or for a horizon that is not in whole months.
    """
    needed = ("distance_to_default", "asset_volatility", "spread_bp")
    if not is_screened(book) or not {*needed} <= {*book.headings}:
        return None
    table = book.table
    read = [table.parsed(book.headings.index(name)).values for name in needed]
    debts = np.zeros(len(table))
    if has_drift := table.find("drift") is not None:
        # The distance is then real-world. The debt's share of the assets gives the other.
        if (at := table.find("equity")) is None or "asset_value" not in book.headings:
            return None
        assets = table.parsed(book.headings.index("asset_value")).values
        debts = 1 - table.parsed(at).values / np.where(assets > 0, assets, np.nan)
    telling = (np.abs(read[0]) < 6) & (read[1] < 3) & (read[2] > 1e-6) & (debts >= 0)
    distance, volatility, spread, debt = np.array([*read, debts])[:, telling][:, :20, None]
    width, discount = volatility * np.sqrt(_MONTHS), spread / 1e4 * _MONTHS
    if has_drift:
        distance = -(np.log(np.maximum(debt, 1e-300)) + discount) / width - width / 2
    recovered = np.exp(distance * width + width**2 / 2 + special.log_ndtr(-distance - width))
    loss = special.ndtr(-distance) - recovered
    fits = np.isclose(loss, -np.expm1(-discount), rtol=1e-5, atol=0).all(axis=0)
    return float(_MONTHS[fits][0]) if fits.sum() == 1 else None


def from_columns(book: Exposures, horizons: Sequence[float]) -> Probabilities | None:
    """None if no column has probabilities."""
    table = book.table
    termed = {
        term_in(heading): at
        for at, heading in enumerate(book.headings)
        if _TERMED.fullmatch(re.sub(r"[\W_]|pct|percent|bps?", "", heading.lower()))
        and term_in(heading)
    }
    single = table.find(ROLE)
    if single is not None and termed and ROLE not in table.chosen:
        if single in termed.values() or is_screened(book) or horizons:
            single = None
        taken = table.headings(list(termed.values()) if single is None else [single])
        table.readings.append(f"the probabilities from {taken}")
    if single is None and not termed:
        return None
    stretch: Floats | float = 1.0
    if single is not None:
        term, stretch = stated_term(book, book.headings[single], horizons)
        termed = {term: single}
    horizons = tuple(horizons) or (1.0 if 1.0 in termed else min(termed),)
    needed = sorted({term for years in (*horizons, 1.0) for term in _around(list(termed), years)})
    headings = {term: book.headings[termed[term]] for term in needed}
    curves: dict[str | None, Curve] = {}
    for scenario in (None, *_scenarios(book, list(headings.values()))):
        suffix = "" if scenario is None else f"_{scenario}"
        columns = [book.headings.index(heading + suffix) for heading in headings.values()]
        read = book.shares(columns, ROLE, "a probability")
        for place, (at, values) in enumerate(zip(columns, read, strict=True)):
            _recall_refusals(book, np.isnan(values))
            book.blame(at, np.isnan(values), "must be a probability from 0 to 100%")
            if place:
                remedy = f"is under {book.headings[columns[place - 1]]}; give cumulative figures"
                book.blame(at, values < read[place - 1], remedy)
        read = read if np.isscalar(stretch) else [1 - (1 - each) ** stretch for each in read]
        curves[scenario] = dict(zip(needed, read, strict=True))
    found = Probabilities(_kind(book, headings[needed[0]]), horizons, curves)
    _doubt(book, found, headings)
    return found


def stated_term(
    book: Exposures, heading: str, horizons: Sequence[float]
) -> tuple[float, Floats | float]:
    """The years that one column is for, and those over each row's own if the rows differ."""
    table = book.table
    if term := term_in(heading):
        return term, 1.0
    if (at := horizon_column(book)) is None:
        if heading == ROLE and (solved := screens_horizon(book)):
            return solved, 1.0
        if len(horizons) > 1:
            remedy = f"{heading} is for one horizon; name it as pd_1y, or give a column for each"
            raise refuse("horizon", ",".join(f"{years:g}" for years in horizons), remedy)
        term = horizons[0] if horizons else 1.0
        if heading == ROLE and is_screened(book):
            table.findings.append(
                f"The horizon of `screen` cannot be told from its figures, so {ROLE} is taken as "
                f"it stands, as the probability within {spoken_years(term)}. To say which it is, "
                "give the table a column named horizon."
            )
        elif term == 1:
            table.readings.append(f"{heading} as the probability within a year")
        else:
            table.findings.append(
                f"{heading} is taken as the probability within {spoken_years(term)}. If it is for "
                "one year, name it pd_1y."
            )
        return term, 1.0
    cells = table.frame[:, at].cast(pl.String)
    terms = {text: names.tenor(text, bare=True) for text in cells.drop_nulls().unique()}
    own = cells.replace_strict(terms, default=None, return_dtype=pl.Float64).to_numpy()
    book.blame(at, np.isnan(own), "must be years or a tenor, such as 1 or 6m")
    if len(distinct := np.unique(own[np.isfinite(own)])) <= 1:
        return float(distinct[0]) if len(distinct) else 1.0, 1.0
    if not horizons:
        raise table.refusal(f"its rows have the horizons {listed(distinct)}; give one --horizon")
    table.findings.append("The rows' horizons differ, so each is converted at a constant hazard.")
    return horizons[0], horizons[0] / own


def horizon_column(book: Exposures) -> int | None:
    plain = [names.plain(heading) for heading in book.headings]
    return next((at for at, name in enumerate(plain) if name in ("horizon", "horizonyears")), None)


def from_ratings(book: Exposures, rates: DefaultRates, horizons: Sequence[float]) -> Probabilities:
    table, horizons = book.table, tuple(horizons) or (1.0,)
    at = table.require("rating")
    grades, places = np.unique(table.text(at), return_inverse=True)
    matched = {grade: ratings.row_for(grade, rates.ratings) for grade in grades.tolist()}
    curve = {years: np.full(len(grades), np.nan) for years in (*horizons, 1.0)}
    for place, (grade, row) in enumerate(matched.items()):
        for years, values in curve.items():
            if row is not None:
                values[place] = _rate(book, rates, row, years)
            elif ratings.spelt(grade) in ratings.DEFAULTED:
                values[place] = 1.0
    remedy = f"must be a rating that the default rates cover: {listed(rates.ratings, 25)}"
    book.blame(at, np.isnan(sum(curve.values()))[places], remedy)
    taken = [
        f"{grade} as {rates.ratings[row]}"
        for grade, row in matched.items()
        if row is not None and ratings.spelt(grade) != ratings.spelt(rates.ratings[row])
    ]
    table.readings += [*rates.readings, *[listed(taken, 4)] * bool(taken)]
    # A fall in the rates is told of above, where it bears on a horizon.
    table.findings += [each for each in rates.findings if not each.startswith("The rate of")]
    if len(safe := grades[curve[horizons[0]] == 0]):
        table.findings.append(
            f"The default rate of {listed(safe)} within {spoken_years(horizons[0])} is 0, so those "
            "rows never default here."
        )
    return Probabilities(REAL_WORLD, horizons, {None: {t: x[places] for t, x in curve.items()}})


def _rate(book: Exposures, rates: DefaultRates, row: int, years: float) -> float:
    known = np.isfinite(rates.rates[row])
    terms, values, name = rates.years[known], rates.rates[row, known], rates.ratings[row]
    if not known.any():
        return np.nan
    if years > terms[-1]:
        book.table.findings.append(
            f"The default rates of {name} end at {spoken_years(float(terms[-1]))}; their average "
            "hazard goes on from there."
        )
    rate = float(by_horizon(dict(zip(terms.tolist(), values, strict=True)), years))
    if rate < values[terms < years].max(initial=0):
        book.table.findings.append(
            f"The default rate of {name} is lower at {spoken_years(years)} than before, which no "
            "cumulative probability can be."
        )
    return rate


def _recall_refusals(book: Exposures, is_blank: Flags) -> None:
    """`screen` and `score` say why a row has no probability."""
    if is_blank.any() and book.headings[-2:] == ["status", "message"]:
        messages = book.table.text(len(book.headings) - 1)
        rows = is_blank & (messages != "") & (book.faults == "")
        book.faults[rows] = [f"has no probability, since {text}" for text in messages[rows]]


def _around(terms: list[float], years: float) -> list[float]:
    """That term, or its neighbours."""
    same = [term for term in terms if np.isclose(term, years)]
    below, above = (sorted(t for t in terms if (t < years) == side) for side in (True, False))
    return same[:1] or below[-1:] + above[:1]


def _scenarios(book: Exposures, headings: list[str]) -> list[str]:
    """As `screen` and `score` name their columns."""
    found = [(at, _SHOCKED.fullmatch(heading)) for at, heading in enumerate(book.headings)]
    return [
        match[2]
        for at, match in found
        if match
        and match[1] == headings[0]
        and not match[2].endswith(("error", "input"))
        and not _TERMED.fullmatch(names.folded(match[0]))
        and all(f"{heading}_{match[2]}" in book.headings for heading in headings)
        and book.table.holds_numbers(at)
    ]


def _kind(book: Exposures, heading: str) -> str:
    if is_screened(book) and heading.startswith(ROLE) and not heading.endswith("_input"):
        return RISK_NEUTRAL if book.table.find("drift") is None else REAL_WORLD
    is_scored = heading.startswith("pd_") and {"scorecard", "implied_rating"} & {*book.headings}
    return REAL_WORLD if is_scored else AS_GIVEN


def _doubt(book: Exposures, found: Probabilities, headings: Mapping[float, str]) -> None:
    table, last = book.table, max(headings)
    if max(found.horizons) > last * (1 + 1e-6):
        table.findings.append(
            f"{headings[last]} is for {spoken_years(last)}; its hazard goes on from there."
        )
    yearly, first = found.by(1.0)[book.faults == ""], headings[min(headings)]
    is_bare = not (table.options.unit or names.ratio_unit(first))
    if found.kind == AS_GIVEN and is_bare and len(yearly) > 2 and np.median(yearly) > _UNUSUAL:
        table.findings.append(
            f"Half the rows default within a year with a probability of {np.median(yearly):.0%} or "
            f"more. If {first} is in percent, give --unit {ROLE}=percent."
        )
