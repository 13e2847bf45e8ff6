"""Results as tables for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from debenture.analysis.report import ReportResult
from debenture.analysis.results import (
    BondContractValue,
    CdsResult,
    Check,
    CurvePoint,
    CurveResult,
    DatedBondValue,
    DebtValue,
    FirmResult,
    GuaranteeValue,
    OptimizeResult,
    OptionValue,
    PriceResult,
    Result,
    StandardCdsValue,
    SweepResult,
    Value,
    Verification,
)
from debenture.analysis.risk.results import RiskResult
from debenture.fitting.correlation.estimate import CorrelationFit
from debenture.fitting.equity.results import EquityFit
from debenture.fitting.intensity.results import IntensityFit
from debenture.fitting.quotes.results import BondFit, CdsFit, CdsFits, DefaultsFit, RatesFit
from debenture.fitting.results import FitResult
from debenture.papers.results import Replication
from debenture.portfolio.loss.results import PortfolioLoss
from debenture.report.pages.answers import answer_pieces
from debenture.report.printable import printable
from debenture.report.tables import quotes
from debenture.report.tables.backtests import backtest_pieces
from debenture.report.tables.cells import PD, Cells, figure, figures, percent, print_whole, table
from debenture.report.tables.contracts import contract_tables, many_swaps
from debenture.report.tables.correlations import correlation_pieces
from debenture.report.tables.digits import MISSING, supported
from debenture.report.tables.equity_fits import equity_fit
from debenture.report.tables.losses import loss_pieces
from debenture.report.tables.replication import replication_pieces
from debenture.report.tables.risk import risk_pieces, risk_rows
from debenture.report.tables.score_fits import score_fit_pieces
from debenture.scoring.backtest import BacktestResult
from debenture.scoring.score_fit import ScoreFit

_MOST_CHECKS = 40  # past that, only those that fail are listed
_OWED = {"value": "value", "default-\nfree": "default_free"}
_GUARANTEED = {
    "fee bp\na year": "fee_bp",
    "default-free\nfee bp": "default_free_fee_bp",
    "debt\nwith it": "guaranteed_debt",
    "spread bp\nwith it": "guaranteed_spread_bp",
    "debt\nwithout": "unguaranteed_debt",
    "spread bp\nwithout": "unguaranteed_spread_bp",
}


def print_result(result: Result, console: Console) -> None:
    for piece in result_pieces(result):
        if isinstance(piece, Table):
            print_whole(console, piece)
        elif isinstance(piece, Text):
            piece.plain = printable(piece.plain)
            console.print(piece, crop=False, soft_wrap=True)


def result_pieces(result: Result) -> Iterator[RenderableType]:
    match result:
        case SweepResult():
            return _sweep(result)
        case ReportResult():
            return answer_pieces(result)
        case FitResult():
            return _fit(result)
        case CdsFits():
            return quotes.cds_fits(result)
        case CorrelationFit():
            return correlation_pieces(result)
        case ScoreFit():
            return score_fit_pieces(result)
        case BacktestResult():
            return backtest_pieces(result)
        case PortfolioLoss():
            return loss_pieces(result, _verification)
        case Replication():
            return replication_pieces(result)
    assert isinstance(result, FirmResult)
    return _firm(result)


def _fit(result: FitResult) -> Iterator[RenderableType]:
    if result.firm.name:
        yield Text(result.firm.name, style="bold")
    match result:
        case EquityFit():
            yield from equity_fit(result)
        case CdsFit():
            yield from quotes.cds_fit(result)
        case BondFit():
            yield from quotes.bonds_fit(result)
        case DefaultsFit():
            yield from quotes.defaults_fit(result)
        case IntensityFit():
            yield from quotes.intensity_fit(result)
        case RatesFit():
            yield from quotes.rates_fit(result)
    yield from map(Text, result.notes)


def _firm(result: FirmResult) -> Iterator[RenderableType]:
    yield from _heading(result)
    if isinstance(result, OptimizeResult):
        yield table([_optimum(result)])
    if isinstance(result, PriceResult):
        if result.claims:
            yield table({"claim": name, **_claim(value)} for name, value in result.claims.items())
        yield from _guarantees(result)
        if whole := result.whole_debt:
            value, free = figure(whole), figure(whole, "default_free")
            yield Text(f"The whole debt, coupons aside, is worth {value}; without default, {free}.")
        if rows := [
            {"contract": name, **_contract(contract)}
            for name, contract in result.contracts.items()
            if not isinstance(contract, StandardCdsValue)
        ]:
            yield table(rows)
        yield from contract_tables(result)
    elif isinstance(result, CurveResult):
        yield table(_curve(result))
        if result.short_spread_bp is not None:
            long = result.long_spread_bp
            limit = "" if long is None else f", and tends to {supported(long)} bp"
            yield Text(f"The spread starts at {supported(result.short_spread_bp)} bp{limit}.")
    elif isinstance(result, CdsResult):
        yield from many_swaps(result)
    elif isinstance(result, RiskResult):
        yield from risk_pieces(result)
    if result.verification:
        yield from _verification(result.verification)
    yield from _footing([result])


def _heading(result: FirmResult) -> Iterator[Text]:
    if result.name:
        yield Text(result.name, style="bold")
    if (assets := result.assets) is None:
        return
    volatility = percent(assets.volatility, assets.volatility_error)
    barrier = f", barrier {figure(result, 'barrier')}" if result.barrier else ""
    yield Text(
        f"Assets {supported(assets.value, assets.value_error)}, volatility {volatility}%{barrier}"
    )


def _footing(results: Sequence[FirmResult]) -> Iterator[Text]:
    for note in dict.fromkeys(note for result in results for note in result.notes):
        yield Text(note)
    engines = ", ".join(dict.fromkeys(result.engine for result in results))
    paths, first = sum(result.paths for result in results), results[0]
    effort = f" ({paths:,} paths, seed {first.seed})" if paths else ""
    measure = f"Probabilities are {first.probabilities}"
    if first.probabilities != "risk-neutral":
        measure += "; values and spreads stay risk-neutral"
    yield Text(f"Engine: {engines}{effort}. {measure}.", style="dim")
    yield Text(
        "± is a 95% bound on numerical error, left out when it is below the last digit.",
        style="dim",
    )


def _claim(claim: Value) -> Cells:
    if isinstance(claim, OptionValue):
        return figures(claim, _OWED | {"CVA": "cva"} | PD)
    if not isinstance(claim, DebtValue):
        return {"value": figure(claim)}
    cells = figures(claim, _OWED)
    if claim.coupon:
        cells["coupon %"] = f"{100 * claim.coupon:.4g}"
    cells["yield %"] = percent(claim.yield_, (claim.spread_bp_error or 0) / 1e4, with_error=False)
    cells |= figures(claim, {"spread bp": "spread_bp"} | PD)
    recovery = claim.expected_recovery, claim.expected_recovery_error
    cells["recovery %"] = percent(*recovery, with_error=False)
    if claim.default_put is not None:
        cells |= figures(
            claim, {"default\nput": "default_put", "put's\nspread bp": "put_spread_bp"}
        )
    return cells


def _guarantees(result: PriceResult) -> Iterator[Table]:
    if rows := [
        {"guarantee": name} | figures(claim, _GUARANTEED)
        for name, claim in result.claims.items()
        if isinstance(claim, GuaranteeValue)
    ]:
        yield table(rows)


def _optimum(result: OptimizeResult) -> Cells:
    cells = figures(result, {"firm\nvalue": "firm_value", "leverage %": "leverage"})
    for name, debt in result.claims.items():
        if isinstance(debt, DebtValue):
            cells |= figures(debt, {f"{name}\nface": "face", f"{name}\ncoupon %": "coupon"})
    capacity = "none" if result.debt_capacity is None else figure(result, "debt_capacity")
    return cells | {"debt\ncapacity": capacity}


def _curve(result: CurveResult) -> Iterator[Cells]:
    """The implied volatility is shown where it is not just that of the assets."""
    is_telling = any(
        abs(point.implied_volatility - result.assets.volatility)
        > 3 * (point.implied_volatility_error or 0.0) + 1e-6
        for point in result.points
        if point.implied_volatility and result.assets
    )
    implied = {"implied\nvolatility %": "implied_volatility"} if is_telling else {}
    return (_point(point) | figures(point, implied) for point in result.points)


def _point(point: CurvePoint) -> Cells:
    cells = {"years": f"{point.maturity:g}"}
    cells |= figures(point, PD | {"spread bp": "spread_bp", "CDS bp": "cds_bp"})
    return cells if point.quote_bp is None else cells | {"market\nCDS bp": f"{point.quote_bp:g}"}


def _contract(contract: BondContractValue | DatedBondValue | CurvePoint) -> Cells:
    if isinstance(contract, DatedBondValue):
        return _claim(contract)
    if isinstance(contract, CurvePoint):
        return _point(contract)
    cells = _claim(contract) | {"clean\nprice": figure(contract, "clean_price")}
    return cells if contract.quote is None else cells | {"market\nprice": f"{contract.quote:g}"}


def _verification(verification: Verification) -> Iterator[RenderableType]:
    if verification.agrees:
        yield Text(f"Verified by {verification.engine}: every figure agrees.", style="bold green")
    else:
        yield Text(f"NOT verified by {verification.engine}: some figures differ.", style="bold red")
    checks = verification.checks
    if len(checks) > _MOST_CHECKS:
        yield Text(f"{len(checks)} figures were compared. The JSON lists them all.")
        checks = tuple(check for check in checks if not check.agrees)
    if checks:
        yield table(check_rows(checks))


def check_rows(checks: Sequence[Check]) -> Iterator[Cells]:
    return (
        {
            "figure": check.quantity.replace("_", " "),
            "first": figure(check),
            "second": figure(check, "other"),
            "agree": "yes" if check.agrees else "NO",
        }
        for check in checks
    )


def _sweep(result: SweepResult) -> Iterator[RenderableType]:
    if result.name:
        yield Text(result.name, style="bold")
    rows = []
    for run in result.runs:
        inputs = {key: str(run.inputs.get(key, MISSING)) for key in result.varied}
        status = {}
        if run.result and run.result.verification:
            status["verified"] = "yes" if run.result.verification.agrees else "NO"
        if not result.complete:
            status["status"] = run.status
        rows += [inputs | cells | status for cells in (_run(run.result) if run.result else [{}])]
    yield table(rows)
    if answered := [run.result for run in result.runs if run.result]:
        yield from _footing(answered)


def _run(result: FirmResult) -> Iterable[Cells]:
    if isinstance(result, CurveResult):
        return _curve(result)
    if isinstance(result, RiskResult):
        return risk_rows(result)
    assert isinstance(result, PriceResult)
    is_optimum = isinstance(result, OptimizeResult)
    cells = _optimum(result) if isinstance(result, OptimizeResult) else {}
    for name, claim in result.claims.items():
        if not is_optimum and (claim.value or name != "tax_shield"):
            cells[name] = figure(claim)
        if isinstance(claim, DebtValue):
            cells[f"{name}\nspread bp"] = figure(claim, "spread_bp")
        if isinstance(claim, OptionValue) and not is_optimum:
            cells[f"{name}\nCVA"] = figure(claim, "cva")
        if isinstance(claim, GuaranteeValue) and not is_optimum:
            cells[f"{name}\nfee bp"] = figure(claim, "fee_bp")
    if is_optimum:
        return [cells | {"barrier": figure(result, "barrier")}]
    for name, contract in result.contracts.items():
        if isinstance(contract, CurvePoint | StandardCdsValue):
            cells[f"{name}\nCDS bp"] = figure(contract, "cds_bp")
        else:
            cells[f"{name}\nclean price"] = figure(contract, "clean_price")
    return [cells]
