"""A scorecard's fit as tables."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.report.tables.backtests import by_group, headline
from debenture.report.tables.cells import Cells, table
from debenture.scoring.score_fit import Horizon, ScoreFit


def score_fit_pieces(result: ScoreFit) -> Iterator[RenderableType]:
    yield from headline(result)
    yield table({"model": name, "rows": f"{n:,}"} for name, n in result.rows_by_model.items())
    yield Text("The refit, cross-validated by firm, beside the shipped scorecard", style="bold")
    yield table(map(_horizon, result.horizons))
    yield from by_group(result.models[-1])
    yield from (Text(note, style="dim") for note in result.notes)


def _horizon(each: Horizon) -> Cells:
    return {
        "years": str(each.years),
        "rows": f"{each.rows:,}",
        "accuracy\nratio": f"{each.accuracy_ratio:.3f}",
        "95%\ninterval": f"{each.accuracy_ratio_low:.3f} to {each.accuracy_ratio_high:.3f}",
        "shipped\nratio": f"{each.shipped_accuracy_ratio:.3f}",
        "observed\ndefaults": f"{each.observed:,}",
        "predicted\ndefaults": f"{each.predicted:,.1f}",
        "shipped\npredicted": f"{each.shipped_predicted:,.1f}",
    }
