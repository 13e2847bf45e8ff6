"""More paths or finer steps, whichever is needed, until the tolerance is met.

The limits count work, not time, so that one seed gives the same digits on any machine's threads.
"""

import math

from debenture.engines.engine import Settings
from debenture.engines.monte_carlo.design import Design
from debenture.engines.monte_carlo.sampling import Sample
from debenture.pricing.legs import Valuation
from debenture.pricing.tolerance import Gauge

# A few seconds of one core with the default tolerance, and about ten minutes with one asked for.
_USUAL_WORK, _MOST_WORK = 1e9, 1.5e11
# With the default tolerance, this much is done anyway: it is over before anyone notices.
_FREE_WORK = 3e7
_MOST_TABLE_ENTRIES = 1_000_000


def sample_to_tolerance(design: Design, settings: Settings) -> Valuation:
    """The caller finds out from the errors whether the limit on work came first."""
    gauge = Gauge(design.query)
    limit = _USUAL_WORK if settings.tolerance.asked_bp is None else _MOST_WORK
    fineness, blocks = 1, 1
    while fineness * design.steps < settings.least_steps:
        fineness *= 2
    sample = Sample(design, fineness, settings.seed)
    while settings.tolerance.asked_bp is None and 2 * blocks * sample.work_a_block < _FREE_WORK:
        blocks *= 2
    while blocks * sample.paths_a_block < settings.least_paths:
        blocks *= 2
    done, foreseen, slack = 0.0, blocks * sample.work_a_block, math.inf

    def count(work: float) -> None:
        nonlocal done
        done += work
        if settings.progress:
            settings.progress(min(done / foreseen, 1.0))

    while True:
        sample.grow(blocks, settings.threads, count, settings.spread)
        valuation = sample.valuation()
        worst = settings.tolerance.worst(gauge.spreads(valuation))
        # No error falls faster than the work grows, so a hopeless run can end early.
        hopeless = done > _USUAL_WORK and blocks * sample.work_a_block * worst.error > limit
        # Nor is there any gain once most of the error is a bound that more work does not lower.
        is_stuck = worst.slack > max(1.0, 0.9 * slack, 0.8 * worst.error)
        slack = worst.slack
        if worst.error <= 1 or hopeless or is_stuck:
            return valuation
        if abs(worst.bias) > max(worst.sampling_error, 0.5):
            if sample.table_entries > _MOST_TABLE_ENTRIES:
                return valuation
            fineness *= 2
            sample = Sample(design, fineness, settings.seed)
        else:
            leap = worst.error > 2.5 and done + 3 * blocks * sample.work_a_block < limit
            blocks *= 4 if leap else 2
        following = done + (blocks - sample.blocks) * sample.work_a_block
        if following > limit:
            return valuation
        foreseen = max(following, min(done * worst.error**2, limit))
