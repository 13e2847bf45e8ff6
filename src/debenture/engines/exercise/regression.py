"""A bond's terms on any firm, by regression on simulated paths.

The policy is learnt on paths of its own and followed on fresh ones, so it never sees the future.
The error adds up the sampling error and three biases: of the policy, the dates and the step.
"""

from dataclasses import replace

from debenture.engines.engine import Settings
from debenture.engines.exercise.adjustment import Adjustment
from debenture.market.bond_flows import BondFlows
from debenture.pricing.default.terms import FIXED_RATE, MARKET_VALUE
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.query import Query


class Regression:
    name = "monte-carlo"

    def obstacle(self, query: Query) -> str | None:
        return None

    def adjustment(
        self, query: Query, claim: Bond, flows: BondFlows, settings: Settings
    ) -> Adjustment:
        from debenture.engines.exercise.regression_sample import adjust_to_tolerance

        return adjust_to_tolerance(_about(query, claim), flows, settings)


def _about(query: Query, claim: Bond) -> Query:
    """The firm, asked only about this bond, which comes last.

    Recovery of market value becomes no recovery, at a hazard thinned by the loss.
    """
    others = (
        replace(c, wanted=False, has_put=False) for c in query.claims if c.owed and c != claim
    )
    bond = replace(claim, wanted=True, has_put=False)
    query = query.with_claims((*others, bond), drop_equity=True)
    if query.terms.split != MARKET_VALUE or not (hazard := query.firm.hazard):
        return query
    thinned = replace(hazard, scale=hazard.scale * (1 - query.firm.fraction(claim)))
    terms = query.terms._replace(split=FIXED_RATE, debt_fraction=0.0, option_fraction=0.0)
    return query.with_firm(terms=terms, recovery_rates=(), hazard=thinned)
