"""A firm that gives an issuer's bond prices."""

import datetime
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from debenture.analysis.price import price
from debenture.analysis.request import Request
from debenture.analysis.results import PriceResult
from debenture.errors import InputError, refuse
from debenture.fitting.bond_sheet import BondSheet
from debenture.fitting.market import BondQuotes, listed
from debenture.fitting.quotes.firms import NO_LIQUIDITY, held_hazard, with_contracts, with_hazards
from debenture.fitting.quotes.free_keys import Free, free_keys
from debenture.fitting.quotes.results import BondFit, FittedBond
from debenture.fitting.quotes.search import Found, Misfit, Search
from debenture.market.bond_flows import bond_flows
from debenture.market.calendars import CALENDAR_OF_CURRENCY, DAYS_A_YEAR
from debenture.market.dated_bonds import dated_bond
from debenture.model.bond_terms import TERM_KEYS
from debenture.model.contracts import Contract
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.pricing.measures import BASIS_POINT

_MOST_STEPS, _BONDS_A_STEP = 3, 3
_FIRST_HAZARD = 0.02
_ACCRUED_GAP = 0.15  # per 100: more than a few days' doubt about settlement can explain
_OUTLIER_BP, _OUTLIER_MEDIANS = 25.0, 5.0
_MOST_ROUNDS, _SETTLED_BP = 12, 0.1
_HULL_WHITE = {"model": "vasicek", "volatility": 0.01, "reversion": 0.03}
_RANDOM_RATES = "Options are valued with Hull-White rates, of volatility 1% and reversion 0.03."
_OFFER = " To use callable bonds, give --calls FILE, or --assume-call make-whole or par."


def fit_bond_prices(
    quotes: BondQuotes,
    sheet: BondSheet | None,
    firm: Firm,
    has_model: bool,
    free: Free | None,
    starts: int,
    request: Request,
) -> BondFit:
    """Errors count in Z-spread. Under a year a cent is many bp, so there they count for less.

    The `sheet` has the terms of those that are not plain.
    """
    contracts, left_out, warnings, notes = _contracts(quotes, sheet, firm)
    if not has_model and any(each._has_options for each in contracts):
        rates = firm.rates.to_dict()
        curve = rates.get("curve") or [[1, rates["rate"]]]
        firm = edited(firm, {"rates": _HULL_WHITE | {"curve": curve}})
        notes.append(_RANDOM_RATES)
    years = np.array([(each.maturity - firm.date).days / DAYS_A_YEAR for each in contracts])
    quoted = with_contracts(firm, contracts)
    if not has_model:
        times = _step_times(years)
        quoted, starts = with_hazards(quoted, [_FIRST_HAZARD] * (len(times) + 1), times), 1
    weights = np.minimum(years, 1.0) * BASIS_POINT * 100

    def measure(trial: Firm, request: Request) -> Misfit:
        priced = price(trial, request)
        bonds = _bonds(priced)
        errors = weights * [bond.z_spread_bp_error for bond in bonds]
        return Misfit(weights * [bond.residual_bp for bond in bonds], errors.max(), priced.engine)

    def search(start: Firm, starts: int) -> Found:
        return Search(start, free_keys(start, free), measure, request).least_squares(starts)

    if any(each._has_terms for each in contracts):
        found, priced = _with_terms(quoted, search, starts, request)
    else:
        found = search(quoted, starts)
        priced = price(found.firm, request)
    bonds = _bonds(priced)
    misses = np.abs([bond.residual_bp for bond in bonds])
    is_far = misses > max(_OUTLIER_BP, _OUTLIER_MEDIANS * np.median(misses))
    if far := [bond.name for bond, odd in zip(bonds, is_far, strict=True) if odd]:
        warnings.append(f"Far from the others, and pulling the fit: {listed(far)}. Check them.")
    doubts = [*warnings, *found.warnings]
    return BondFit(
        firm=with_contracts(found.firm, contracts, firm.contract),
        observations=len(bonds),
        bonds=tuple(bonds),
        parameters=found.parameters,
        left_out=left_out,
        rms_error_bp=float(np.sqrt(np.mean(misses**2))),
        converged=found.converged,
        dropped=quotes.dropped,
        warnings=(*quotes.remarks(), *doubts, *priced.warnings),
        notes=(*quotes.notes(), *priced.notes),
        _source={"caveats": doubts},
    )._noting(*notes, NO_LIQUIDITY, *[held_hazard(years.max())] * (not has_model))


def _with_terms(
    firm: Firm, search: Callable[[Firm, int], Found], starts: int, request: Request
) -> tuple[Found, PriceResult]:
    """The search prices plain bonds, at quotes that are net of what the other terms are worth.

    Those are valued once a round, on the last round's firm, until they settle.
    """
    contracts, last = firm.contract, None
    plain = [{k: x for k, x in each.to_dict().items() if k not in TERM_KEYS} for each in contracts]
    for keys, each in zip(plain, contracts, strict=True):
        if each.floating and each.floating.current:
            keys["coupon"] = max(each.floating.current, 0.0)
    for _ in range(_MOST_ROUNDS):
        found = search(edited(firm, {"contract": plain}), starts)
        firm, starts = with_contracts(found.firm, contracts), 1
        priced = price(firm, request)
        bonds = _bonds(priced)
        misses, errors = np.array([(b.residual_bp, b.z_spread_bp_error) for b in bonds]).T
        if last is not None and (np.abs(misses - last) <= _SETTLED_BP + 2 * errors).all():
            return replace(found, firm=firm), priced
        last = misses
        for keys, whole, bare in zip(plain, bonds, _bonds(price(found.firm, request)), strict=True):
            keys["quote"] = max(bare.clean_price - whole.residual, whole.quote / 4)
    warnings = (*found.warnings, "The options' values were still moving when the search stopped.")
    return replace(found, firm=firm, converged=False, warnings=warnings), priced


def _is_capped(contract: Contract, today: datetime.date) -> bool:
    """No hazard gives such a price, which tells only that the bond will be called."""
    flows = bond_flows(contract, today)
    return flows.is_callable_now and contract["quote"] >= 100 * flows.call_prices[0] - 1e-9


def _step_times(years: np.ndarray) -> list[float]:
    """Each step ends on a maturity, and holds about as many maturities as the others."""
    distinct = np.unique(years)
    count = min(max(len(distinct) // _BONDS_A_STEP, 1), _MOST_STEPS)
    return [round(float(group[-1]), 4) for group in np.array_split(distinct, count)[:-1]]


def _bonds(priced: PriceResult) -> list[FittedBond]:
    bonds = []
    values: dict[str, Any] = dict(priced.contracts)
    for name, value in values.items():
        if value.z_spread_bp is None or value.quote_z_spread_bp is None:
            raise refuse(f"contract.{name}", None, "no spread gives its price; check the quote")
        bonds.append(
            FittedBond(
                name=name,
                maturity_date=value.maturity_date,
                quote=value.quote,
                clean_price=value.clean_price,
                clean_price_error=value.clean_price_error,
                residual=value.clean_price - value.quote,
                quote_z_spread_bp=value.quote_z_spread_bp,
                z_spread_bp=value.z_spread_bp,
                z_spread_bp_error=value.z_spread_bp_error,
                residual_bp=value.z_spread_bp - value.quote_z_spread_bp,
            )
        )
    return bonds


def _contracts(
    quotes: BondQuotes, sheet: BondSheet | None, firm: Firm
) -> tuple[list[Contract], dict[str, int], list[str], list[str]]:
    """The bonds with known terms, a count of the rest by first reason, warnings and notes."""
    if firm.date is None:
        raise refuse("--date", None, "the day of the prices is needed; give it, or a date column")
    kinds = {
        "floating": quotes.floating,
        "callable": quotes.callable,
        "putable": quotes.putable,
        "with other terms": quotes.other_terms,
    }
    contracts, warnings, odd_accrued = [], [], []
    left_out, seen = Counter[str](), Counter[str]()
    places = {} if sheet is None else {key: row for row, key in enumerate(_identities(sheet))}
    asides, lacks_calls = Counter[str](), False
    for at, identity in enumerate(_identities(quotes)):
        kind = next((kind for kind, flags in kinds.items() if flags[at]), None)
        row = places.get(identity)
        if sheet is None or row is None or not (kind or sheet.extras[row]):
            row = None
        elif sheet.faults[row] and sheet.extras[row]:
            left_out["with unusable terms"] += 1
            warnings.append(f"Left out {sheet.faults[row]}.")
            continue
        elif (not sheet.complete[row] and (kind or sheet.faults[row])) or (
            kind and sheet.may_float[row] and "floating" not in sheet.extras[row]
        ):
            lacks_calls |= "--assume-call" in sheet.gaps[row]
            kind, row = "probably floating" if sheet.complete[row] else kind, None
        if kind and row is None:
            left_out[kind] += 1
            continue
        name = str(quotes.names[at]) or f"{100 * quotes.coupons[at]:g}% {quotes.maturities[at]}"
        seen[name] += 1
        name += f" ({seen[name]})" * (seen[name] > 1)
        try:
            if sheet is None or row is None:
                contract = _contract(quotes, at, name)
            else:
                contract = sheet.contract(row, name)
                asides[sheet.asides[row]] += 1
            if problem := next(contract.date_problems("bond", firm.date), None):
                raise InputError(problem)
            bond = dated_bond(contract, firm.date)
        except InputError as error:
            left_out["with unusable terms"] += 1
            warnings.append(f"{name} is left out: {error.problems[0]}.")
            continue
        if not bond.terms:
            left_out["repaid by settlement"] += 1
            continue
        if contract.calls and _is_capped(contract, firm.date):
            left_out["at or above a call price that is in force"] += 1
            continue
        if abs(100 * bond.accrued * contract.coupon - quotes.accrued[at]) > _ACCRUED_GAP:
            odd_accrued.append(name)
        contracts.append(contract)
    counts = ", ".join(f"{count} {kind}" for kind, count in left_out.items())
    offer = _OFFER * lacks_calls
    if not contracts:
        remedy = f"none can be priced ({counts}); give plain bonds with a fixed coupon"
        raise refuse("bonds", None, " ".join([f"{remedy}.{offer}", *warnings[:1]]))
    if left_out:
        warnings.insert(
            0, f"Left out {left_out.total()} of {len(quotes.mid)} bonds: {counts}.{offer}"
        )
    if odd_accrued:
        warnings.append(
            f"The table's accrued interest does not follow from the terms of {listed(odd_accrued)}."
            " Check their frequency and dates."
        )
    notes = [f"Of the bonds, {count}: {aside}" for aside, count in asides.items() if aside]
    return contracts, dict(left_out), warnings, notes


def _identities(bonds: BondQuotes) -> list[tuple[str, ...]]:
    columns = (bonds.names, bonds.maturities, bonds.coupons, bonds.mid)
    return list(zip(*(column.astype(str).tolist() for column in columns), strict=True))


def _contract(quotes: BondQuotes, at: int, name: str) -> Contract:
    """A term that the table lacks is a US corporate bond's, but for its currency's calendar."""
    coupon, issue = float(quotes.coupons[at]), quotes.accrual_starts[at].item()
    frequency, lag = float(quotes.frequencies[at]), float(quotes.settlement_days[at])
    currency = str(quotes.currencies[at]) or "USD"
    calendar = CALENDAR_OF_CURRENCY.get(currency, "weekends")
    if calendar == "weekends" and np.isnan(lag):
        lag = 2
    terms = {
        "calendar": None if calendar == "US" else calendar,
        "maturity": quotes.maturities[at].item(),
        "coupon": round(coupon, 12),
        "quote": round(float(quotes.mid[at]), 10),
        "frequency": frequency if coupon and np.isfinite(frequency) else None,
        "day_count": str(quotes.day_counts[at]) or None,
        "settlement_days": lag if np.isfinite(lag) else None,
        "issue": issue,
        "first_coupon": issue and quotes.first_coupons[at].item(),
    }
    return Contract(name=name, kind="bond", **terms)
