"""What a guarantee is worth a year, and what it does for the debt that it covers."""

from dataclasses import replace

from debenture.analysis.bond_terms import apart
from debenture.analysis.figures import estimated_fields, read_claims
from debenture.analysis.inquiry import Figures, Inquiry, Question
from debenture.analysis.results import GuaranteeValue
from debenture.model.default import Default, Recovery
from debenture.numerics.estimate import Estimate
from debenture.pricing.default.terms import Terms
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import CONTINUOUS
from debenture.pricing.instruments.debts import Bond
from debenture.pricing.instruments.derivatives import Guarantee
from debenture.pricing.legs import Legs
from debenture.pricing.measures import BASIS_POINT, DefaultFree
from debenture.pricing.processes.leverage import Target
from debenture.pricing.query import Query

_NO_LOSS = Legs(*[Estimate(0.0)] * len(Legs._fields))


def guarantee_value(inquiry: Inquiry, claim: Guarantee, figures: Figures) -> GuaranteeValue:
    value, free = figures[claim.name, "value"], figures[claim.name, "default_free"]
    assert value and free
    debt = DefaultFree(Bond(claim.name, claim.maturity, frequency=CONTINUOUS), inquiry.query.rates)
    riskless = debt.measured_value(_NO_LOSS)
    fee_of_1_bp = riskless * (BASIS_POINT * claim.owed * claim.face * debt.annuity / debt.value)
    found = {"fee_bp": value / fee_of_1_bp, "default_free_fee_bp": free / fee_of_1_bp}

    alone = free * (1 / claim.owed) if claim.cap == claim.face else _shortfall(inquiry, claim)
    # The CVA is added, and not the value taken away, so that a tiny spread keeps its digits.
    uncovered = alone - free if (claim.owed, claim.cap) != (1, claim.face) else Estimate(0.0)
    covered = uncovered + (figures[claim.name, "cva"] or 0.0)
    own: Figures = {(claim.name, key): figure for key, figure in found.items()}
    for kind, loss in (("guaranteed", covered), ("unguaranteed", alone)):
        own[claim.name, f"{kind}_debt"] = (claim.face * riskless - loss).clipped(0.0, float("inf"))
        spread = debt.spread(_NO_LOSS._replace(lost_principal=loss * (1 / claim.face)))
        own[claim.name, f"{kind}_spread_bp"] = spread and spread * (1 / BASIS_POINT)
        if spread is None:
            inquiry.warnings.append(
                f"{claim.name}: {kind}_spread_bp has no finite value, since within its error "
                "nothing is paid."
            )
    fields = estimated_fields(GuaranteeValue, figures | own, claim.name)
    return GuaranteeValue(**fields, quantity=claim.owed)


def _shortfall(inquiry: Inquiry, capped: Guarantee) -> Estimate:
    """Today's value of all that the borrower will fail to pay."""
    whole, rates = replace(capped, owed=0.0, cap=capped.face), inquiry.query.rates
    if whole.has_exact_principal(rates):
        return DefaultFree(whole, rates).measured_value(_NO_LOSS)

    def without_guarantor(query: Query) -> Query:
        terms = Terms.of(Default(), Recovery())
        plain = ResolvedFirm(rates, query.assets, terms, (), Target())
        return Query(plain, (whole,), wants_equity=False)

    figures = inquiry.answer(Question(without_guarantor, read_claims))
    return apart(figures[whole.name, "default_free"] or Estimate(0.0))
