"""What a firm's bonds, written options and credit default swaps are worth.

These names are the whole public interface. Each is imported on first use, so that the command
line can show its help without loading a numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from debenture.analysis.report import ReportResult
    from debenture.analysis.results import (
        CdsQuote,
        CdsResult,
        CurveResult,
        OptimizeResult,
        PriceResult,
        SweepResult,
    )
    from debenture.analysis.risk.results import RiskResult
    from debenture.api.backtest import backtest
    from debenture.api.bonds import bonds
    from debenture.api.fit_correlation import fit_correlation
    from debenture.api.fit_equity import fit_equity
    from debenture.api.fit_intensity import fit_intensity
    from debenture.api.fit_quotes import fit_bonds, fit_cds, fit_defaults, fit_rates
    from debenture.api.fit_score import fit_score
    from debenture.api.loss import portfolio_loss
    from debenture.api.questions import (
        convert_cds_quote,
        credit_curve,
        optimize,
        price,
        price_cds,
        risk,
        sweep,
    )
    from debenture.api.replicate import replicate
    from debenture.api.report import report
    from debenture.api.scoring import score
    from debenture.api.screening import loss_totals, screen
    from debenture.errors import DebentureWarning, InputError
    from debenture.files.firm_files import example, load, save
    from debenture.fitting.equity.results import EquityFit
    from debenture.model.assets import Assets, Equity
    from debenture.model.contracts import Contract
    from debenture.model.default import Default, Recovery
    from debenture.model.firm import Firm
    from debenture.model.intensity import Counterparty, Intensity, Signal
    from debenture.model.jumps import Jumps
    from debenture.model.leverage import Leverage
    from debenture.model.liabilities import Borrower, Debt, Guarantee, Option, Underlying
    from debenture.model.rates import RateFactor, Rates
    from debenture.papers.results import Replication
    from debenture.portfolio.loss.results import PortfolioLoss
    from debenture.scoring.backtest import BacktestResult

__all__ = [
    "Assets",
    "BacktestResult",
    "Borrower",
    "CdsQuote",
    "CdsResult",
    "Contract",
    "Counterparty",
    "CurveResult",
    "DebentureWarning",
    "Debt",
    "Default",
    "Equity",
    "EquityFit",
    "Firm",
    "Guarantee",
    "InputError",
    "Intensity",
    "Jumps",
    "Leverage",
    "OptimizeResult",
    "Option",
    "PortfolioLoss",
    "PriceResult",
    "RateFactor",
    "Rates",
    "Recovery",
    "Replication",
    "ReportResult",
    "RiskResult",
    "Signal",
    "SweepResult",
    "Underlying",
    "backtest",
    "bonds",
    "convert_cds_quote",
    "credit_curve",
    "example",
    "fit_bonds",
    "fit_cds",
    "fit_correlation",
    "fit_defaults",
    "fit_equity",
    "fit_intensity",
    "fit_rates",
    "fit_score",
    "load",
    "loss_totals",
    "optimize",
    "portfolio_loss",
    "price",
    "price_cds",
    "replicate",
    "report",
    "risk",
    "save",
    "score",
    "screen",
    "sweep",
]

_HOMES = {
    "analysis.report": ("ReportResult",),
    "analysis.results": (
        "CdsQuote",
        "CdsResult",
        "CurveResult",
        "OptimizeResult",
        "PriceResult",
        "SweepResult",
    ),
    "analysis.risk.results": ("RiskResult",),
    "api.backtest": ("backtest",),
    "api.bonds": ("bonds",),
    "api.fit_correlation": ("fit_correlation",),
    "api.fit_equity": ("fit_equity",),
    "api.fit_intensity": ("fit_intensity",),
    "api.fit_quotes": ("fit_bonds", "fit_cds", "fit_defaults", "fit_rates"),
    "api.fit_score": ("fit_score",),
    "api.loss": ("portfolio_loss",),
    "api.questions": (
        "convert_cds_quote",
        "credit_curve",
        "optimize",
        "price",
        "price_cds",
        "risk",
        "sweep",
    ),
    "api.scoring": ("score",),
    "api.screening": ("loss_totals", "screen"),
    "api.report": ("report",),
    "api.replicate": ("replicate",),
    "errors": ("DebentureWarning", "InputError"),
    "files.firm_files": ("example", "load", "save"),
    "fitting.equity.results": ("EquityFit",),
    "model.assets": ("Assets", "Equity"),
    "model.contracts": ("Contract",),
    "model.default": ("Default", "Recovery"),
    "model.firm": ("Firm",),
    "model.liabilities": ("Borrower", "Debt", "Guarantee", "Option", "Underlying"),
    "model.intensity": ("Counterparty", "Intensity", "Signal"),
    "model.jumps": ("Jumps",),
    "model.leverage": ("Leverage",),
    "model.rates": ("RateFactor", "Rates"),
    "papers.results": ("Replication",),
    "portfolio.loss.results": ("PortfolioLoss",),
    "scoring.backtest": ("BacktestResult",),
}

# `report` is a function and a subpackage. Python binds a subpackage's name only on its first
# import, so that is done here and undone, which leaves the name to the function.
import_module(f"{__name__}.report")
globals().pop("report", None)

_NOTEBOOK = f"{__name__}.report.pages.notebook"
import_module(f"{__name__}.views").views.update(
    figure=lambda result: import_module(_NOTEBOOK).figure_of(result),
    markup=lambda result: import_module(_NOTEBOOK).markup_of(result),
)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
