"""What a wider spread, and a default today, do to each bond and standard CDS."""

from debenture.analysis.bond_terms import apart
from debenture.analysis.contracts.cds import quoting_of, through_quotes
from debenture.analysis.contracts.price_measures import option_adjusted
from debenture.analysis.inquiry import Figures
from debenture.market.schedule import SAME_DAY
from debenture.market.workouts import Promised
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.default.terms import FACE
from debenture.pricing.instruments.cds import Swap
from debenture.pricing.instruments.claim import Claim
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.measures import BASIS_POINT, DefaultFree
from debenture.pricing.query import Query


def bond_risk(
    firm: Firm, query: Query, claim: Claim, face: float, price: Estimate, recovery: Estimate | None
) -> Figures:
    """`price` is for 1 of face, and `recovery` the share of its claim expected at default."""
    unit, discount = DefaultFree(claim, query.rates), claim.principal(query.rates)
    change = unit.spread_risk(price) if claim.is_bond else None
    received = _received(
        firm, query, claim.seniority, recovery, discount if claim.is_bond else 1.0, price
    )
    figures = {
        (claim.name, "cs01"): change and face * change,
        (claim.name, "jump_to_default"): received and face * (received - price),
    }
    if isinstance(claim, Bond) and claim.flows:
        promised = Promised(claim.flows, query.rates)
        figures[claim.name, "macaulay_duration"] = promised.macaulay_duration(price)
        change = _oas_risk(promised, query, price)
        figures[claim.name, "cs01"] = change and face * change
    return figures


def _oas_risk(promised: Promised, query: Query, price: Estimate) -> Estimate | None:
    """The change in the price for a basis point more of OAS, to first order."""
    flows, discount = promised.flows, query.rates.discount
    sold = flows.payments <= flows.settlement + SAME_DAY
    if sold.all():
        return None
    kept = price - float(promised.amounts[sold] @ discount(flows.payments[sold]))
    dirty = kept * (1 / float(discount(flows.settlement)))
    found = option_adjusted(promised, query.rates, dirty)
    duration = None if isinstance(found, str) else found.get("spread_duration")
    return duration and -BASIS_POINT * (
        apart(duration * kept.value) + apart(kept - kept.value) * duration.value
    )


def swap_risk(firm: Firm, query: Query, swap: Swap, figures: Figures) -> Figures:
    """For the buyer of protection, who pays the accrued premium at default."""
    schedule, quoting = swap.schedule, quoting_of(firm, query, swap)
    value, points = figures[swap.name, "value"], figures[swap.name, "upfront"]
    assert value is not None
    assert points is not None

    def widened(upfront: float) -> float | None:
        spread = quoting.spread(upfront)
        wider = None if spread is None else quoting.upfront(spread + BASIS_POINT)
        return None if wider is None else wider - upfront

    change = through_quotes(points * 0.01, widened)
    received = None if swap.recovery is None else Estimate(swap.recovery)
    received = received or _received(
        firm,
        query,
        swap.seniority,
        figures[swap.name, "expected_recovery"],
        float(query.rates.discount(schedule.maturity)),
        figures[swap.name, "insured_zero"] or Estimate(0.0),
    )
    size = swap.notional * float(query.rates.discount(schedule.settlement))
    paid = received and swap.notional * (1 - received - swap.coupon * schedule.accrued)
    return {
        (swap.name, "cs01"): change and size * change,
        (swap.name, "jump_to_default"): paid and paid - value,
    }


def _received(
    firm: Firm,
    query: Query,
    seniority: int,
    expected: Estimate | None,
    discount: float,
    price: Estimate,
) -> Estimate | None:
    """By 1 of face, at a default today."""
    rate = firm.recovery._rate_of(seniority)
    share = expected if rate is None else Estimate(rate)
    if share and firm.recovery.rule == "market":
        return share.value * price
    return share and share * (1.0 if query.terms.claim_basis == FACE else discount)
