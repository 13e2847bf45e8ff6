"""Each bond beside its issuer's other bonds, and beside its CDS."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from debenture.fitting.bond_sheet import BondSheet
from debenture.fitting.credit_curves import Places
from debenture.fitting.market import JUNIOR, SECURED, CdsCurve, CdsCurves, Texts, listed
from debenture.fitting.relative_value import (
    FEWEST_OTHERS,
    IssuerCurve,
    issuer_key,
    issuers_of,
    rank_key,
    relative_values,
)
from debenture.market.bond_flows import BondFlows
from debenture.market.calendars import DAYS_A_YEAR
from debenture.numerics.arrays import Floats
from debenture.portfolio.bonds.measures import Columns
from debenture.portfolio.remarks import OK, REMARK, Remarks
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import ShortRate

_YEAR, _STALEST = np.timedelta64(DAYS_A_YEAR, "D"), np.timedelta64(7, "D")
_PAST_LAST_TENOR = 1.0  # years for which the longest quote is held


class Issuer(NamedTuple):
    """One issuer's bonds of one day, rank and currency."""

    name: str
    rows: Places
    rates: ShortRate
    curve: IssuerCurve | None
    cds: CdsCurve | None


class Compared(NamedTuple):
    latest: list[Issuer]
    notes: list[str]
    doubts: list[str]


def compare(
    sheet: BondSheet,
    found: Columns,
    remarks: Remarks,
    rates_on: Callable[[np.datetime64], ShortRate],
    recovery: float | None,
    cds: CdsCurves | None,
) -> Compared:
    """Adds `fair_price` and `cheap_bp` to the columns, and `basis_bp` if there are CDS quotes."""
    fair, cheap, basis = np.full((3, len(sheet)), np.nan)
    said, quoted = np.full(len(sheet), "", object), _by_name(cds)
    issuers: list[Issuer] = []
    for rows, day in sheet.days():
        rates, spreads = rates_on(day.dates[0]), found["oas_bp"][rows] * BASIS_POINT
        values = relative_values(day, spreads, rates, partial(_with_options, rates), recovery)
        fair[rows], cheap[rows], said[rows] = values.fair_prices, values.cheapness, values.remarks
        groups, issuers = issuers_of(day, np.isfinite(found["z_spread_bp"][rows])), []
        is_alone, kinds = len({name for name, *_ in groups}) == 1, _kinds(day)
        for key, own in groups.items():
            swaps, remark = _matching(day, own, quoted, is_alone)
            said[rows[own]] += remark
            if swaps:
                years = (day.maturities[own] - day.dates[own]) / _YEAR
                tenors = cds_years(swaps)
                gaps = np.interp(years, tenors, swaps.quotes.spreads) - spreads[own]
                basis[rows[own]] = np.where(years <= tenors[-1] + _PAST_LAST_TENOR, gaps, np.nan)
            if curve := values.curves.get(key):
                curve = curve._replace(rows=rows[curve.rows])
            issuers.append(Issuer(_title(day, own, kinds), rows[own], rates, curve, swaps))
    for remark in set(said) - {""}:
        remarks.add_all(said == remark, OK, REMARK + remark.strip())
    found["fair_price"], found["cheap_bp"] = fair, cheap / BASIS_POINT
    notes, doubts = [_summary(cheap, int(np.isfinite(found["oas_bp"]).sum()))], []
    if cds:
        found["basis_bp"], doubts = basis / BASIS_POINT, list(cds.remarks())
        notes += [note.replace("Read as: ", "Read as: for --cds, ") for note in cds.notes()]
        notes.append(
            f"{np.isfinite(basis).sum():,} bonds have a basis. It needs an OAS, and CDS quotes of "
            "the issuer and rank to within a year of maturity."
        )
        if not any(each.cds for each in issuers):
            firms = listed(sorted({each.quotes.firm or "no name" for each in cds.curves}))
            doubts.append(
                f"No issuer has quotes in --cds, which holds {firms}. The names or tickers must "
                "match, and the quotes be of the bonds' day or the week before."
            )
    return Compared(issuers, list(filter(None, notes)), doubts)


def cds_years(curve: CdsCurve) -> Floats:
    quotes = curve.quotes
    if quotes.maturities is None or quotes.date is None:
        return quotes.tenors
    return np.asarray((quotes.maturities - quotes.date) / _YEAR)


def _with_options(
    rates: ShortRate, flows: Sequence[BondFlows], spreads: Floats
) -> tuple[Floats, Floats]:
    from debenture.engines.exercise.oas import at_spread

    found = (at_spread(each, rates, x) for each, x in zip(flows, spreads.tolist(), strict=True))
    pairs = [
        (np.nan, np.nan) if isinstance(x, str) else (x.dirty.value, x.spread_duration.value)
        for x in found
    ]
    prices, durations = np.array(pairs).reshape(-1, 2).T
    return prices, durations


def _summary(cheap: Floats, priced: int) -> str:
    rule = f"A fair price needs {FEWEST_OTHERS} other bonds of the issuer and rank with an OAS."
    if not len(misses := np.abs(cheap[np.isfinite(cheap)])):
        return rule * bool(priced)
    return (
        f"{len(misses):,} bonds have a fair price, and half of them are within "
        f"{np.median(misses) / BASIS_POINT:.1f} bp of it. {rule * (len(misses) < priced)}"
    ).strip()


def _kinds(sheet: BondSheet) -> list[Texts]:
    """The columns that tell one issuer's curves apart."""
    return [each for each in (sheet.ranks, sheet.currencies) if (each != each[0]).any()]


def _title(sheet: BondSheet, rows: Places, kinds: list[Texts]) -> str:
    name = min(sheet.issuers[rows].tolist(), key=len) or "The bonds"
    return ", ".join(filter(None, [name, *(each[rows[0]] for each in kinds)]))


def _by_name(cds: CdsCurves | None) -> dict[str, list[CdsCurve]]:
    named: dict[str, list[CdsCurve]] = {}
    for curve in cds.curves if cds else ():
        for name in set(map(issuer_key, curve.aliases)) - {""} or {""}:
            named.setdefault(name, []).append(curve)
    return named


def _matching(
    sheet: BondSheet, rows: Places, quoted: dict[str, list[CdsCurve]], is_alone: bool
) -> tuple[CdsCurve | None, str]:
    """The issuer's latest CDS curve of the bonds' rank, and what to say of it."""
    if not quoted:
        return None, ""
    first, today = rows[0], sheet.dates[rows[0]]
    rank = rank_key(sheet.ranks[first], sheet.issuers[first])
    names = [*filter(None, map(issuer_key, (sheet.issuers[first], sheet.firms[first])))]
    names += [""] * is_alone

    def aged() -> Iterator[tuple[np.timedelta64, bool, CdsCurve]]:
        for curve in next((quoted[name] for name in names if name in quoted), ()):
            age = today - (today if curve.quotes.date is None else curve.quotes.date)
            if 0 <= age / _STALEST <= 1 and _tier(rank_key(curve.rank)) == _tier(rank):
                yield age, curve.quotes.currency != sheet.currencies[first], curve

    if not (near := list(aged())):
        return None, ""
    best = min(each[:2] for each in near)
    curve, *others = (each[2] for each in near if each[:2] == best)
    if others:
        return None, " It has no basis, since --cds has several curves of its issuer; keep one."
    if curve.fault:
        return None, f" It has no basis, since in --cds {curve.fault}."
    return curve, f" Its basis is to the CDS quotes of {curve.quotes.date}." * bool(best[0])


def _tier(rank: str) -> tuple[bool, bool]:
    return bool(JUNIOR.search(rank)), bool(SECURED.search(rank))
