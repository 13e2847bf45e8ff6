"""What a table leaves unsaid of its bonds' options, and what the user may assume in its place."""

import re
from typing import Any, Literal

import numpy as np

from debenture.errors import InputError
from debenture.files.tables.bonds import matches
from debenture.fitting.bond_sheet import BondSheet
from debenture.fitting.market import Flags, Texts
from debenture.market.bond_columns import months_after
from debenture.market.calendars import DAYS_A_YEAR

AssumedCall = Literal["make-whole", "par"]

_OFFER = (
    "so it is measured to maturity. For an OAS and a yield to worst, give --calls FILE, or "
    "--assume-call make-whole (never called) or par (the customary par call)."
)
_NO_SCHEDULE = f"It is callable, with no schedule, {_OFFER}"
_UNTOLD = f"The table does not say whether it is callable, {_OFFER}"
_NO_PUTS = (
    "It is putable, with no schedule, so it is measured to maturity. Give put_date and put_price."
)
_OTHER = (
    "It has terms that are not valued, such as a sinking fund, a conversion or a changing coupon, "
    "so it is measured as a plain bond to maturity. For a step-up, give step_date and step_coupon."
)
_TURNS = (
    "Its coupon turns floating, on terms that are not given, so it is measured as if the fixed "
    "coupon ran to maturity. Give margin and floating_start."
)
_NO_MARGIN = "margin: the coupon floats, and its margin is not given; add a column named margin"
_BANK = (
    "A bank's bond of this term is usually callable a year or more before maturity, and floats "
    "after that. If so, its yield differs and its duration is shorter."
)
_ASSUMED = {
    "make-whole": "Assumed never to be called.",
    "par": "Assumed to have the customary par call.",
}
# Bonds first issued for up to so many years are callable at par so many months before maturity.
_TERMS, _PAR_MONTHS = (6, 8.5, 15), np.array([1, 2, 3, 6])
_BANKS = re.compile(r"(?i)\b(bank(ing|s)?|banco(rp)?|bancshares|banque)\b")
_BANK_TERMS = (4, 6, 8, 11, 16, 21, 31)  # a usual term, and a floating year
_FIRST_BANK_CALL = np.datetime64("2016-08-01")


def probably_floats(sheet: BondSheet, sectors: Texts) -> Flags:
    """Since the rules on loss-absorbing debt, banks issue 11-year bonds that they call after 10."""
    is_bank = matches(_BANKS, np.where(sectors == "", sheet.issuers, sectors))
    term = (sheet.maturities - sheet.accrual_starts) / np.timedelta64(DAYS_A_YEAR, "D")
    is_usual = np.isin(np.round(term), _BANK_TERMS)
    is_new = sheet.accrual_starts >= _FIRST_BANK_CALL
    return np.asarray(is_bank & ~sheet.floating & ((is_usual & is_new) | np.isnan(term)))


def settle_terms(sheet: BondSheet, told: Flags, turns: Flags, assumed: AssumedCall | None) -> None:
    """Fills in each row's faults, gaps and asides, and its assumed call.

    The table has `told` whether these bonds are callable. Those that `turns` marks float later.
    """
    sound = np.flatnonzero(sheet.faults == "")
    ends, born = sheet.maturities[sound], np.fmin(sheet.accrual_starts, sheet.dates)[sound]
    term = np.searchsorted(_TERMS, (ends - born).astype(int) / DAYS_A_YEAR)
    par_calls = np.maximum(months_after(ends, -_PAR_MONTHS[term]), born)
    marks = sheet.floating | sheet.putable | sheet.other_terms | sheet.may_float
    is_bare = ~(marks | sheet.extras.astype(bool))[sound] & (assumed is None)
    bare = sound[is_bare]  # most of a fund's rows, which need no loop
    sheet.gaps[bare[sheet.callable[bare]]], sheet.gaps[bare[~told[bare]]] = _NO_SCHEDULE, _UNTOLD
    for row, par_call in zip(sound[~is_bare].tolist(), par_calls[~is_bare].tolist(), strict=True):
        extras, gaps, asides = sheet.extras[row], [], [sheet.asides[row]]
        calls = extras.get("calls", [])
        is_unpriced = len(calls) == 1 and "price" not in calls[0]
        if is_unpriced and assumed == "par":
            extras["calls"] = [calls[0] | {"price": 100.0}]
            asides.append("Its call is assumed to be at par.")
        elif is_unpriced:
            del extras["calls"]
        may_float = sheet.floating[row] or "floating" in extras
        if not (is_floating := may_float and _settle_floating(sheet, row, bool(turns[row]))):
            gaps += [_TURNS] * bool(sheet.floating[row])
        if extras and sheet.faults[row] == "":
            sheet.faults[row] = _fault(sheet, row)
        is_open = sheet.callable[row] or is_unpriced or not told[row]
        if is_open and not extras.keys() & {"calls", "make_whole"} and not gaps:
            if assumed is None:
                gaps.append(_NO_SCHEDULE if told[row] or is_unpriced else _UNTOLD)
            else:
                asides.append(_ASSUMED[assumed])
            if assumed == "par":
                extras["calls"] = [{"date": par_call, "price": 100.0}]
        gaps += [_NO_PUTS] * bool(sheet.putable[row] and "puts" not in extras)
        gaps += [_OTHER] * bool(sheet.other_terms[row])
        asides += [_BANK] * bool(sheet.may_float[row] and not is_floating)
        sheet.gaps[row], sheet.asides[row] = " ".join(gaps), " ".join(filter(None, asides))


def _settle_floating(sheet: BondSheet, row: int, turns: bool) -> bool:
    """Whether its floating coupon is known. One that floats today must be."""
    extras, today = sheet.extras[row], sheet.dates[row].item()
    floating: dict[str, Any] = extras.pop("floating", {})
    first_call = extras["calls"][0]["date"] if extras.get("calls") else None
    start = floating.get("start")
    if not (sheet.floating[row] or start or floating.get("margin")):
        return False
    sheet.floating[row] = True
    floats_now = str(start) <= str(today) if start else not turns or str(first_call) <= str(today)
    if "margin" not in floating or not (start or floats_now):
        sheet.faults[row] = _NO_MARGIN if floats_now else ""
        return False
    current = {"current": round(float(sheet.coupons[row]), 12)} if floats_now else {}
    extras["floating"] = floating | current
    return True


def _fault(sheet: BondSheet, row: int) -> str:
    """What a firm file would say of the same terms."""
    from debenture.market.bond_flows import bond_flows

    extras = sheet.extras[row]
    if "calls" not in extras:
        extras.pop("call_on", None)
    try:
        contract = sheet.contract(row)
        if "floating" in extras:
            bond_flows(contract, sheet.dates[row].item())
    except InputError as error:
        fault = re.sub(r"^contract\.(bond\.)?", "", str(error.problems[0]))
        return f"{sheet.names[row] or f'line {sheet.lines[row]}'}: {fault}"
    if "call_on" in extras:
        extras["call_on"] = contract.call_on
    return ""
