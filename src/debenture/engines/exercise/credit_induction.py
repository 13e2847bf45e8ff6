"""Backward induction in a credit state and the short rate, on one grid."""

from itertools import pairwise

import numpy as np

from debenture.engines.exercise.credit_assets import AssetState
from debenture.engines.exercise.credit_axes import RateAxis
from debenture.engines.exercise.credit_hazard import HazardState
from debenture.engines.exercise.credit_step import Stepper
from debenture.engines.exercise.rate_dates import Stops, Stretches, first_any_day
from debenture.engines.exercise.rate_floating import Doubt, Floating, running
from debenture.market.bond_flows import BondFlows
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.processes.rates.regimes import RegimeSwitching
from debenture.pricing.query import Query

# The layers: the plain bond, with its true coupons, and with its options too; and what is redeemed
# early. A floater adds two, which take turns as 1 paid with a coupon if the firm is then alive.
PLAIN, STRAIGHT, HELD, FACE, PREMIUM, _ZEROS = range(6)


def turns_on_assets(query: Query) -> bool:
    hazard, firm = query.firm.hazard, query.firm
    return hazard is None or bool(firm.owed and (query.terms.is_structural or hazard.is_known))


class CreditInduction:
    """Each level halves the steps in time, in credit and in the rate."""

    def __init__(self, query: Query, claim: Bond, flows: BondFlows, level: int) -> None:
        assert not isinstance(query.rates, RegimeSwitching)
        self._flows, self._claim = flows, claim
        self._rates = RateAxis(query.rates, flows.maturity, 2 << level)
        state = AssetState if turns_on_assets(query) else HazardState
        self._state = state(query, claim, self._rates, 2 << level)
        stretches = Stretches(flows, 0.0, np.array(self._state.dates), is_daily=False)
        self._stops = Stops.of(flows, stretches.times(level + (first_any_day(flows) == np.inf)))
        layers = _ZEROS + 2 if flows.is_floating else _ZEROS if claim.owed else FACE
        self._shape = layers, len(self._rates), len(self._state.axis)
        self._recovers: Floats = (np.arange(layers) <= HELD).astype(float)
        self.work = int(np.prod(self._shape)) * len(self._stops.times)

    def values(self) -> Floats:
        """Today's, of the first five layers."""
        state, stops, times = self._state, self._stops, self._stops.times
        cuts = np.searchsorted(times, np.array(state.dates) - SAME_DAY).clip(0, len(times) - 1)
        motions, rates = [], self._rates.rates_over(times)
        for first, last in pairwise(np.union1d(cuts, [0, len(times) - 1])):
            motions += list(state.motions(times[first : last + 1], rates[first:last]))
        calls, coupons, floating = self._calls(), self._coupons(), self._floating()
        is_daily = (times > first_any_day(self._flows) - SAME_DAY) & (stops.dated == 0)
        values, pressure = np.zeros((2, *self._shape))
        faces = self._recovers[:, None, None]
        steppers: dict[float, Stepper] = {}
        for stop in reversed(range(len(times))):
            if stop + 1 < len(times):
                step = round(float(times[stop + 1] - times[stop]), 13)
                if step not in steppers:
                    steppers[step] = Stepper(state.axis, self._rates, self._recovers, step)
                values = steppers[step].back(values, motions[stop], rates[stop], pressure)
                values -= step * pressure
            accrued, starting = stops.accrued[stop] + np.zeros(self._shape[1:]), 0.0
            for layer, whole, earned, starts in floating.get(stop, ()):
                accrued += earned - whole * values[layer]
                starting += starts * whole * values[layer]
            call, put = calls[stop][:, None], stops.puts[stop]
            if stop == 0:  # today's state is known, so no cell is shared
                break
            pressure = np.zeros(self._shape)
            if np.isfinite(call).all():
                change = _redeemed(values, call, accrued, -1, is_shared=not is_daily[stop])
                values += change
                if is_daily[stop] and np.isfinite(calls[stop - 1]).all():
                    # What the call takes in a step goes on through the next, and is then given
                    # back and taken anew (Ikonen and Toivanen 2004).
                    pressure = change / step
                    pressure[..., 0] *= motions[stop].at_barrier is None
            if np.isfinite(put):
                values += _redeemed(values, put, accrued, 1, is_shared=True)
            values[STRAIGHT : HELD + 1] += starting
            values[_ZEROS:] *= 1 - coupons[stop, _ZEROS:]
            due = faces * (stop + 1 == len(times))
            values = state.before(times[stop], values, self._recovers, coupons[stop], due)

        def today(grid: Floats) -> Floats:
            return np.asarray(self._rates.start @ grid @ state.start)[..., None, None]

        values, ones = today(values), np.ones(self._shape[1:])
        for price, side in ((call, -1), (put, 1)):
            if np.isfinite(price).all():
                values += _redeemed(
                    values, today(price * ones), today(accrued), side, is_shared=False
                )
        values[STRAIGHT : HELD + 1] += today(starting * ones)
        return np.append(values.ravel(), [0.0, 0.0])[:_ZEROS]

    def _coupons(self) -> Floats:
        """[stop, layer, 1, 1]."""
        flows, stops = self._flows, self._stops
        paid = np.searchsorted(stops.times, flows.payments - SAME_DAY)
        coupons = np.zeros((len(stops.times), self._shape[0]))
        coupons[:, PLAIN] = self._claim.coupon * np.bincount(paid, flows.fractions)
        coupons[:, STRAIGHT] = coupons[:, HELD] = stops.coupons
        if flows.is_floating:
            coupons[paid, _ZEROS + np.arange(len(paid)) % 2] = 1.0
        return coupons[..., None, None]

    def _floating(self) -> dict[int, list[tuple[int, Floats, Floats, bool]]]:
        """By stop, each running coupon's layer, size and interest so far, and whether it starts."""
        flows, times, rates = self._flows, self._stops.times, self._rates
        found: dict[int, list[tuple[int, Floats, Floats, bool]]] = {}
        for is_next in (False, True):
            rows, periods = running(flows, times, is_next=is_next)
            if len(rows):
                coupons = Floating(flows, rates.rates, rates.nodes, times[rows], periods, Doubt())
                wholes, earned = coupons.expected(np.zeros(1)), coupons.accrued(np.zeros(1))
                starts = times[rows] < flows.starts[periods] + SAME_DAY
                for k, row in enumerate(rows.tolist()):
                    entry = _ZEROS + periods[k] % 2, wholes[k], earned[k], starts[k]
                    found.setdefault(row, []).append(entry)
        return found

    def _calls(self) -> Floats:
        """[stop, rate]: the clean price, by the schedule or the make-whole."""
        flows, stops, times = self._flows, self._stops, self._stops.times
        calls: Floats = np.repeat(stops.calls[:, None], len(self._rates), axis=1)
        if flows.make_whole is not None:
            cash, prices = stops.made_whole(flows), np.zeros(calls.shape)
            for due in np.flatnonzero(cash):
                amounts = cash[due] * np.exp(flows.make_whole * (times[:due] - times[due]))
                prices[:due] += amounts[:, None] * self._rates.zero(times[:due], times[due])
            prices = np.maximum(prices - stops.accrued[:, None], 1.0)
            calls = np.where(stops.make_whole[:, None] > 0, np.minimum(calls, prices), calls)
        return calls


def _redeemed(
    values: Floats, price: Floats, accrued: Floats, side: int, *, is_shared: bool
) -> Floats:
    """The change in each layer from a put (`side` 1) or a call (-1).

    If it `is_shared`, a cell that the edge of exercise cuts gets the mean of its two sides.
    """
    gain, change = side * (price + accrued - values[HELD]), np.zeros(values.shape)
    share, taken = 1.0 * (gain > 0), np.maximum(gain, 0.0)
    if is_shared:
        slopes = (np.gradient(gain, axis=axis) for axis in (0, 1) if gain.shape[axis] > 1)
        width = np.sqrt(sum(slope**2 for slope in slopes)) + 1e-14
        share = np.clip(gain / width + 0.5, 0.0, 1.0)
        taken = np.where(share < 1, width * share**2 / 2, gain)
    change[HELD] = side * taken
    if len(values) > FACE:
        change[FACE] = share * (1 - values[FACE])
        change[PREMIUM] = share * (price - 1 - values[PREMIUM])
    return change
