"""A backtest as tables."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.report.tables.cells import Cells, table
from debenture.report.tables.digits import MISSING
from debenture.scoring.backtest import BacktestResult, Model, spoken_years
from debenture.scoring.calibration import Group

_LEVEL = 0.05


def backtest_pieces(result: BacktestResult) -> Iterator[RenderableType]:
    yield from headline(result)
    yield from summary(result)
    for model in result.models:
        yield from by_group(model)
    yield from (Text(note, style="dim") for note in result.notes)


def headline(result: BacktestResult) -> Iterator[Text]:
    until = f", observed until {result.observed_until}" * bool(result.observed_until)
    yield Text(f"Default within {spoken_years(result.horizon)}{until}", style="bold")
    yield Text(
        f"Rows: {result.observations:,}, of {_firms(result.firms)}. "
        f"Defaults: {result.defaults:,}, of {_firms(result.defaulted_firms)}."
    )


def summary(result: BacktestResult) -> Iterator[RenderableType]:
    yield table(map(_overall, result.models))
    yield Text(f"A constant at the observed rate has a Brier score of {result.constant_brier:.4g}.")
    for model in result.models:
        if gap := model.difference:
            yield Text(
                f"The accuracy ratio of {model.column} less that of {gap.against} is "
                f"{gap.value:+.3f} ({gap.low:+.3f} to {gap.high:+.3f}; p-value {_p(gap.p_value)})."
            )


def by_group(model: Model) -> Iterator[RenderableType]:
    yield Text(f"\n{model.column} by decile", style="bold")
    yield table(
        {"decile": str(each.decile), "up to\nPD %": _percent(each.highest)} | _counts(each)
        for each in model.deciles
    )
    test = model.hosmer_lemeshow
    size = "infinite" if test.statistic is None else _number(test.statistic)
    how = ", simulated since few defaults are expected" * test.is_simulated
    yield Text(
        f"Hosmer-Lemeshow: {size}, degrees of freedom {test.degrees_of_freedom}, "
        f"p-value {_p(test.p_value)}{how}."
    )
    if len(model.years) > 1:
        yield Text(f"\n{model.column} by year", style="bold")
        yield table(
            {"year": str(each.year), "accuracy\nratio": _ratio(each.accuracy_ratio)} | _counts(each)
            for each in model.years
        )


def _overall(model: Model) -> Cells:
    interval = f"{_ratio(model.accuracy_ratio_low)} to {_ratio(model.accuracy_ratio_high)}"
    return {
        "column": model.column,
        "accuracy\nratio": _ratio(model.accuracy_ratio),
        "95%\ninterval": MISSING if model.accuracy_ratio is None else interval,
        "Brier\nscore": f"{model.brier:.4g}",
    } | _tested(model)


def _counts(group: Group) -> Cells:
    return {
        "rows": f"{group.rows:,}",
        "mean\nPD %": _percent(group.predicted_rate),
        "default\nrate %": _percent(group.observed_rate),
    } | _tested(group)


def _tested(group: Group) -> Cells:
    side = "too low" if group.tested_observed > group.tested_predicted else "too high"
    counts = f"{group.tested_observed:,} for {_number(group.tested_predicted)}"
    return {
        "predicted\ndefaults": _number(group.predicted),
        "observed\ndefaults": f"{group.observed:,}",
        **({"without\noverlap": counts} if group.tested_rows < group.rows else {}),
        "binomial\np-value": _p(group.p_value) if group.tested_rows else MISSING,
        "PD is": side if group.p_value < _LEVEL else "",
    }


def _firms(count: int) -> str:
    return f"{count:,} firm{'s' * (count != 1)}"


def _ratio(value: float | None) -> str:
    return MISSING if value is None else f"{value:.3f}"


def _number(value: float) -> str:
    return f"{value:,.1f}" if 1 <= value < 1e7 else f"{value:.2g}"


def _percent(value: float) -> str:
    return f"{100 * value:.3g}"


def _p(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
