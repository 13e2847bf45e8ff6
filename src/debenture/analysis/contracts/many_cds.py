"""Many standard CDS on one firm at once, and the conversion of a quote with no firm at all."""

import datetime
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from debenture.analysis.contracts.cds import converted, swap_figures
from debenture.analysis.inquiry import Inquiry
from debenture.analysis.remarks.caveats import HIGH_COUPON, HIGH_SPREAD, like_percentages
from debenture.analysis.request import Request
from debenture.analysis.results import CdsQuote, CdsResult
from debenture.engines.choice import AUTO
from debenture.errors import DebentureWarning, InputError, refuse
from debenture.market.standard_cds import USUAL_RECOVERY, Quoting, curve_legs
from debenture.model.contracts import Contract
from debenture.model.dated import check_date
from debenture.model.firm import Firm
from debenture.model.quantities import has_unit, parse_number
from debenture.model.rates import Rates
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.cds import Swap, curve_knots, is_on_curves
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import short_rate

_ROUNDING = 1e-13  # relative, in a leg


def price_cds(
    firm: Firm,
    request: Request,
    maturities: Any,
    coupons: Any,
    notionals: Any,
    recoveries: Any,
    calendar: str,
) -> CdsResult:
    """Each maturity is valued once. A contract's figures are then linear in its other terms."""
    if request.real_world:
        raise refuse("real_world", True, "price_cds gives no probabilities; leave this out")
    if firm.date is None:
        raise refuse("date", None, "a standard CDS is traded on a day; add the firm's date")
    swaps, which = _distinct(maturities, firm.date, None if recoveries is None else 0.0, calendar)
    columns = [
        which,
        _numbers("coupons", coupons, "decimals a year, from 0 to under 2", 2.0),
        _numbers("notionals", notionals, "under 1e30 in size", 1e30, -1e30),
        _numbers("recoveries", 0 if recoveries is None else recoveries, "from 0 to under 1", 1.0),
    ]
    try:
        which, coupon, notional, recovery = np.broadcast_arrays(*columns)
    except ValueError:
        sizes = ", ".join(str(len(column)) for column in columns)
        remedy = (
            f"with coupons, notionals and recoveries, has lengths {sizes}; make them equal, or 1"
        )
        raise refuse("maturities", None, remedy) from None

    inquiry = Inquiry(firm, request)
    inquiry.warnings += like_percentages([("coupons", float(coupon.max()), HIGH_COUPON)])
    legs = _legs(inquiry, request, swaps)
    for swap, (_, premium) in zip(swaps, legs, strict=True):
        if premium.value <= premium.error:
            remedy = "default is so near that no premium is measurably paid; check the firm"
            raise refuse("maturities", swap.name, remedy)

    def each(figures: Iterable[Estimate]) -> Floats:
        """A row of values, and one of errors."""
        table: Floats = np.array([(figure.value, figure.error) for figure in figures]).T[:, which]
        return table

    protection = each(leg for leg, _ in legs) * (1 - recovery)
    annuity = each(leg for _, leg in legs)
    spread = each(leg / premium for leg, premium in legs) * (1 - recovery) / BASIS_POINT
    to_settlement = float(inquiry.query.rates.discount(swaps[0].schedule.settlement))
    accrued = coupon * np.array([swap.schedule.accrued for swap in swaps])[which]
    upfront = (protection[0] - coupon * annuity[0]) / to_settlement
    error, size = (protection[1] + coupon * annuity[1]) / to_settlement, np.abs(notional)
    return CdsResult(
        maturity_date=np.array([str(swap.schedule.maturity_date) for swap in swaps])[which],
        value=notional * (upfront - accrued) * to_settlement,
        error=size * error * to_settlement,
        upfront=100 * upfront,
        upfront_error=100 * error,
        cash_settlement=notional * (upfront - accrued),
        cash_settlement_error=size * error,
        accrued=notional * accrued,
        cds_bp=spread[0],
        cds_bp_error=spread[1],
        risky_annuity=annuity[0],
        risky_annuity_error=annuity[1],
        **inquiry.summary(),
    )


def convert_cds_quote(
    date: object,
    maturity: object,
    rates: float | str | Rates | Mapping[str, Any],
    coupon: float | str,
    spread: float | str | None,
    upfront: float | str | None,
    recovery: float | str,
    calendar: str,
) -> CdsQuote:
    if (spread is None) == (upfront is None):
        raise refuse("spread", spread, "give either the spread or the upfront")
    try:
        today = check_date(date)
    except ValueError as error:
        raise refuse("date", date, str(error)) from None
    terms = {"coupon": coupon, "quote": spread, "upfront": upfront, "recovery": recovery}
    contract, swap = _swap(maturity, today, "maturity", calendar=calendar, **terms)
    recovered = USUAL_RECOVERY if swap.recovery is None else swap.recovery
    quoting = Quoting(swap.schedule, short_rate(_rates(rates), today), swap.coupon, recovered)
    quote, points = contract.quote, contract.upfront or 0.0
    bare = None if has_unit(spread) else quote
    suspects = [("coupon", swap.coupon, HIGH_COUPON), ("spread", bare, HIGH_SPREAD)]
    for doubt in like_percentages(suspects):
        warnings.warn(doubt, DebentureWarning, stacklevel=3)
    if quote is None:
        quote = converted(quoting.spread(points / 100), "upfront", points)
    else:
        points = 100 * converted(quoting.upfront(quote), "spread", quote)
    accrued = 100 * swap.coupon * swap.schedule.accrued
    return CdsQuote(
        maturity_date=str(swap.schedule.maturity_date),
        settlement_date=str(swap.schedule.settlement_date),
        quoted_spread_bp=quote / BASIS_POINT,
        upfront=points,
        accrued=accrued,
        cash_settlement=points - accrued,
    )


def _rates(given: float | str | Rates | Mapping[str, Any]) -> Rates:
    if not isinstance(given, Rates | Mapping):
        given = {"rate": given}
    try:
        rates = given if isinstance(given, Rates) else Rates(**given)
    except InputError as error:
        raise InputError(*(p._replace(key=f"rates.{p.key}") for p in error.problems)) from None
    if isinstance(rates.curve, str):
        remedy = (
            "this function reads no file; load a firm that names it, and pass that firm's rates"
        )
        raise refuse("rates.curve", rates.curve, remedy)
    return rates


def _legs(inquiry: Inquiry, request: Request, swaps: list[Swap]) -> list[tuple[Estimate, Estimate]]:
    """The protection and the clean annuity, for 1 of notional."""
    query, rule = inquiry.query, inquiry.firm.recovery
    recovery = swaps[0].recovery
    if recovery is None and rule.rule == "face":
        recovery = rule._rate_of(swaps[0].seniority)
    if (
        is_on_curves(query.firm)
        and not (query.firm.hazard and query.firm.hazard.can_be_negative)  # which must be warned of
        and recovery is not None
        and request.engine == AUTO
        and not request.verify
    ):
        inquiry.count(["closed-form"], 0)
        return _on_curves(swaps, query.firm, recovery)
    figures = swap_figures(inquiry, swaps)
    legs = ((figures[s.name, "protection_leg"], figures[s.name, "risky_annuity"]) for s in swaps)
    return [(protection or Estimate(0.0), annuity or Estimate(0.0)) for protection, annuity in legs]


def _on_curves(
    swaps: list[Swap], firm: ResolvedFirm, recovery: float
) -> list[tuple[Estimate, Estimate]]:
    assert firm.hazard is not None
    schedules = [swap.schedule for swap in swaps]
    legs = curve_legs(schedules, curve_knots(firm), firm.rates.discount, firm.hazard.accrued)
    to_settlement = float(firm.rates.discount(schedules[0].settlement))
    return [
        (
            Estimate((1 - recovery) * default, slack=_ROUNDING * abs(default)),
            Estimate(annuity - schedule.accrued * to_settlement, slack=_ROUNDING * annuity),
        )
        for schedule, default, annuity in zip(
            schedules, legs.default.tolist(), legs.annuity.tolist(), strict=True
        )
    ]


def _swap(maturity: object, today: datetime.date, key: str, **terms: Any) -> tuple[Contract, Swap]:
    """Checked as a contract is, with each fault under the name of the caller's argument."""
    try:
        if maturity is None or not Contract(kind="cds", maturity=maturity).is_dated:
            raise refuse("maturity", maturity, 'must be a tenor like "5Y", or a roll date')
        contract = Contract(kind="cds", maturity=maturity, **terms)
        if problems := list(contract.date_problems("contract", today)):
            raise InputError(*problems)
        return contract, Swap.of(contract, today)
    except InputError as error:
        names = {"maturity": key, "quote": "spread"}
        renamed = (
            problem._replace(key=names.get(problem.key.split(".")[-1], problem.key))
            for problem in error.problems
        )
        raise InputError(*renamed) from None


def _distinct(
    maturities: Any, today: datetime.date, recovery: float | None, calendar: str
) -> tuple[list[Swap], Any]:
    """A swap for each maturity, and which of them each contract is."""
    if isinstance(maturities, np.ndarray):
        is_dates = maturities.dtype.kind == "M"
        maturities = (maturities.astype("datetime64[D]") if is_dates else maturities).tolist()
    if isinstance(maturities, str) or not isinstance(maturities, Iterable):
        maturities = [maturities]
    places: dict[object, int] = {}
    try:
        which = np.array([places.setdefault(maturity, len(places)) for maturity in maturities])
    except TypeError:
        places = {}
    if not places:
        raise refuse("maturities", None, 'must be a list of tenors or dates, like ["1Y", "5Y"]')
    terms = {"notional": 1.0, "recovery": recovery, "calendar": calendar}
    swaps = [_swap(maturity, today, "maturities", **terms)[1] for maturity in places]
    return [replace(swap, name=str(m)) for swap, m in zip(swaps, places, strict=True)], which


def _number(key: str, given: object) -> float:
    try:
        return parse_number(given)
    except ValueError as error:
        raise refuse(key, given, str(error)) from None


def _numbers(key: str, given: Any, rule: str, under: float, least: float = 0.0) -> Floats:
    entries = np.atleast_1d(given if isinstance(given, np.ndarray) else np.array(given, object))
    if entries.ndim != 1 or not len(entries):
        raise refuse(key, None, "must be a number, or a list with a number for each contract")
    try:
        numbers: Floats = entries.astype(float)
    except (TypeError, ValueError, OverflowError):  # text with units, or else a fault to name
        numbers = np.array([_number(f"{key}[{i}]", entry) for i, entry in enumerate(entries)])
    if len(bad := np.flatnonzero(~((numbers >= least) & (numbers < under)))):
        raise refuse(f"{key}[{bad[0]}]", float(numbers[bad[0]]), f"must be {rule}")
    return numbers
