"""How each claim on a firm moves with the market, and with every input."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from debenture.analysis.bond_terms import bonds_with_terms
from debenture.analysis.contracts.cds import swap_figures, swaps_of
from debenture.analysis.figures import estimated_fields, unowed_claims, unowed_figures
from debenture.analysis.inquiry import Figures, Inquiry
from debenture.analysis.price import own_figures
from debenture.analysis.request import Request
from debenture.analysis.risk.cases import views
from debenture.analysis.risk.credit import bond_risk, swap_risk
from debenture.analysis.risk.greeks import Greek
from debenture.analysis.risk.measures import Measures, measure
from debenture.analysis.risk.pricer import Pricer
from debenture.analysis.risk.results import ClaimRisk, InputRisk, RiskResult, Sensitivity
from debenture.analysis.risk.substitution import asset_substitution
from debenture.analysis.solve.resolution import Resolution
from debenture.engines.engine import Progress
from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.legs import Valuation
from debenture.pricing.measures import DefaultFree, expected_recovery
from debenture.pricing.query import Query

_NEGLIGIBLE = 1e-9  # an error in a solved input, far under that of any difference
_ROUNDING = 1e-8  # differences below this share of a figure's natural size never fail a check


def risk(firm: Firm, request: Request, only: Collection[str] | None = None) -> RiskResult:
    """Given `only`, nothing is measured but the sensitivities to those keys."""
    if request.real_world:
        raise refuse("real_world", True, "risk gives no probabilities; leave this out")
    pricing, measuring = _stages(request.progress, [1, 19])
    first = replace(request, progress=pricing)
    resolution = Resolution(firm, first.settings)
    inquiry = Inquiry(firm, first, resolution)
    figures = _values(inquiry)
    query, doubtful = inquiry.query, resolution.doubtful_queries(_NEGLIGIBLE)

    is_rolled = query.is_rolled and bool(query.firm.owed) and only is None
    main, searching, verifying, widening = _stages(
        measuring, [1, is_rolled, request.verify, len(doubtful)]
    )
    least_paths = inquiry.paths if request.tolerance else 0
    pricer = Pricer(request.engine, request.settings, least_paths=least_paths)
    found = measure(firm, query, pricer, main, only)
    substitution = asset_substitution(query, pricer, searching) if is_rolled else None
    if request.verify:
        _verify(inquiry, request, found, verifying)
    if doubtful:
        _add_input_errors(inquiry, request, doubtful, found, widening)

    figures |= found.figures
    spreads = {c.name for c in firm.contract if c.kind == "cds" and not c.is_standard_cds}
    claims = {
        name: ClaimRisk(
            unit="bp" if name in spreads else "money", **estimated_fields(ClaimRisk, figures, name)
        )
        for (name, quantity), figure in figures.items()
        if quantity == "value" and figure
    }
    sensitivities = {
        key: InputRisk(found.inputs[key].value, {n: _sensitivity(s) for n, s in greeks.items()})
        for key, greeks in found.greeks.items()
    }
    inquiry.notes += [f"{name} has no {what}: {why}." for (name, what), why in found.gaps.items()]
    inquiry.notes += [f"{name} has no spread, and so no risk." for name in spreads - set(claims)]
    inquiry.count(pricer.engines, pricer.paths)
    return RiskResult(
        claims=claims,
        sensitivities=sensitivities,
        asset_substitution=substitution,
        **inquiry.summary(),
    )


def _stages(progress: Progress | None, weights: list[float]) -> Iterator[Progress]:
    """The parts of the progress bar, in turn."""
    for stage, weight in enumerate(weights):

        def report(share: float, done: float = sum(weights[:stage]), own: float = weight) -> None:
            if progress:
                progress((done + own * min(share, 1.0)) / sum(weights))

        yield report


def _values(inquiry: Inquiry) -> Figures:
    """As `price` gives them, with Macaulay's duration at each bond's own yield."""
    firm = inquiry.firm
    own = next(views(firm, inquiry.query))

    def read(query: Query, valuation: Valuation) -> Figures:
        values = own(firm, query, None).read(query, valuation)
        figures: Figures = {(name, "value"): value for name, value in values.items()}
        for index, claim in enumerate(query.listed):
            if not claim.is_derivative:
                held = query.held(index)
                unit, legs = DefaultFree(query.claims[held], query.rates), valuation.legs(held)
                price = unit.risky_value(legs)
                figures[claim.name, "macaulay_duration"] = unit.duration_at(price)
                figures[claim.name, "expected_recovery"] = recovery = expected_recovery(legs)
                figures |= bond_risk(firm, query, claim, claim.owed, price, recovery)
        return figures

    figures = own_figures(inquiry, read)
    for bond in bonds_with_terms(inquiry.query.asked_about_own()):
        value, recovery = (figures[bond.name, key] for key in ("value", "expected_recovery"))
        each = (value or Estimate(0.0)) * (1 / (bond.owed or 1.0))
        figures[bond.name, "value"] = each * bond.owed
        figures |= bond_risk(firm, inquiry.query, bond, bond.owed, each, recovery)
    claims, faces = unowed_claims(firm, inquiry.query), {c.name: c.face for c in firm.contract}
    units = unowed_figures(inquiry, claims) if claims else {}
    for claim in claims:
        if claim.insured:
            figures[claim.name, "value"] = units.get((claim.name, "cds_bp"))
        elif claim.is_derivative:
            figures[claim.name, "value"] = units[claim.name, "value"]
        elif price := units[claim.name, "value"]:
            unit, face = DefaultFree(claim, inquiry.query.rates), faces.get(claim.name, 0.0)
            figures[claim.name, "value"] = price * face
            figures[claim.name, "macaulay_duration"] = unit.duration_at(price)
            recovery = units[claim.name, "expected_recovery"]
            figures |= bond_risk(firm, inquiry.query, claim, face, price, recovery)
    swaps = swaps_of(firm)
    priced = swap_figures(inquiry, swaps)
    for swap in swaps:
        figures[swap.name, "value"] = priced[swap.name, "value"]
        figures |= swap_risk(firm, inquiry.query, swap, priced)
    return figures


def _verify(inquiry: Inquiry, request: Request, found: Measures, progress: Progress) -> None:
    settings = replace(request.settings, seed=request.settings.seed + 1)
    pricer = Pricer(request.engine, settings, is_second_opinion=True)
    others = measure(inquiry.firm, inquiry.query, pricer, progress, found.only).estimates()
    for (name, quantity), ours in found.estimates().items():
        other, moved = others.get((name, quantity)), found.inputs.get(quantity)
        if other and (ours.error or other.error):
            label = f"{name} by {quantity}" if moved else f"{name} {quantity}"
            size = inquiry.query.assets.value / moved.scale if moved else 1.0
            inquiry.check(label, ours, other, _ROUNDING * size)
    inquiry.count(pricer.engines, 0, are_second=True)


def _add_input_errors(
    inquiry: Inquiry,
    request: Request,
    doubtful: list[tuple[Query, Estimate]],
    found: Measures,
    progress: Progress,
) -> None:
    """What the errors of the solved inputs do to each figure, from quicker runs."""
    pricer = Pricer(request.engine, request.settings, share_of_work=0.1)
    queries = [inquiry.query, *(query for query, _ in doubtful)]
    centre, *others = (
        measure(inquiry.firm, query, pricer, report, found.only).estimates()
        for query, report in zip(queries, _stages(progress, [1.0] * len(queries)), strict=True)
    )
    for moved, (_, share) in zip(others, doubtful, strict=True):
        shared = moved.keys() & centre.keys() & found.estimates().keys()
        found.widen({key: share * (moved[key].value - centre[key].value) for key in shared})


def _sensitivity(greek: Greek) -> Sensitivity:
    parts = {("", "value"): greek.first, ("", "below"): greek.below, ("", "above"): greek.above}
    estimates = estimated_fields(Sensitivity, parts, "")
    return Sensitivity(side=greek.side, reason=greek.reason or None, **estimates)
