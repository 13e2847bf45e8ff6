"""The loss of a book of exposures in a bad year."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal, Unpack

from debenture.analysis.request import Request
from debenture.api.keywords import (
    ReadingOptions,
    check_keywords,
    draw_and_warn,
    made_of,
    number_in,
    number_within,
)
from debenture.api.loss_probabilities import find_probabilities
from debenture.errors import refuse
from debenture.files.disk import FilePath, checked_suffix, claimed, refuse_overwriting
from debenture.files.result_files import RESULT_SUFFIXES, write_result
from debenture.files.table_files import TABLE_SUFFIXES, check_room, write_table
from debenture.files.tables.exposures import Exposures
from debenture.files.tables.options import TableOptions
from debenture.model.firm import Firm
from debenture.model.quantities import check_years
from debenture.portfolio.loss.book import RandomLgd
from debenture.portfolio.loss.firms import Dependence
from debenture.portfolio.loss.losses import Plan, book_loss
from debenture.portfolio.loss.measures import Asked
from debenture.portfolio.loss.results import PortfolioLoss
from debenture.portfolio.workers import on_cluster
from debenture.report.pictures import PAGE_SUFFIXES, check_picture, write_page
from debenture.report.progress import ProgressBar

_Number = float | str
_Numbers = _Number | Sequence[_Number]
_USUAL_DEGREES, _USUAL_RECOVERY_CORRELATION = 5.0, 0.5
_MOST_CONFIDENCE = 0.999999
_MOST_VALUES = 50


class LossOptions(ReadingOptions, total=False):
    correlation: _Number | None
    between: _Number | None
    correlations: Any
    copula: Literal["gaussian", "t"] | None
    degrees: _Number | None
    links: Any
    confidence: _Numbers
    by: str | Sequence[str] | None
    tranches: _Numbers | None
    horizon: _Numbers | None
    date: Any
    defaults: Any
    recovery: _Number | None
    recovery_volatility: _Number | None
    recovery_correlation: _Number | None
    scenario: Mapping[str, Mapping[str, Any]] | None
    model: Firm | FilePath
    rate: Any
    skip_bad: bool
    verify: bool
    engine: str
    tolerance: _Number | None
    seed: int
    threads: int | None
    cluster: Any


def portfolio_loss(table: Any, **options: Unpack[LossOptions]) -> PortfolioLoss:
    """The expected loss, VaR, expected shortfall and capital of a book, and who causes them.

    `table` is a path, a pandas or polars frame, or a dict of columns. It has an `exposure`, and a
    `default_probability`, or `pd_1y` and its kin, or a `rating` to look up in `defaults`, or what
    `screen` needs. `scenario`, `model` and `rate` are then as for `screen`.

    `correlation` is the asset correlation of two firms in one sector, by default Basel's, and
    `between` that across sectors. `correlations` is a table of both. `confidence`, `horizon` and
    the points of `tranches` are one number or several. `tolerance` is a share of the shortfall.

    A bad row raises `InputError`, unless `skip_bad` leaves it out. An `output` in .html or .pdf is
    a page, and one in a table's format has the rows.
    """
    check_keywords(options, LossOptions)
    output, plot, cluster = options.get("output"), options.get("plot"), options.get("cluster")
    suffix = output and checked_suffix(output, (*RESULT_SUFFIXES, *PAGE_SUFFIXES))
    if suffix in PAGE_SUFFIXES:
        check_picture(output or "", "output")
    sources = [table, *map(options.get, ("correlations", "links", "defaults", "rate"))]
    refuse_overwriting(output, "a table that is read", *sources)
    refuse_overwriting(plot, "the output itself", output, key="plot")
    plan, horizons = _plan(options), _horizons(options.get("horizon"))
    with claimed(output):
        rows = Exposures(table, made_of(TableOptions, options))
        check_room(output or "", len(rows.places))
        probabilities = find_probabilities(rows, horizons, options)
        workers = nullcontext() if cluster is None else on_cluster(cluster, plan.asked.threads)
        with workers as spread, ProgressBar("Finding the loss") as progress:
            plan = plan._replace(asked=replace(plan.asked, spread=spread, progress=progress))
            result = replace(book_loss(rows, probabilities, plan), _kind=table)
        if output is not None and suffix in PAGE_SUFFIXES:
            from debenture.report.pages.loss_page import loss_page

            write_page(loss_page(result), output)
        elif output is not None and suffix in TABLE_SUFFIXES:
            write_table(result._rows.lazy(), output)
        elif output is not None:
            write_result(result, output)
    draw_and_warn(result, options)
    return result


def _plan(options: LossOptions) -> Plan:
    shared: dict[str, Any] = {
        key: options.get(key) for key in ("seed", "threads", "verify") if key in options
    }
    request, by = made_of(Request, shared), options.get("by") or ()
    confidences = _shares("confidence", options.get("confidence", (0.99, 0.999)))
    if not confidences or confidences[0] < 0.5 or confidences[-1] > _MOST_CONFIDENCE:
        remedy = f"must be from 0.5 to {_MOST_CONFIDENCE}, as 0.999 or 99.9%"
        raise refuse("confidence", options.get("confidence"), remedy)
    points = _shares("tranches", options.get("tranches"))
    if isinstance(skip_bad := options.get("skip_bad", False), str):
        raise refuse("skip_bad", skip_bad, "must be True or False, with no quotes")
    recovery = options.get("recovery")
    return Plan(
        asked=Asked(
            confidences=confidences,
            tranches=tuple(pairwise(sorted({0.0, *points, 1.0}))) if points else (),
            tolerance=_optional(options, "tolerance", 1e-6, 0.5),
            seed=request.settings.seed,
            threads=request.settings.threads,
        ),
        dependence=_dependence(options),
        recovery=None if recovery is None else _share("recovery", recovery),
        by=[by] if isinstance(by, str) else [str(each) for each in by],
        engine=options.get("engine", "auto"),
        verify=request.verify,
        skip_bad=skip_bad,
    )


def _dependence(options: LossOptions) -> Dependence:
    within, between = (_optional(options, key, 0, 1) for key in ("correlation", "between"))
    if options.get("correlations") is not None and (within, between) != (None, None):
        remedy = "has the correlations within and between sectors; give neither beside it"
        raise refuse("correlations", None, remedy)
    copula, degrees = options.get("copula"), _optional(options, "degrees", 1, 1e6)
    if copula not in (None, "gaussian", "t"):
        raise refuse("copula", copula, "must be gaussian or t")
    if copula == "gaussian" and degrees is not None:
        raise refuse("degrees", degrees, "is for Student's t; give --copula t, or leave it out")
    deviation = _optional(options, "recovery_volatility", 0, 0.5)
    if (tie := options.get("recovery_correlation")) is not None and deviation is None:
        raise refuse("recovery_correlation", tie, "is for a random one; give --recovery-volatility")
    tie = _USUAL_RECOVERY_CORRELATION if tie is None else _share("recovery_correlation", tie)
    return Dependence(
        correlation=within,
        between=between,
        correlations=options.get("correlations"),
        degrees=degrees or (_USUAL_DEGREES if copula == "t" else None),
        random_lgd=RandomLgd(deviation, tie) if deviation else None,
        links=options.get("links"),
    )


def _optional(options: Mapping[str, Any], key: str, low: float, high: float) -> float | None:
    return None if options.get(key) is None else number_in(key, options[key], low, high)


def _share(key: str, value: object) -> float:
    remedy = "must be a number from 0 to 1; a percentage needs its sign"
    return number_within(key, value, 0, 1, remedy)


def _shares(key: str, given: object) -> tuple[float, ...]:
    return tuple(sorted({_share(key, each) for each in _several(key, given)}))


def _horizons(given: object) -> tuple[float, ...]:
    try:
        return tuple(sorted({check_years(each) for each in _several("horizon", given)}))
    except ValueError as error:
        raise refuse("horizon", given, str(error)) from None


def _several(key: str, given: object) -> list[Any]:
    """From one value, a list, or text with commas."""
    if isinstance(given, str):
        given = [each.strip() for each in given.split(",")]
    values = list(given) if isinstance(given, Iterable) else [given] * (given is not None)
    if len(values) > _MOST_VALUES:
        raise refuse(key, None, f"has over {_MOST_VALUES} values; give fewer")
    return values
