"""All that a report says of a firm: its price, curve, sensitivities and sample paths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from debenture.analysis.curve import USUAL_MATURITIES, credit_curve
from debenture.analysis.inquiry import Inquiry
from debenture.analysis.price import has_claims, priced
from debenture.analysis.request import Request
from debenture.analysis.results import FORMAT, CurveResult, FirmResult, PriceResult, Result, Row
from debenture.analysis.risk import risk
from debenture.analysis.risk.inputs import held_firm, inputs_of
from debenture.analysis.risk.results import RiskResult
from debenture.analysis.sample_paths import SamplePaths, sample_paths
from debenture.engines.finite_difference import FiniteDifference
from debenture.errors import InputError
from debenture.model.firm import Firm
from debenture.pricing.query import Query

# Each input costs about five valuations, so on paths or a grid only so many are moved.
_MOST_SLOW_INPUTS = 8
_USUAL_INPUTS = (
    "assets.value",
    "assets.volatility",
    "default.intensity.hazard",
    "rates.rate",
    "recovery.rate*",
    "recovery.debt",
    "default.barrier",
    "default.debt_cover",
    "default.grace_period",
    "debt.*.face",
    "option.*.underlying.price",
    "leverage.*",
    "assets.payout",
    "assets.jumps.intensity",
)


@dataclass(frozen=True, kw_only=True)
class FirmReport:
    """`risk` holds only sensitivities. `skipped` says what is missing, and why."""

    label: str
    firm: Firm
    price: PriceResult | None
    curve: CurveResult
    risk: RiskResult | None
    paths: SamplePaths | None
    skipped: tuple[str, ...]

    @property
    def priced(self) -> list[FirmResult]:
        """The results that are put to a second engine."""
        return [self.price, self.curve] if self.price else [self.curve]

    @property
    def warnings(self) -> list[str]:
        results = [*self.priced, *([self.risk] if self.risk else [])]
        return list(dict.fromkeys(warning for result in results for warning in result.warnings))


@dataclass(frozen=True, kw_only=True)
class ReportResult(Result):
    """`rows()` has the points of each firm's curve."""

    firms: tuple[FirmReport, ...]
    flags: tuple[str, ...]  # that repeat the run

    @property
    def complete(self) -> bool:
        return all(result.complete for firm in self.firms for result in firm.priced)

    def to_dict(self) -> Row:
        firms = [
            {"label": firm.label, "firm": firm.firm.to_dict(), "skipped": list(firm.skipped)}
            | {
                part: (result := getattr(firm, part)) and result.to_dict()
                for part in ("price", "curve", "risk")
            }
            for firm in self.firms
        ]
        return {"format": FORMAT, "firms": firms, "flags": list(self.flags)}

    def rows(self) -> list[Row]:
        return [{"firm": firm.label} | row for firm in self.firms for row in firm.curve.rows()]


def report_on(
    label: str, firm: Firm, request: Request, maturities: list[float] | None
) -> FirmReport:
    inquiry = Inquiry(firm, _stage(request, 0))
    price = priced(inquiry)[0] if has_claims(firm) else None
    query = inquiry.query
    curve = credit_curve(firm, _stage(request, 1), maturities or _maturities(firm, query))

    sensitivities, skipped = None, []
    if price:
        numbers = [
            n for n in inputs_of(held_firm(firm, query)) if not n.key.startswith("contract.")
        ]
        keys = [number.key for number in numbers if number.value and not number.is_whole]
        if price.paths or FiniteDifference.name in price.engine:
            moved = list(dict.fromkeys(_usual(keys)))[:_MOST_SLOW_INPUTS]
            if others := ", ".join(key for key in keys if key not in moved):
                skipped.append(
                    "This firm needs a simulation or a grid, so to save time these were not moved: "
                    f"{others}. The risk command moves them all."
                )
            keys = moved
        try:
            asked = replace(_stage(request, 2), verify=False, real_world=False)
            sensitivities = risk(firm, asked, keys)
        except InputError as error:
            skipped.append(f"The inputs could not be moved: {error}.")
    paths = None
    if firm.has_assets:
        paths = sample_paths(firm, query, int(request.seed), real_world=request.real_world)
    return FirmReport(
        label=label,
        firm=firm,
        price=price,
        curve=curve,
        risk=sensitivities,
        paths=paths,
        skipped=tuple(skipped),
    )


def _usual(keys: list[str]) -> Iterator[str]:
    return (key for pattern in _USUAL_INPUTS for key in keys if fnmatchcase(key, pattern))


def _maturities(firm: Firm, query: Query) -> list[float]:
    """With those of the claims and the quotes, and one just before a payment makes it jump."""
    dated = [claim for claim in query.firm.owed if claim.maturity <= 100]
    terms = sorted({claim.maturity for claim in dated})[-4:]
    tested = {
        c.maturity for c in dated if c.is_derivative or (c.is_bond and query.terms.tests_faces)
    }
    eves = [round(term - 0.01, 6) for term in terms if term in tested and term > 0.1]
    quotes = [c.maturity for c in firm.contract if c.kind == "cds" and not c.is_dated]
    return [*USUAL_MATURITIES, *terms, *eves, *(t for t in quotes if isinstance(t, int | float))]


def _stage(request: Request, done: int) -> Request:
    """One of the three parts of the progress bar."""
    progress = request.progress
    return replace(request, progress=progress and (lambda share: progress((done + share) / 3)))
