"""The charts of each kind of result."""

from debenture.analysis.report import ReportResult
from debenture.analysis.results import (
    CdsResult,
    CurveResult,
    OptimizeResult,
    PriceResult,
    Result,
    SweepResult,
)
from debenture.analysis.risk.results import RiskResult
from debenture.fitting.correlation.estimate import CorrelationFit
from debenture.fitting.quotes.results import CdsFits
from debenture.fitting.results import FitResult
from debenture.papers.results import Replication
from debenture.portfolio.loss.results import PortfolioLoss
from debenture.report.charts.backtests import backtest_charts
from debenture.report.charts.borrowing import borrowing_charts
from debenture.report.charts.claims import claim_charts, swap_charts
from debenture.report.charts.correlations import correlation_charts
from debenture.report.charts.curves import curve_charts, report_curves
from debenture.report.charts.fits import cds_curve_charts, fit_charts
from debenture.report.charts.losses import loss_charts
from debenture.report.charts.paths import path_charts
from debenture.report.charts.replications import redrawn_chart
from debenture.report.charts.sensitivities import sensitivity_charts
from debenture.report.charts.sweeps import sweep_charts
from debenture.report.figures import Chart, axes
from debenture.scoring.backtest import BacktestResult


def charts_of(result: Result) -> list[Chart]:
    """At least one, if only to say that there is nothing to draw."""
    blank = axes("", "").update_layout(xaxis_visible=False, yaxis_visible=False)
    return _charts(result) or [Chart("This result has no figures to draw", blank)]


def title_of(result: Result) -> str:
    if isinstance(result, BacktestResult):
        return f"Backtest of {', '.join(model.column for model in result.models)}"
    if isinstance(result, CorrelationFit):
        return f"Correlations of {result.frequency} share returns, {result.start} to {result.end}"
    if isinstance(result, PortfolioLoss):
        return "Portfolio credit loss"
    if isinstance(result, CdsFits):
        return "CDS curves"
    if isinstance(result, Replication):
        return f"{result.title}, replicated"
    if isinstance(result, ReportResult):
        return "; ".join(firm.label for firm in result.firms)
    return getattr(result.firm if isinstance(result, FitResult) else result, "name", "") or "Firm"


def _charts(result: Result) -> list[Chart]:
    match result:
        case OptimizeResult():
            return borrowing_charts(result)
        case PriceResult():
            return claim_charts(result)
        case CurveResult():
            return curve_charts({"": result})
        case CdsResult():
            return swap_charts(result)
        case RiskResult():
            return sensitivity_charts(result)
        case SweepResult():
            return sweep_charts(result)
        case BacktestResult():
            return backtest_charts(result)
        case Replication():
            return [redrawn_chart(figure) for figure in result.figures]
        case CorrelationFit():
            return correlation_charts(result)
        case PortfolioLoss():
            return loss_charts(result)
        case CdsFits():
            return cds_curve_charts(result)
        case FitResult():
            return fit_charts(result)
    assert isinstance(result, ReportResult)
    firms = result.firms
    charts = report_curves(firms)
    if len(firms) == 1:
        charts += path_charts(firms[0], is_named=False)
        charts += sensitivity_charts(firms[0].risk)[:1] if firms[0].risk else []
    return charts
