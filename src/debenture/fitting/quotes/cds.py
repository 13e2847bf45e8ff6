"""A firm that gives a CDS curve: exactly by a stepped hazard, or nearly by any model."""

import datetime
from dataclasses import fields
from typing import Any

import numpy as np

from debenture.analysis.contracts.cds import swap_figures, swaps_of
from debenture.analysis.curve import credit_curve
from debenture.analysis.figures import has_survival_curve, unowed_figures
from debenture.analysis.inquiry import Inquiry
from debenture.analysis.price import price
from debenture.analysis.request import Request
from debenture.analysis.results import CurvePoint, FirmResult
from debenture.errors import refuse
from debenture.fitting.market import CdsQuotes
from debenture.fitting.quotes.bootstrap import bootstrap_hazards
from debenture.fitting.quotes.firms import NO_LIQUIDITY, held_hazard, with_contracts, with_hazards
from debenture.fitting.quotes.free_keys import Free, free_keys
from debenture.fitting.quotes.results import CdsFit, CdsPoint
from debenture.fitting.quotes.search import Found, Misfit, Search
from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import short_rate
from debenture.pricing.resolve import contract_claim

_HIGHEST_COUPON = 2.0
_POOR_FIT = 0.1  # a median error, as a share of the spread


def bootstrap_cds(quotes: CdsQuotes, firm: Firm, standard: bool) -> CdsFit:
    """`firm` has the date, the rates and a recovery of face."""
    firm = with_contracts(firm, cds_contracts(quotes, firm, standard))
    recovery = firm.recovery._rate_of(1)
    assert recovery is not None
    hazards, ends = bootstrap_hazards(
        quotes.tenors,
        quotes.spreads,
        short_rate(firm.rates, firm.date),
        recovery,
        [swap.schedule for swap in swaps_of(firm)],
    )
    found = Found(with_hazards(firm, hazards, ends[:-1]), (), True, ())
    return _result(quotes, found, Request())._noting(held_hazard(quotes.tenors.max()))


def fit_cds_model(
    quotes: CdsQuotes, firm: Firm, standard: bool, free: Free | None, starts: int, request: Request
) -> CdsFit:
    """Each error counts as a share of its quote."""
    quoted = with_contracts(firm, cds_contracts(quotes, firm, standard))

    def measure(trial: Firm, request: Request) -> Misfit:
        inquiry = Inquiry(trial, request)
        if not has_survival_curve(trial, inquiry.query):
            remedy = 'standing debt with no covenant gives no CDS spread; use "covenant"'
            raise refuse("default.rule", trial.default.rule, remedy)
        figures = (
            swap_figures(inquiry, swaps_of(trial))
            if standard
            else unowed_figures(inquiry, [contract_claim(c, trial.date) for c in trial.contract])
        )
        spreads = (figures[contract.name, "cds_bp"] for contract in trial.contract)
        pairs = [(each.value, each.error) if each else (np.nan, 0.0) for each in spreads]
        ratios, errors = np.array(pairs).T * BASIS_POINT / quotes.spreads
        return Misfit(ratios - 1, errors.max(), inquiry.summary()["engine"])

    found = Search(quoted, free_keys(quoted, free), measure, request).least_squares(starts)
    return _result(quotes, found, request, firm.contract)


def cds_contracts(quotes: CdsQuotes, firm: Firm, standard: bool) -> list[Contract]:
    """A standard contract has its quote for a coupon, so that it is both par and quoted spread."""
    if standard and firm.date is None:
        remedy = "standard contracts need the day of the quotes; add a date column, or give --date"
        raise refuse("--standard", None, remedy)
    contracts = []
    ends = [None] * len(quotes.tenors) if quotes.maturities is None else quotes.maturities.tolist()
    for tenor, spread, end in zip(
        quotes.tenors.tolist(), quotes.spreads.tolist(), ends, strict=True
    ):
        terms: dict[str, Any] = {"maturity": tenor}
        if standard:
            terms = {
                "maturity": _standard_maturity(tenor, end),
                "coupon": spread if spread < _HIGHEST_COUPON else None,
                "calendar": "Japan" if quotes.currency == "JPY" else None,
            }
        name = f"cds-{end}" if end and not _is_in_quarters(tenor) else f"cds-{tenor:g}y"
        contracts.append(Contract(name=name, kind="cds", quote=spread, **terms))
    return contracts


def _is_in_quarters(tenor: float) -> bool:
    return abs(4 * tenor - round(4 * tenor)) <= 1e-6


def _standard_maturity(tenor: float, end: datetime.date | None) -> datetime.date | str:
    if end is not None:
        # Some systems show the day of the last premium, which moves past a weekend.
        if end.month % 3 or not (end.day == 20 or (end.day in (21, 22) and end.weekday() == 0)):
            remedy = (
                "a standard CDS ends on 20 March, June, September or December; correct the date, "
                "or leave out --standard"
            )
            raise refuse(f"the quote to {end}", None, remedy)
        return end.replace(day=20)
    if not _is_in_quarters(tenor):
        remedy = "a standard tenor is whole quarters; remove it, or leave out --standard"
        raise refuse(f"the {tenor:g}-year quote", None, remedy)
    months = round(12 * tenor)
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def _result(
    quotes: CdsQuotes, found: Found, request: Request, kept: tuple[Contract, ...] = ()
) -> CdsFit:
    """The points are priced afresh by the engines, which the bootstrap does not use."""
    firm = found.firm
    priced: FirmResult
    if firm.contract[0].is_dated:
        priced = price(firm, request)
        values = list(priced.contracts.values())
    else:
        priced = credit_curve(firm, request, quotes.tenors.tolist())
        values = list(priced.points)
    points = [_point(value) for value in values]
    error = float(np.median(np.abs([p.residual_bp for p in points]) * BASIS_POINT / quotes.spreads))
    poor = f"The model is off by {error:.0%} of a typical quote. Free other keys, or add a part."
    doubts = [*found.warnings, *[poor] * (error > _POOR_FIT)]
    return CdsFit(
        firm=with_contracts(firm, firm.contract, kept),
        observations=len(points),
        points=tuple(points),
        parameters=found.parameters,
        median_relative_error=error,
        converged=found.converged,
        dropped=quotes.dropped,
        warnings=(*quotes.remarks(), *doubts, *priced.warnings),
        notes=(*quotes.notes(), convention_note(firm.contract[0].is_dated), *priced.notes),
        _source={"caveats": doubts},
    )._noting(NO_LIQUIDITY)


def convention_note(standard: bool) -> str:
    if standard:
        return "The quotes are par spreads of standard contracts, which `price` gives back."
    return "Premiums are continuous, as in `curve`. For ISDA contracts, give --standard."


def _point(value: object) -> CdsPoint:
    figures: dict[str, Any] = {f.name: getattr(value, f.name, None) for f in fields(CurvePoint)}
    if figures["cds_bp"] is None:
        remedy = "the fitted firm has no spread there, since default is all but certain; remove it"
        raise refuse(f"the {figures['maturity']:.3g}-year quote", None, remedy)
    return CdsPoint(**figures, residual_bp=figures["cds_bp"] - figures["quote_bp"])
