"""A scorecard of default probabilities, from a user's own history of defaults."""

from typing import Any, Unpack

from debenture.api.keywords import ReadingOptions, check_keywords, draw_and_warn, made_of
from debenture.errors import refuse
from debenture.files.disk import checked_suffix, claimed, refuse_overwriting, write_whole
from debenture.files.tables.default_history import read_default_history
from debenture.files.tables.options import TableOptions
from debenture.scoring.score_fit import ScoreFit, fit_scorecard


class ScoreFitOptions(ReadingOptions, total=False):
    usd_per_unit: float | str | None
    observed_until: Any


def fit_score(table: Any, default: str, **options: Unpack[ScoreFitOptions]) -> ScoreFit:
    """Refit the default probabilities of `score`, and cross-validate them by firm.

    `table` is one that `score` could take. Its `default` column is the date or year of default,
    or a flag of default within a year. `observed_until` is the last day up to which defaults are
    recorded. The `output` is a .toml file, which `score` takes as its `scorecard`.
    """
    check_keywords(options, ScoreFitOptions)
    output = options.get("output")
    if output is not None:
        checked_suffix(output, (".toml",))
    refuse_overwriting(output, "the table itself", table)
    if not isinstance(default, str):
        raise refuse("default", None, "give the heading of the table's column of defaults")
    unit, until = options.get("usd_per_unit"), options.get("observed_until")
    with claimed(output):
        history = read_default_history(table, default, unit, until, made_of(TableOptions, options))
        result = fit_scorecard(*history)
        if output is not None:
            write_whole(output, result.scorecard.encode())
    draw_and_warn(result, options)
    return result
