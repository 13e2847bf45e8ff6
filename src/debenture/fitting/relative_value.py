"""How rich or cheap each bond is against the curve of its issuer's other bonds."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debenture.fitting.bond_sheet import BondSheet
from debenture.fitting.credit_curves import TIMES, Payments, Places, Quoted, left_out_curves
from debenture.fitting.market import Flags
from debenture.market.bond_columns import laid_out
from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY
from debenture.market.yields import Discounting
from debenture.numerics.arrays import Floats

# The dirty prices and the spread durations of bonds with their options, at these spreads.
Pricer = Callable[[Sequence[BondFlows], Floats], tuple[Floats, Floats]]
Key = tuple[str, str, str]  # the issuer, the rank and the currency

FEWEST_OTHERS = 3
_SHORTEST = 0.5  # years, of a bond that shapes a curve
_PAR_CALL = 0.55  # years before maturity, within which an option barely shortens a bond
_TICK = 2e-4  # the least doubt in a price
_REACH, _SLACK = 2.0, 2.0  # a curve reaches this factor, and these years, past its bonds
_SMALLEST = 0.02  # of the issuer's largest issue, under which a bond is a retail note
_LABELS = re.compile(r"\(.*?\)|\b(144a|reg ?s|[eg]?mtn|fxd\S*|frn)\b")
_TERMS = re.compile(r"\s\d[\d ./]*(%|\s\d\d?/\d).*")  # as in "ACME 4 1/2 05/15/30"
_SUBORDINATED = re.compile(r"\b(sub|subordinated|jr)\b")
_OUTLIER = "It is far from its issuer's curve, and does not shape it. Check its price and rank."
_SMALL = "It is a small issue, which may trade wide and does not shape its issuer's curve."
_UNRANKED = "It has no fair price, since a bank's bonds may be subordinated. Add a column of ranks."
_BEYOND = "It has no fair price, since its issuer's other bonds are much shorter or longer."
_ROUGH = "It has no fair price, since no curve fits its issuer's other bonds. Check their prices."


class IssuerCurve(NamedTuple):
    """That of all its bonds, with the years that they span and their usual coupon."""

    rows: Places  # of the bonds that shape it
    years: Floats
    coupon: float
    curve: Floats

    def spreads(self, rates: Discounting) -> Floats:
        """Of bonds that mature in these years, and pay the coupon at each of the curve's times."""
        counts = TIMES.searchsorted(self.years)
        owners, steps = laid_out(counts)
        amounts = self.coupon * np.diff(TIMES)[steps] + (steps == counts[owners] - 1)
        bonds = Payments(owners, TIMES[steps + 1], amounts * rates.discount(TIMES)[steps + 1])
        loadings = bonds.loadings(rates)
        return bonds.spreads(np.maximum(loadings @ self.curve, 1e-4))


class RelativeValues(NamedTuple):
    fair_prices: Floats  # clean, per 100
    cheapness: Floats  # in spread
    remarks: NDArray[np.object_]
    curves: dict[Key, IssuerCurve]


def issuer_key(name: str) -> str:
    """Without what a fund's name for a bond adds to its issuer's."""
    return "".join(filter(str.isalnum, _LABELS.sub("", _TERMS.sub("", name.casefold()))))


def rank_key(rank: str, name: str = "") -> str:
    word = "".join(filter(str.isalnum, rank.casefold())).replace("senior", "sr")
    return word or "sub" * bool(_SUBORDINATED.search(name.casefold()))


def relative_values(
    sheet: BondSheet,
    spreads: Floats,
    rates: Discounting,
    with_options: Pricer,
    recovery: float | None = None,
) -> RelativeValues:
    """Of one day's bonds. `spreads` are option-adjusted, and NaN where terms are missing."""
    fair, cheap = np.full((2, len(sheet)), np.nan)
    remarks = np.full(len(sheet), "", object)
    is_usable = np.isfinite(spreads) & ~sheet.may_float
    for (_, rank, _), each in issuers_of(sheet, np.isfinite(spreads)).items():
        if not rank and sheet.may_float[each].any():
            is_usable[each], remarks[each] = False, _UNRANKED * (len(each) > FEWEST_OTHERS)
    groups = issuers_of(sheet, is_usable)
    if not (groups := {key: each for key, each in groups.items() if len(each) > FEWEST_OTHERS}):
        return RelativeValues(fair, cheap, remarks, {})
    rows = np.concatenate(list(groups.values()))
    issuers = np.split(np.arange(len(rows)), np.cumsum(list(map(len, groups.values())))[:-1])
    bonds, own = _Bonds(sheet.flows(rows), rates, with_options), spreads[rows]
    expected = bonds.until_exercise(own)
    prices, durations = expected.at_spreads(own)
    doubts = np.fmax((sheet.ask - sheet.bid)[rows] / 200, _TICK) / (prices * durations)
    loadings, lives = expected.loadings(rates), expected.lives
    quoted = Quoted(loadings, prices, own, durations, doubts)

    twins = list(zip(sheet.maturities[rows].tolist(), sheet.coupons[rows].tolist(), strict=True))
    is_sound = (lives >= _SHORTEST) & ~sheet.floating[rows]
    sizes, is_small = sheet.outstanding[rows], np.zeros(len(rows), bool)
    for every in issuers:
        small = sizes[every] < _SMALLEST * np.fmax.reduce(sizes[every])
        is_small[every] = small & ((is_sound[every] & ~small).sum() > FEWEST_OTHERS)
    members = [_distinct(each[(is_sound & ~is_small)[each]], twins) for each in issuers]
    fits = left_out_curves(
        quoted, [each for each in members if len(each) >= FEWEST_OTHERS], recovery
    )
    curve, is_rough = np.ones_like(loadings), np.zeros(len(rows), bool)
    reach, shapes = np.full((len(rows), 2), np.nan), {}
    for key, every, shaping in zip(groups, issuers, members, strict=True):
        if len(shaping) < FEWEST_OTHERS:
            continue
        # Another lot of the same bond is left out with it.
        place = {twins[at]: at for at in shaping.tolist()}
        left = np.array([place.get(twins[at], -1) for at in every.tolist()])
        is_left, first = left >= 0, shaping[0]
        curve[every] = np.where(is_left[:, None], fits.own[left], fits.whole[first])
        is_rough[every] = np.where(is_left, fits.is_rough[left], fits.is_whole_rough[first])
        order = shaping[np.argsort(lives[shaping])]
        reach[every, 0] = lives[np.where(left == order[0], order[1], order[0])]
        reach[every, 1] = lives[np.where(left == order[-1], order[-2], order[-1])]
        if len(shaping) == FEWEST_OTHERS:
            reach[every[is_left]] = np.nan
        elif not fits.is_whole_rough[first]:
            coupon = float(np.median(sheet.coupons[rows[shaping]]))
            years = TIMES[(lives[order[0]] - 0.25 <= TIMES) & (lives[order[-1]] + 0.5 >= TIMES)]
            trusted = rows[shaping[~fits.is_outlier[shaping]]]
            shapes[key] = IssuerCurve(trusted, years, coupon, fits.whole[first])

    def on_curve(payments: Payments) -> Floats:
        values = (payments.loadings(rates) * curve).sum(axis=1)
        return payments.spreads(np.maximum(values, 1e-4))

    horizon = bonds.until_exercise(on_curve(bonds.payments))
    fair_spreads = on_curve(horizon)
    has_curve, years = np.isfinite(reach[:, 0]), horizon.lives
    is_beyond = (years > _REACH * reach[:, 1] + _SLACK) | (years < reach[:, 0] / _REACH - _SLACK)
    is_given = has_curve & ~is_beyond & ~is_rough
    fair[rows[is_given]] = 100 * (bonds.prices(fair_spreads, is_given) - bonds.accrued)[is_given]
    cheap[rows[is_given]] = (own - fair_spreads)[is_given]
    remarks[rows[is_given & fits.is_outlier]] = _OUTLIER
    remarks[rows[is_given & is_small]] = _SMALL
    remarks[rows[is_beyond]], remarks[rows[has_curve & is_rough]] = _BEYOND, _ROUGH
    return RelativeValues(fair, cheap, remarks, shapes)


def issuers_of(sheet: BondSheet, is_usable: Flags) -> dict[Key, Places]:
    """A table that names no issuer is of one."""
    groups: dict[Key, list[int]] = {}
    is_named = sheet.issuers != ""
    rows = np.flatnonzero(is_usable & (is_named | ~is_named.any()))
    key_of = cache(lambda name, rank, code: (issuer_key(name), rank_key(rank, name), code))
    columns = (each[rows].tolist() for each in (sheet.issuers, sheet.ranks, sheet.currencies))
    for row, key in zip(rows.tolist(), map(key_of, *columns), strict=True):
        groups.setdefault(key, []).append(row)
    return {key: np.array(rows) for key, rows in groups.items()}


def _distinct(places: Places, twins: Sequence[object]) -> Places:
    return np.array(list({twins[at]: at for at in places.tolist()}.values()), np.intp)


class _Bonds:
    def __init__(self, flows: list[BondFlows], rates: Discounting, with_options: Pricer) -> None:
        self._with_options = with_options
        self._flows = flows
        self._is_optional = np.array([each.has_options for each in flows])
        exercises = [np.concatenate([f.call_dates, f.put_dates, [f.maturity]]).min() for f in flows]
        self._early = np.flatnonzero([f.maturity for f in flows] - np.array(exercises) > _PAR_CALL)
        coupons = [each.projected_rates(rates) for each in flows]
        pairs = zip(flows, coupons, strict=True)
        self.accrued = np.array([each.accrued(each.settlement, own) for each, own in pairs])
        owners, _ = laid_out(np.array([len(each) for each in coupons]))
        dates = np.concatenate([each.payments for each in flows])
        amounts = np.concatenate(coupons) * np.concatenate([each.fractions for each in flows])
        settlements = np.array([each.settlement for each in flows])[owners]
        due = dates > settlements + SAME_DAY
        self._discounts = np.asarray(rates.discount(dates) / rates.discount(settlements))[due]
        self._coupons = Payments(
            owners[due], (dates - settlements)[due], amounts[due] * self._discounts
        )
        self.payments = self._repaid_at(self._coupons.lives)

    def prices(self, spreads: Floats, wanted: Flags) -> Floats:
        prices = self.payments.at_spreads(spreads)[0]
        optional = np.flatnonzero(wanted & self._is_optional)
        prices[optional] = self._valued(optional, spreads)[0]
        return prices

    def _valued(self, places: Places, spreads: Floats) -> tuple[Floats, Floats]:
        if not len(places):
            return np.empty(0), np.empty(0)
        return self._with_options([self._flows[at] for at in places], spreads[places])

    def until_exercise(self, spreads: Floats) -> Payments:
        """A bond that is likely to be called or put stands on the curve as the plain bond that has
        its spread duration."""
        if not len(self._early):
            return self.payments
        targets = np.full(len(spreads), np.nan)
        targets[self._early] = self._valued(self._early, spreads)[1]
        owners, times, values = self._coupons
        risky = np.exp(-spreads[owners] * times)
        firsts = owners.searchsorted(np.arange(len(spreads)))

        def so_far(weights: Floats) -> Floats:
            # Laid out by bond, so that no bond's rounding touches another's.
            grid, places = (
                np.zeros((len(spreads), np.bincount(owners).max())),
                np.arange(len(owners)) - firsts[owners],
            )
            grid[owners, places] = values * weights
            return np.asarray(grid.cumsum(axis=1)[owners, places] + self._discounts * weights)

        gaps = np.abs(so_far(risky * times) / so_far(risky) - targets[owners])
        nearest = times[np.lexsort([gaps, owners])[firsts]]
        return self._repaid_at(np.where(np.isnan(targets), self._coupons.lives, nearest))

    def _repaid_at(self, ends: Floats) -> Payments:
        owners, times, values = self._coupons
        kept = times <= ends[owners]
        values = values + self._discounts * (times == ends[owners])
        return Payments(owners[kept], times[kept], values[kept])
