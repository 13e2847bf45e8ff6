"""Which of the things that can happen on a date do."""

import numpy as np

from debenture.engines.monte_carlo import layout
from debenture.engines.monte_carlo.design import Design, moves_barrier
from debenture.engines.monte_carlo.timeline import Timeline, month_dates
from debenture.market.schedule import SAME_DAY, check_dates
from debenture.numerics.arrays import Numbers, Records
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import CONTINUOUS, Claim

_CHECKS = [
    layout.CHECK,
    layout.CHECK_AFTER_DIVIDEND,
    layout.CHECK_AFTER_COUPON,
    layout.CHECK_AFTER_MATURITY,
]


def due_stage(claim: Claim, firm: ResolvedFirm) -> int:
    """An option that is only priced meets all the defaults of its day, as a contract does.

    Beside one that is owed and expires with it, it shares that one's fate.
    """
    expiries = (other.maturity for other in firm.owed if other.is_derivative)
    is_tested = any(abs(expiry - claim.maturity) <= SAME_DAY for expiry in expiries)
    return layout.EXPIRY if claim.is_derivative and is_tested else layout.MATURITY


def add_stages(dates: Records, timeline: Timeline, design: Design, marks: Records) -> None:
    query, index, end = design.query, np.arange(len(dates)), timeline.times[-1]

    def on(times: Numbers) -> Numbers:
        return np.isin(index, timeline.index(np.asarray(times)))

    happens, at_jump = np.zeros((2, layout.STAGES, len(dates)), dtype=bool)
    paid_from_assets = np.zeros(len(dates), dtype=bool)
    firm, terms = query.firm, query.terms
    for claim, column in zip(query.claims, marks.T, strict=True):
        last = timeline.index(claim.maturity)
        happens[due_stage(claim, firm)] |= index == last
        happens[layout.COUPON] |= column["coupon"] > 0
        if claim.from_assets and claim.owed * claim.coupon:
            paid_from_assets |= column["coupon"] > 0
            if claim.frequency == CONTINUOUS:
                dates["drain"] += claim.owed * claim.coupon * (index <= last)
    happens[layout.EXHAUSTION] = (dates["drain"] > 0) & (index > 0)
    happens[layout.DIVIDEND] = on(check_dates(end, query.assets.dividends_a_year))
    happens[layout.NEW_MONTH] = on(month_dates(firm, end))
    if query.needs_cover:
        happens[layout.COVER] = at_jump[layout.COVER] = index > 0
    happens[layout.FINISH, -1] = at_jump[layout.JUMP_NOW] = True

    watched = (index > 0) & (index <= timeline.index(firm.last_maturity))
    if firm.has_continuous_barrier:
        moves_with_rate = any(moves_barrier(c, terms) and not c.is_standing for c in query.claims)
        is_shaken = happens[layout.EXPIRY] | (happens[layout.NEW_MONTH] & moves_with_rate)
        happens[layout.CHECK] = watched & (is_shaken | design.scheme.is_plain)
        happens[layout.CHECK_AFTER_DIVIDEND] = watched & happens[layout.DIVIDEND]
        happens[layout.CHECK_AFTER_COUPON] = paid_from_assets
        if not terms.refinances:
            happens[layout.CHECK_AFTER_MATURITY] = on(
                [c.maturity for c in firm.owed if not c.is_derivative]
            )
        if firm.has_grace or not design.scheme.is_plain:
            happens[layout.HIT] = at_jump[[layout.HIT, layout.CHECK, layout.RESTART]] = watched
            moved = happens[_CHECKS].any(axis=0)
            happens[layout.RESTART] = (moved | (index == 0)) & (index < index[-1])
        if firm.has_grace:
            happens[_CHECKS] = at_jump[_CHECKS] = False
    elif firm.has_barrier:
        happens[layout.CHECK] = on(check_dates(min(end, firm.last_maturity), terms.checks_a_year))
    if firm.hazard:
        # Where nothing comes between the two halves, the second settles both.
        between = happens[layout.INTENSITY : layout.INTENSITY_AHEAD].copy()
        between[layout.CHECK - layout.INTENSITY] &= not firm.has_continuous_barrier
        happens[layout.INTENSITY] = (between.any(axis=0) & (index > 0)) | (index == index[-1])
        happens[layout.INTENSITY_AHEAD] = index < index[-1]
    bits = 1 << np.arange(layout.STAGES)
    dates["stages"], dates["jump_stages"] = bits @ happens, bits @ at_jump
