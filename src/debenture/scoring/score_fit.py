"""A scorecard fitted to a user's own defaults, and how it does on firms that it has not seen."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from debenture.analysis.results import Row
from debenture.errors import refuse
from debenture.numerics.arrays import Floats
from debenture.scoring import default_fit
from debenture.scoring.backtest import BacktestResult, Forecasts, backtest
from debenture.scoring.default_model import DefaultModel, weigh_financials
from debenture.scoring.discrimination import accuracy_ratio
from debenture.scoring.features import Columns, Raw
from debenture.scoring.hazard import YEARS, Fates
from debenture.scoring.scorecard import scorecard_text, shipped_scorecard

_NOISY = 100  # firms that default, under which a fit is rough


@dataclass(frozen=True)
class Horizon:
    """Cross-validated, over the rows that were followed for so many `years`."""

    years: int
    rows: int
    observed: int
    predicted: float
    accuracy_ratio: float
    accuracy_ratio_low: float
    accuracy_ratio_high: float
    shipped_predicted: float
    shipped_accuracy_ratio: float


@dataclass(frozen=True, kw_only=True)
class ScoreFit(BacktestResult):
    """A one-year backtest of the shipped scorecard and of the refit, and every horizon's scores.

    `rows_by_model` counts the rows that each of the refit's models would score.
    """

    horizons: tuple[Horizon, ...]
    rows_by_model: dict[str, int]
    _model: DefaultModel = field(repr=False, compare=False)

    @property
    def scorecard(self) -> str:
        """The text of its TOML file."""
        return scorecard_text(self._model)

    def rows(self) -> list[Row]:
        return [dict(vars(each)) for each in self.horizons]


def fit_scorecard(given: Forecasts, columns: Columns, wait: Floats, seen: Floats) -> ScoreFit:
    """`wait` is each row's years to default, and `seen` those for which its outcome is known."""
    fates, shipped = Fates.of(wait, seen), shipped_scorecard()
    is_of_banks = np.mean(Raw(columns).is_financial == 1) > 0.5
    weight = 1.0 if is_of_banks else shipped.financial_weight
    weighed = weigh_financials(columns, weight)
    failed = len(np.unique(given.firms[fates.failed.any(axis=1)]))
    if not (needs := default_fit.supported_models(weighed, fates, given.firms)):
        raise refuse("--default", given.default, _too_few(given, failed))
    model = replace(
        default_fit.fit_default_model(weighed, fates, needs),
        financial_weight=weight,
        description=f"{len(wait):,} rows of {given.source}, in which {failed:,} firms default.",
    )
    refit, usual = default_fit.cross_validated(weighed, fates, given.firms, needs), shipped(columns)
    horizons = tuple(_horizons(refit, usual.pd, given, wait, seen))
    tested = backtest(
        replace(given, probabilities={"shipped": usual.pd[:, 0], "refit": refit[:, 0]})
    )
    doubts = _doubts(tested, fates, failed)
    codes, names = model(columns).scorecard
    return ScoreFit(
        **vars(replace(tested, warnings=(*tested.warnings, *doubts))),
        horizons=horizons,
        rows_by_model=dict(zip(names[1:], np.bincount(codes)[1:].tolist(), strict=True)),
        _model=model,
    )


def _too_few(given: Forecasts, failed: int) -> str:
    soon, lasting = (len(np.unique(given.firms[x])) for x in (given.defaulted, ~given.defaulted))
    return (
        f"has {failed:,} firms that default, {soon:,} of them within a year of a row, and "
        f"{lasting:,} that survive a year. A fit needs {default_fit.FEWEST_FIRMS}, "
        f"{default_fit.FEWEST_AT_ONCE} and {default_fit.FEWEST_FIRMS}. Add firms or years, or "
        "keep the shipped scorecard and check it with `debenture backtest`"
    )


def _horizons(
    refit: Floats, shipped: Floats, given: Forecasts, wait: Floats, seen: Floats
) -> Iterator[Horizon]:
    for years in YEARS.tolist():
        rows = seen >= years
        failed, firms = wait[rows] <= years, given.firms[rows]
        if failed.any() and not failed.all():
            new, old = refit[rows, years - 1], shipped[rows, years - 1]
            yield Horizon(
                years,
                len(failed),
                int(failed.sum()),
                float(new.sum()),
                *accuracy_ratio(new, failed, firms),
                float(old.sum()),
                accuracy_ratio(old, failed, firms).value,
            )


def _doubts(tested: BacktestResult, fates: Fates, failed: int) -> Iterator[str]:
    if failed < _NOISY:
        yield f"Only {failed} firms default, so the scorecard is rough."
    if (gap := tested.models[1].difference) and gap.high < 0:
        yield "The shipped scorecard ranks these firms better than the refit does."
    if not fates.failed[:, 1:].any():
        yield (
            "No default is seen beyond a row's first year, so pd_2y to pd_5y repeat the first "
            "year's hazard: too high for weak firms, and too low for strong ones. Give each row's "
            "date, and the date of default."
        )
    elif (reach := int(fates.at_risk.any(axis=0).sum())) < len(YEARS):
        yield f"No row is followed for over {reach} years, so later horizons are extrapolated."
    if (rate := tested.defaults / tested.observations) > 0.15:
        yield (
            f"{rate:.0%} of the rows default within a year. If the survivors are only a sample, "
            "every probability is too high; fit to all of them."
        )
