"""The assets lost to a default intensity, where the debt is rolled over for ever.

Much of their mean lies far ahead, in paths too high for a sample or a grid. But today's assets all
leave in the end: as payout, to the intensity, or in another default. The first two draw on the
same survivors, so under a constant hazard they share what the third leaves in a known ratio.
"""

from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.query import Query


def are_endless(query: Query) -> bool:
    """With a positive elasticity, the high paths are outside the mean as well."""
    is_lost = query.is_rolled and query.firm.debt > 0 and query.firm.intensity_takes_all
    return is_lost and query.wants_equity and query.assets.elasticity <= 0


def are_accounted_for(firm: ResolvedFirm) -> bool:
    """Whether what leaves the firm adds up to today's assets."""
    assets = firm.assets
    overshoots = bool(assets.jumps or firm.terms.checks_a_year or assets.dividend or firm.has_grace)
    is_made_up = firm.terms.ignores_overshoot and firm.has_barrier and overshoots
    return not (assets.jumps.growth or is_made_up)


def share(firm: ResolvedFirm) -> float | None:
    """Of all that leaves as payout or to the intensity. None if it changes with time."""
    if not (firm.hazard and firm.hazard.is_constant) or firm.assets.dividend:
        return None
    return firm.hazard.today / ((firm.hazard.today + firm.assets.payout) or 1.0)
