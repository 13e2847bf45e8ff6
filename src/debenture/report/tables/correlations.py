"""Fitted correlations as tables."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.fitting.correlation.estimate import CorrelationFit
from debenture.report.tables.cells import table
from debenture.report.tables.digits import MISSING


def correlation_pieces(fit: CorrelationFit) -> Iterator[RenderableType]:
    yield Text("Correlation of two firms' share returns", style="bold")
    yield Text(
        f"{fit.firms:,} firms, {fit.periods:,} {fit.frequency} returns from {fit.start} to "
        f"{fit.end}. The mean over all pairs is {fit.mean_correlation:.3f}, with a standard error "
        f"of {_digits(fit.mean_correlation_standard_error)}."
    )
    if len(fit.sectors) > 1:
        names = [f"{at} {each.sector}" for at, each in enumerate(fit.sectors, 1)]
        yield table(
            {
                "sector": names[at],
                "firms": f"{each.firms:,}",
                "within the\nsector": _digits(fit.correlations[at, at]),
                "standard\nerror": _digits(fit.standard_errors[at][at]),
            }
            for at, each in enumerate(fit.sectors)
        )
        yield table(
            {"by pair": name} | {str(j + 1): f"{row[j]:.2f}" for j in range(i + 1)}
            for i, (name, row) in enumerate(zip(names, fit.correlations, strict=True))
        )
        if errors := [x for i, row in enumerate(fit.standard_errors) for x in row[:i] if x]:
            yield Text(
                f"Between sectors, standard errors are {min(errors):.3f} to {max(errors):.3f}."
            )
    yield from (Text(note, style="dim") for note in fit.notes)


def _digits(value: float | None) -> str:
    return MISSING if value is None else f"{value:.3f}"
