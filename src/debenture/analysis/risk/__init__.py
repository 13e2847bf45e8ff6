"""How each claim on a firm moves with the market, and with every input."""

from debenture.analysis.figures import read_claims, with_errors
from debenture.analysis.inquiry import Inquiry, Question
from debenture.analysis.request import Request
from debenture.analysis.risk.results import ClaimRisk, RiskResult
from debenture.model.firm import Firm


def risk(firm: Firm, request: Request) -> RiskResult:
    inquiry = Inquiry(firm, request)
    figures = inquiry.answer(Question(lambda book: book, read_claims))
    claims = {
        claim.name: ClaimRisk(**with_errors(figures, claim.name, "value"))
        for claim in inquiry.book.listed
    }
    return RiskResult(claims=claims, **inquiry.summary())
