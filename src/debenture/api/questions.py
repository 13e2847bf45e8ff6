"""The questions about one firm: find the firm, ask the question, write the output."""

import datetime
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from numbers import Number
from typing import Any, Literal, TypeVar, Unpack, overload

from numpy.typing import ArrayLike

from debenture.analysis import curve as curves
from debenture.analysis import optimize as optima
from debenture.analysis import price as prices
from debenture.analysis import risk as risks
from debenture.analysis import sweep as sweeps
from debenture.analysis.contracts import many_cds
from debenture.analysis.remarks.bad_news import CALMER, bad_direction
from debenture.analysis.request import Request
from debenture.analysis.results import (
    CdsQuote,
    CdsResult,
    CurveResult,
    FirmResult,
    OptimizeResult,
    PriceResult,
    Result,
    SweepResult,
)
from debenture.analysis.risk.results import RiskResult
from debenture.api.keywords import PricingOptions, check_keywords, made_of
from debenture.errors import DebentureWarning, refuse
from debenture.files.disk import FilePath, checked_suffix, claimed, refuse_overwriting
from debenture.files.firm_files import find_firm
from debenture.files.linked_files import KEYS_READ_WITH, with_files_read
from debenture.files.result_files import RESULT_SUFFIXES, write_result
from debenture.files.tables.options import CurveType
from debenture.files.yield_curves import refuse_curve_type, with_rates_read
from debenture.fitting.quotes.firms import hazard_firm
from debenture.market.standard_cds import (
    USUAL_CALENDAR,
    USUAL_COUPON,
    USUAL_NOTIONAL,
    USUAL_RECOVERY,
)
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.rates import Rates
from debenture.portfolio.workers import on_cluster
from debenture.report.pictures import write_plot
from debenture.report.progress import ProgressBar

Answer = TypeVar("Answer", bound=Result)
_SOLVED_AGAIN = f"Less equity or more debt can lower the risk here, since {CALMER}."


class Options(PricingOptions, total=False):
    """The keywords that every question takes. They are the command line's shared flags."""

    verify: bool
    real_world: bool


def price(firm: Firm | FilePath, **options: Unpack[Options]) -> PriceResult:
    """Each claim's value, and for debts the yield, spread, default probability and recovery.

    `firm` is a `Firm`, the path of a firm file, or an example's name. The keywords are `set`,
    `rate`, `curve_type`, `engine`, `tolerance`, `seed`, `threads`, `cluster`, `verify`,
    `real_world`, `output` and `plot`.
    """
    return _answer(prices.price, firm, options)


def credit_curve(
    firm: Firm | FilePath,
    maturities: Iterable[float | str] | None = None,
    **options: Unpack[Options],
) -> CurveResult:
    """The default probability, bond spread and CDS par spread at each maturity: years or a tenor.

    `firm` and the keywords are as for `price`.
    """
    return _answer(curves.credit_curve, firm, options, maturities)


def price_cds(
    firm: Firm | FilePath,
    maturities: Iterable[datetime.date | str] | datetime.date | str,
    coupons: ArrayLike = USUAL_COUPON,
    notionals: ArrayLike = USUAL_NOTIONAL,
    recoveries: ArrayLike | None = None,
    *,
    calendar: str = USUAL_CALENDAR,
    **options: Unpack[Options],
) -> CdsResult:
    """Many standard CDS on one firm, as arrays. Each term is one for all, or one for each.

    A maturity is a tenor or a roll date. A negative notional sells protection, and `recoveries`
    replace the model's. `firm` and the keywords are as for `price`.
    """
    terms = (maturities, coupons, notionals, recoveries, calendar)
    return _answer(many_cds.price_cds, firm, options, *terms)


def convert_cds_quote(
    date: datetime.date | str,
    maturity: datetime.date | str,
    rates: Any,
    *,
    coupon: float | str = USUAL_COUPON,
    spread: float | str | None = None,
    upfront: float | str | None = None,
    recovery: float | str = USUAL_RECOVERY,
    calendar: str = USUAL_CALENDAR,
    curve_type: CurveType | None = None,
) -> CdsQuote:
    """A standard CDS's upfront in points from its quoted `spread`, or the reverse.

    `rates` is a flat rate, a file, a frame or a `[rates]` table. The trade is made on `date`.
    """
    if isinstance(rates, Rates | Mapping | Number):
        refuse_curve_type(curve_type)
    else:
        rates = with_rates_read(edited(hazard_firm(), {"date": date}), rates, curve_type).rates
    return many_cds.convert_cds_quote(
        date, maturity, rates, coupon, spread, upfront, recovery, calendar
    )


def risk(firm: Firm | FilePath, **options: Unpack[Options]) -> RiskResult:
    """Durations, volatilities, hedge ratios, and each claim's sensitivity to every input.

    `firm` and the keywords are as for `price`.
    """
    return _answer(risks.risk, firm, options)


@overload
def optimize(
    firm: Firm | FilePath, maturities: None = None, **options: Unpack[Options]
) -> OptimizeResult: ...


@overload
def optimize(
    firm: Firm | FilePath, maturities: Iterable[float | str], **options: Unpack[Options]
) -> SweepResult: ...


def optimize(
    firm: Firm | FilePath,
    maturities: Iterable[float | str] | None = None,
    **options: Unpack[Options],
) -> OptimizeResult | SweepResult:
    """The firm priced at the debt that makes it worth most, with its leverage and debt capacity.

    Given `maturities`, in years or "perpetual", it is a sweep with a run for each. `firm` and the
    keywords are as for `price`.
    """
    if maturities is None:
        return _answer(optima.optimize, firm, options)
    return _answer(sweeps.optimize_over, firm, options, maturities)


def sweep(
    firm: Firm | FilePath,
    vary: Mapping[str, Iterable[Any]],
    *,
    what: Literal["price", "curve", "risk", "optimize"] = "price",
    combine: Literal["grid", "step", "alone"] = "grid",
    maturities: Iterable[float | str] | None = None,
    **options: Unpack[Options],
) -> SweepResult:
    """The answer to `what` for each setting of the dotted keys in `vary`.

    The values are combined on a grid, in step, or one key alone at a time. A setting that cannot
    be priced gets a status and a message, and the others are still computed.
    """
    varied = vary.keys() if isinstance(vary, Mapping) else set()
    rate, curve_type = options.get("rate"), options.get("curve_type")
    _check_rate(rate, varied)
    reads_once = not KEYS_READ_WITH & varied
    read = partial(with_files_read, rate=rate, curve_type=curve_type)
    terms = (vary, what, combine, maturities, with_files_read if reads_once else read)
    return _answer(sweeps.sweep, firm, options, *terms, reads_files=reads_once)


def _check_rate(rate: Any, keys: Iterable[object]) -> None:
    for key in keys:
        if rate is not None and str(key).startswith(("rates.rate", "rates.curve")):
            raise refuse("--rate", None, f"would overrule {key}; give only one of the two")


def check_options(options: Options) -> None:
    check_keywords(options, Options)
    if isinstance(changes := options.get("set"), Mapping):
        _check_rate(options.get("rate"), (key for key in changes if changes[key] is not None))


@contextmanager
def running(options: Options) -> Iterator[Request]:
    """With the output claimed, the workers started, and a progress bar."""
    request, cluster = made_of(Request, options), options.get("cluster")
    workers = nullcontext() if cluster is None else on_cluster(cluster, request.settings.threads)
    with claimed(options.get("output")), workers as spread, ProgressBar() as progress:
        yield replace(request, progress=progress, spread=spread)


def _answer(
    ask: Callable[..., Answer],
    firm: Firm | FilePath,
    options: Options,
    *terms: Any,
    reads_files: bool = True,
) -> Answer:
    """`ask` is given the firm, the request and the `terms`."""
    check_options(options)
    changes, output, rate = options.get("set"), options.get("output"), options.get("rate")
    if output is not None:
        checked_suffix(output, RESULT_SUFFIXES)
    found = edited(find_firm(firm), changes) if changes else find_firm(firm)
    refuse_overwriting(output, "the firm file itself", firm)
    refuse_overwriting(output, "the file of rates", found.rates.curve if rate is None else rate)
    notes: list[str] = []
    if reads_files:
        found = with_files_read(found, rate, options.get("curve_type"), notes=notes)
    with running(options) as request:
        result = ask(found, request, *terms)
        if isinstance(result, FirmResult) and notes:
            result = replace(result, notes=(*notes, *result.notes))
        if isinstance(result, FirmResult) and _moves_leverage_alone(found, changes or {}):
            result = replace(result, notes=(*result.notes, _SOLVED_AGAIN))
        if output is not None:
            write_result(result, output)
    if (plot := options.get("plot")) is not None:
        write_plot(result, plot)
    for message in _warnings(result):
        warnings.warn(message, DebentureWarning, stacklevel=3)
    return result


def _moves_leverage_alone(firm: Firm, changes: Mapping[str, Any]) -> bool:
    is_moved = any(map(bad_direction, changes))
    return firm.equity is not None and is_moved and "equity.volatility" not in changes


def _warnings(result: Result) -> list[str]:
    if isinstance(result, SweepResult):
        return [
            f"At {', '.join(f'{key}={value}' for key, value in run.inputs.items())}: {run.message}"
            for run in result.runs
            if run.message
        ]
    return list(result.warnings) if isinstance(result, FirmResult) else []
