"""A report's answer, in plain words."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.analysis.remarks.sources import source_lines
from debenture.analysis.report import FirmReport, ReportResult
from debenture.analysis.results import (
    BondContractValue,
    CurvePoint,
    DatedBondValue,
    DebtValue,
    GuaranteeValue,
    OptionValue,
    PriceResult,
    StandardCdsValue,
)
from debenture.report.tables.cells import Cells, figure, figures, table
from debenture.report.tables.digits import brief

_MOST_NAMED = 3  # claims, or quotes, that get a sentence
_HORIZONS = (1.0, 5.0)


def answer_pieces(result: ReportResult) -> Iterator[RenderableType]:
    if len(result.firms) > 1:
        yield comparison(result)
    for firm in result.firms:
        yield Text(firm.label, style="bold")
        yield from answer(firm)


def answer(report: FirmReport) -> Iterator[Text]:
    yield Text(" ".join(_default(report)))
    for sentences in (_claims(report.price), _quotes(report.price)) if report.price else ():
        if text := " ".join(sentences):
            yield Text(text)
    yield from map(Text, source_lines(report.firm))
    yield verdict(report)


def verdict(report: FirmReport) -> Text:
    opinions = [result.verification for result in report.priced if result.verification]
    checks = [check for opinion in opinions for check in opinion.checks]
    engines = "; ".join(dict.fromkeys(opinion.engine for opinion in opinions))
    if differing := sum(not check.agrees for check in checks):
        text = f"A second engine ({engines}) DISAGREES on {differing} of {len(checks)} figures."
        return Text(f"{text} Do not rely on them.", style="bold red")
    if not all(result.complete for result in report.priced):
        return Text("The tolerance that was asked for was NOT met.", style="bold red")
    if not checks:
        return Text("No second engine has checked these figures.", style="bold")
    text = f"A second engine ({engines}) agrees on all {len(checks)} figures that were compared."
    return Text(text, style="bold green")


def comparison(result: ReportResult) -> RenderableType:
    return table({"firm": firm.label, **_headline(firm)} for firm in result.firms)


def _headline(report: FirmReport) -> Cells:
    cells: Cells = {}
    for point in _points(report):
        term = f"{point.maturity:.4g}-year"
        cells |= figures(point, {f"{term}\nPD %": "default_probability"})
        cells[f"{term}\nspread bp"] = figure(point, "spread_bp")
    opinions = [result.verification.agrees for result in report.priced if result.verification]
    return cells | (
        {"second\nengine": "agrees" if all(opinions) else "DIFFERS"} if opinions else {}
    )


def _points(report: FirmReport) -> list[CurvePoint]:
    """The nearest to the usual horizons."""
    nearest = (min(report.curve.points, key=lambda p: abs(p.maturity - h)) for h in _HORIZONS)
    return list(dict.fromkeys(nearest))


def _default(report: FirmReport) -> Iterator[str]:
    points = _points(report)
    probabilities = " and ".join(
        f"{brief(100 * p.default_probability, 100 * p.default_probability_error)}% within "
        f"{_years(p.maturity)}"
        for p in points
    )
    yield f"The default probability is {probabilities}."
    if report.curve.probabilities == "risk-neutral":
        yield "It is risk-neutral: it prices claims, and is no forecast."
    else:
        yield "It is a real-world one; values and spreads stay risk-neutral."
    if (last := points[-1]).cds_bp is not None:
        cost = brief(last.cds_bp, last.cds_bp_error)
        yield f"The {last.maturity:.4g}-year CDS spread on its senior debt is {cost} bp."


def _claims(price: PriceResult) -> Iterator[str]:
    owed = [(n, c) for n, c in price.claims.items() if isinstance(c, DebtValue | OptionValue)]
    for name, claim in sorted(owed, key=lambda pair: -pair[1].value)[:_MOST_NAMED]:
        kind = "debt" if isinstance(claim, DebtValue) else "derivative"
        kind = "guarantee" if isinstance(claim, GuaranteeValue) else kind
        free = figure(claim, "default_free")
        text = f"The {kind} “{name}” is worth {figure(claim)}, against {free} without default"
        if isinstance(claim, DebtValue) and claim.spread_bp is not None:
            text += f", a spread of {brief(claim.spread_bp, claim.spread_bp_error)} bp"
        if isinstance(claim, GuaranteeValue):
            text += f", a fair fee of {brief(claim.fee_bp, claim.fee_bp_error)} bp a year"
        yield f"{text}."
    for name, bond in {**price.claims, **price.contracts}.items():
        if isinstance(bond, DatedBondValue) and bond.option_value and bond.oas_bp is not None:
            side = "issuer" if bond.option_value > 0 else "holder"
            worth = brief(abs(bond.option_value), bond.option_value_error)
            yield (
                f"The options in “{name}” are worth {worth} per 100 to the {side}, and its OAS is "
                f"{brief(bond.oas_bp, bond.oas_bp_error)} bp."
            )
    if len(owed) > _MOST_NAMED:
        yield f"Those are the largest of {len(owed)} claims."
    if equity := price.claims.get("equity"):
        yield f"The equity is worth {figure(equity)}."


def _quotes(price: PriceResult) -> Iterator[str]:
    quotes = []
    for name, item in {**price.claims, **price.contracts}.items():
        if isinstance(item, BondContractValue | DatedBondValue) and item.quote is not None:
            model = figure(item, "clean_price")
            quotes.append(f"“{name}” at {item.quote:g}, where the model gives {model}")
        elif isinstance(item, CurvePoint | StandardCdsValue) and item.quote_bp is not None:
            model = brief(item.cds_bp, item.cds_bp_error)
            if isinstance(item, StandardCdsValue):
                model = brief(item.quoted_spread_bp, item.quoted_spread_bp_error)
            quotes.append(f"“{name}” at {item.quote_bp:,g} bp, where the model gives {model} bp")
    yield from (f"The market quotes {quote}." for quote in quotes[:_MOST_NAMED])
    if len(quotes) > _MOST_NAMED:
        yield f"Those are the first of {len(quotes)} quotes."


def _years(term: float) -> str:
    return f"{term:.4g} year{'s' * (term != 1)}"
