"""The finite-difference engine, in log assets, the short rate and the time under the barrier.

Numba is imported only once it runs.
"""

from typing import TYPE_CHECKING

from debenture.engines.engine import DeclaredEngine, Probe, Settings
from debenture.engines.finite_difference.timeline import event_dates, last_stop
from debenture.engines.support import Part, Support
from debenture.market.schedule import SAME_DAY
from debenture.pricing.default import intensity_losses
from debenture.pricing.default.terms import FACE, ZERO_LEVEL
from debenture.pricing.instruments.claim import CONTINUOUS
from debenture.pricing.instruments.debts import Bond, RolledDebt, StandingDebt
from debenture.pricing.legs import Valuation
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.query import Query
from debenture.pricing.tolerance import Gauge

if TYPE_CHECKING:
    from debenture.engines.finite_difference.refinement import Refinement

_MOST_DATES = 600
_MOST_STEPS = 1500  # grace periods, before the last date
# Multiplications in one solve: to go well within the tolerance, by default, and when asked.
_SPARE_WORK, _USUAL_WORK, _MOST_WORK = 1e8, 8e9, 5e11
_WELL_WITHIN = 0.05


class FiniteDifference(DeclaredEngine):
    name = "finite-difference"
    is_exact = True
    precision = 1e-5
    support = Support(
        {Bond, StandingDebt, RolledDebt},
        {
            *(Part.RATE_CURVE, Part.VASICEK, Part.CIR, Part.CEV, Part.DATED_DIVIDENDS, Part.HAZARD),
            *(Part.BARRIER, Part.DATED_CHECKS, Part.GRACE),
            *(Part.GROWING_DEBT, Part.STATIONARY_LEVERAGE),
        },
    )

    def limit(self, query: Query) -> str | None:
        terms, firm = query.terms, query.firm
        if not firm.owed:
            return "a firm with no debt"
        if firm.hazard and (reason := _hazard_obstacle(query, firm.hazard)):
            return reason
        if terms.level == ZERO_LEVEL:
            return "a barrier at zero"
        drains = [c.frequency for c in firm.owed if c.coupon and c.from_assets]
        if CONTINUOUS in drains:
            return "continuous coupons from the assets"
        is_standing = {claim.is_standing for claim in firm.owed}
        in_money = query.assets.elasticity or terms.level or len(is_standing) > 1
        if terms.refinances and (in_money or drains or terms.debt_basis != FACE):
            return "stationary leverage, when the size of the assets matters beside it"
        if query.rates.is_random and True in is_standing and in_money:
            return "standing debt under a random rate, when money does not grow with it"
        end = last_stop(query)
        checks = max(query.assets.dividends_a_year, terms.checks_a_year * firm.has_barrier)
        if checks * end > _MOST_DATES or len(set(event_dates(firm, end))) > _MOST_DATES:
            return f"more than {_MOST_DATES} dates of payments and checks"
        if (query.rates.gaussian.pillars < end).sum() > _MOST_DATES:
            return f"more than {_MOST_DATES} points on the rate curve"
        is_timed = firm.has_grace and not terms.checks_a_year
        if is_timed and end > _MOST_STEPS * terms.grace_period:
            from debenture.engines.finite_difference.refinement import is_interpolated

            if not is_interpolated(query):
                return "so short a grace period, so near the barrier"
        return None

    def value(self, query: Query, settings: Settings) -> Valuation:
        from debenture.engines.finite_difference.refinement import Refinement

        return _refined(query, Refinement(query), settings)[1]

    def probe(self, query: Query, settings: Settings, effort: int) -> Probe:
        from debenture.engines.finite_difference.refinement import FIRST, Refinement

        like = Refinement(query)
        place = FIRST + (like.work(FIRST + 1) < _SPARE_WORK / 10)
        if effort > 1:
            place = max(place, _refined(query, like, settings)[0])
        return lambda near: Refinement(near, like).valuation(place, settings.threads, True)


def _hazard_obstacle(query: Query, hazard: Hazard) -> str | None:
    """One that is independent acts as its own mean among the survivors would."""
    if not hazard.is_independent or hazard.floor_binds:
        return "a hazard that follows the rate or the share, or is floored"
    if query.horizon > query.firm.last_maturity + SAME_DAY:
        return "a hazard rate after the last debt is paid"
    share = intensity_losses.share(query.firm)
    is_known = intensity_losses.are_accounted_for(query.firm) and share is not None
    if intensity_losses.are_endless(query) and not is_known:
        return "the assets lost to a hazard rate for ever, when their share of the outflow moves"
    return None


def _refined(query: Query, refinement: "Refinement", settings: Settings) -> tuple[int, Valuation]:
    from debenture.engines.finite_difference.refinement import FINENESSES, FIRST

    tolerance, gauge = settings.tolerance, Gauge(query)
    most = _USUAL_WORK if tolerance.asked_bp is None else _MOST_WORK
    for place in range(FIRST, len(FINENESSES)):
        valuation = refinement.valuation(place, settings.threads)
        excess = tolerance.worst(gauge.spreads(valuation)).error
        is_met = excess <= (_WELL_WITHIN if tolerance.asked_bp is None else 1)
        if is_met or place + 1 == len(FINENESSES):
            break
        if (work := refinement.work(place + 1)) > (_SPARE_WORK if excess <= 1 else most):
            break
        if settings.progress:
            settings.progress(min(work / most, 1 / excess, 0.9))
    return place, valuation
