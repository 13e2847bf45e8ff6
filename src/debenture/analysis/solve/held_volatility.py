"""The assets behind a shocked equity, at the volatility that they had before the shock."""

from debenture.analysis.solve.equity_risk import EquityMeter
from debenture.analysis.solve.implied_assets import AssetSearch
from debenture.analysis.solve.resolution import Resolution
from debenture.engines.engine import Settings
from debenture.model.assets import Equity
from debenture.model.firm import Firm
from debenture.numerics.estimate import Estimate
from debenture.pricing.query import Query


class HeldVolatility(Resolution):
    """Only the value of the firm's `[equity]` is met. `volatility` has its own solve's error."""

    def __init__(self, firm: Firm, settings: Settings, volatility: Estimate) -> None:
        self._volatility = volatility
        super().__init__(firm, settings)

    def _solutions(self, search: AssetSearch) -> list[Query]:
        return [search.at_volatility(self._volatility.value)]

    def _risk_gap(self, query: Query, meter: EquityMeter, equity: Equity) -> Estimate:
        return self._volatility * (1 / query.assets.volatility) - 1
