"""Default probabilities judged against the defaults that followed."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from debenture.analysis.results import Result, Row
from debenture.numerics.arrays import Floats
from debenture.scoring import calibration
from debenture.scoring.calibration import Group, HosmerLemeshow
from debenture.scoring.discrimination import Codes, Flags, Ranking, power_curve, ranking

_FEW_FIRMS = 20  # that default, under which the intervals hold less often than they should
_SLACK = 0.97  # of a horizon: rows a year apart may differ by a few days less
_LEAST_SLACK = 4  # days, as a month's last trading day may


@dataclass(frozen=True)
class LeftOut:
    """Rows that are not judged, with the `defaults` known among them and their first `lines`.

    A "censored" row is sound, but has no outcome that could be observed.
    """

    reason: str
    rows: int
    defaults: int
    lines: tuple[int, ...]
    kind: Literal["bad", "missing", "censored"]


@dataclass(frozen=True, kw_only=True)
class Forecasts:
    source: str
    default: str
    horizon: float
    probabilities: dict[str, Floats]
    defaulted: Flags
    firms: Codes
    dates: NDArray[np.datetime64] | None
    observed_until: str | None
    left_out: tuple[LeftOut, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Decile(Group):
    decile: int
    lowest: float
    highest: float


@dataclass(frozen=True, kw_only=True)
class Year(Group):
    year: int
    accuracy_ratio: float | None


@dataclass(frozen=True)
class Difference:
    """A column's accuracy ratio less that of the first column."""

    against: str
    value: float
    low: float
    high: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class Model(Group):
    """The accuracy ratio is None unless some rows defaulted and some did not."""

    column: str
    accuracy_ratio: float | None
    accuracy_ratio_low: float | None
    accuracy_ratio_high: float | None
    difference: Difference | None
    brier: float
    hosmer_lemeshow: HosmerLemeshow
    deciles: tuple[Decile, ...]
    years: tuple[Year, ...]
    _power: tuple[Floats, Floats] | None = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class BacktestResult(Result):
    """`constant_brier` is the score of giving every row the observed default rate."""

    source: str
    default: str
    horizon: float
    observed_until: str | None
    observations: int
    firms: int
    defaults: int
    defaulted_firms: int
    constant_brier: float
    models: tuple[Model, ...]
    left_out: tuple[LeftOut, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def complete(self) -> bool:
        return all(each.kind != "bad" for each in self.left_out)

    def rows(self) -> list[Row]:
        """For each column: all rows, then each decile, then each year."""
        lines = [
            {"column": model.column, "group": group} | _flat(part)
            for model in self.models
            for group, parts in (("all", [model]), ("decile", model.deciles), ("year", model.years))
            for part in parts
        ]
        headings = ["column", "group", "decile", "year", *(name for row in lines for name in row)]
        return [{name: row.get(name) for name in dict.fromkeys(headings)} for row in lines]


def _flat(part: Group) -> Row:
    row: Row = {}
    for name, value in vars(part).items():
        if isinstance(value, Difference | HosmerLemeshow):
            row |= {f"{name}_{key}": each for key, each in asdict(value).items()}
        elif isinstance(value, int | float | str):
            row[name] = value
    return row


def spoken_years(years: float) -> str:
    months = 12 * years
    count, unit = (months, "month") if years < 1 and months % 1 < 1e-6 else (years, "year")
    return f"{count:.3g} {unit}{'s' * (round(count, 3) != 1)}"


def backtest(given: Forecasts) -> BacktestResult:
    judge, defaulted = _Judge(given), given.defaulted
    models = tuple(map(judge.model, given.probabilities))
    rate, failed = float(defaulted.mean()), len(np.unique(given.firms[defaulted]))
    lost = (_left(each) for each in given.left_out if each.kind != "censored")
    return BacktestResult(
        source=given.source,
        default=given.default,
        horizon=given.horizon,
        observed_until=given.observed_until,
        observations=len(defaulted),
        firms=int(given.firms.max()) + 1,
        defaults=int(defaulted.sum()),
        defaulted_firms=failed,
        constant_brier=rate * (1 - rate),
        models=models,
        left_out=given.left_out,
        warnings=(*lost, *given.warnings, *_doubts(models, failed)),
        notes=(*given.notes, *_notes(given, models[0])),
    )


class _Judge:
    """Holds what the columns share: the years, and the rows whose horizons do not overlap."""

    def __init__(self, given: Forecasts) -> None:
        self._given, self._first = given, dict[str, Ranking]()
        self._tested = np.ones(len(given.firms), bool)
        self._years: dict[int, tuple[Codes, Flags]] = {}
        if given.dates is None or not len(dated := np.flatnonzero(~np.isnat(given.dates))):
            return
        self._tested[dated] = self._apart(dated, given.dates)
        years = given.dates[dated].astype("datetime64[Y]").astype(int) + 1970
        for year in np.unique(years).tolist():
            rows = dated[years == year]
            self._years[year] = rows, self._apart(rows, given.dates)

    def _apart(self, rows: Codes, dates: NDArray[np.datetime64]) -> Flags:
        days = 365 * self._given.horizon
        apart = max(round(min(_SLACK * days, days - _LEAST_SLACK)), round(0.8 * days), 1)
        return calibration.without_overlap(self._given.firms[rows], dates[rows].astype(int), apart)

    def _ranking(self, chances: Floats, rows: Any = slice(None)) -> Ranking | None:
        defaulted = self._given.defaulted[rows]
        if defaulted.all() or not defaulted.any():
            return None
        return ranking(chances[rows], defaulted, self._given.firms[rows])

    def _whole(self, chances: Floats, rows: Any, tested: Flags) -> Row:
        codes = np.zeros(len(tested), int)
        (group,) = calibration.groups(chances[rows], self._given.defaulted[rows], codes, tested)
        return vars(group)

    def _by_year(self, chances: Floats) -> Iterator[Year]:
        for year, (rows, tested) in self._years.items():
            ranked = self._ranking(chances, rows)
            ratio = None if ranked is None else 2 * ranked.area - 1
            yield Year(year=year, accuracy_ratio=ratio, **self._whole(chances, rows, tested))

    def _difference(self, column: str, ranked: Ranking) -> Difference | None:
        """The first column to come is the one that the others are held against."""
        for against, first in self._first.items():
            interval, p_value = ranked.less(first)
            return Difference(against, *interval, p_value)
        self._first[column] = ranked
        return None

    def model(self, column: str) -> Model:
        chances, defaulted = self._given.probabilities[column], self._given.defaulted
        codes, ranked = calibration.deciles(chances), self._ranking(chances)
        groups = calibration.groups(chances, defaulted, codes, self._tested)
        spans = (chances[codes == at] for at in range(len(groups)))
        ratio, low, high = (None,) * 3 if ranked is None else ranked.accuracy_ratio()
        return Model(
            column=column,
            accuracy_ratio=ratio,
            accuracy_ratio_low=low,
            accuracy_ratio_high=high,
            difference=None if ranked is None else self._difference(column, ranked),
            brier=calibration.brier(chances, defaulted),
            hosmer_lemeshow=calibration.hosmer_lemeshow(groups),
            deciles=tuple(
                Decile(decile=at, lowest=float(own.min()), highest=float(own.max()), **vars(group))
                for at, (group, own) in enumerate(zip(groups, spans, strict=True), 1)
            ),
            years=tuple(self._by_year(chances)),
            _power=None if ranked is None else power_curve(chances, defaulted),
            **self._whole(chances, slice(None), self._tested),
        )


def _left(each: LeftOut) -> str:
    lines = ", ".join(map(str, each.lines[:6])) + ", ..." * (each.rows > 6)
    rows = f"{each.rows:,} rows (lines {lines})" if each.rows > 1 else f"line {lines}"
    lost = f" Defaults among them: {each.defaults:,}." * bool(each.defaults)
    return f"Left out {rows}: {each.reason}.{lost}"


def _doubts(models: tuple[Model, ...], failed: int) -> Iterator[str]:
    if models[0].accuracy_ratio is None:
        yield f"{'Every' if failed else 'No'} row defaulted, so there is no accuracy ratio."
    elif failed < _FEW_FIRMS:
        yield f"Few firms defaulted ({failed}), so the accuracy ratio's interval is rough."
    for model in models:
        if (model.accuracy_ratio_high or 0) < 0:
            yield f"{model.column} ranks the firms backwards. Is it a probability of survival?"
        elif model.predicted > 30 * (model.observed + 1) and model.predicted_rate > 0.05:
            yield (
                f"{model.column} predicts over 30 times the defaults that were seen. If it is in "
                "percent, give --unit percent."
            )


def _notes(given: Forecasts, model: Model) -> Iterator[str]:
    yield from (_left(each) for each in given.left_out if each.kind == "censored")
    if model.tested_rows < model.rows:
        yield (
            f"A firm's horizons overlap, so one default counts in several rows. The tests of all "
            f"rows and of deciles use the {model.tested_rows:,} rows that do not overlap, with "
            f"{model.tested_observed:,} defaults. A year's test does likewise within "
            'the year. Under "without overlap" are the observed for the predicted defaults.'
        )
    elif given.dates is None and given.firms.max() + 1 < model.rows:
        yield "The rows have no dates, so a firm's horizons are taken not to overlap."
    yield (
        "The binomial and Hosmer-Lemeshow tests assume that firms default independently, and that "
        "the probabilities were not fitted to these rows. Defaults come in waves, so a sound "
        "model fails them more often than the p-values say."
    )
