"""What a result says of standing debt, whose last day is a convention."""

from collections.abc import Iterator

from debenture.model.firm import Firm
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.query import Query


def _due(firm: ResolvedFirm) -> float:
    return max(claim.maturity for claim in firm.owed if claim.is_standing)


def _years(term: float) -> str:
    return f"{term:.3g} year{'s' * (round(term, 3) != 1)}"


def on_solved_assets(firm: Firm, query: Query) -> Iterator[str]:
    """The longer the shareholders' option runs, the fewer assets it takes to give their equity."""
    if firm.equity and query.firm.has_standing_debt and _due(query.firm) == firm.horizon:
        yield (
            f"The assets are solved from the equity as a claim that runs {_years(firm.horizon)}, "
            "the `horizon`. Another horizon can give other assets, and so move every figure."
        )


def on_prices(firm: Firm, query: Query) -> Iterator[str]:
    if not query.firm.has_standing_debt or query.terms.refinances:
        return
    due, horizon = _due(query.firm), _years(firm.horizon)
    if query.is_handed_on:
        yield (
            f"The standing debt is valued to the horizon of {horizon}, and is then rolled over. "
            f"later_debt counts what its later lenders lose, until the last maturity in "
            f"{_years(due)}."
        )
    elif firm.default.rule == "maturity":
        if any(not claim.is_standing for claim in query.firm.owed):
            yield (
                f"With no covenant, the standing debt falls due in {_years(due)}, and causes no "
                "default before. So a claim that is paid sooner looks safer here than on the "
                'curve. To have one default probability for all, set default.rule = "covenant".'
            )
    elif query.terms.tests_faces and not _barrier_covers_faces(query.firm):
        yield (
            f"The standing debt is taken as due at the horizon of {horizon}, so its default "
            "probability counts a shortfall then. A curve rolls it over, and does not."
        )


def _barrier_covers_faces(firm: ResolvedFirm) -> bool:
    terms = firm.terms
    is_sharp = firm.has_continuous_barrier and firm.has_sharp_barrier
    return is_sharp and not terms.level and terms.debt_cover >= 1
