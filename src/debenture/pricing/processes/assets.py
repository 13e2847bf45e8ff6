"""How the firm's assets move."""

from dataclasses import dataclass

from debenture.model.assets import Assets
from debenture.pricing.processes.jumps import JumpLaw


@dataclass(frozen=True, slots=True)
class AssetProcess:
    value: float
    volatility: float
    payout: float
    rate_correlation: float
    jumps: JumpLaw
    elasticity: float = 0.0
    reference: float = 1.0  # the value at which `volatility` holds
    dividend: float = 0.0  # the share of the assets paid on each date; the `payout` is then 0
    dividends_a_year: int = 0
    risk_premium: float = 0.0  # added to the drift: only probabilities then have meaning

    @classmethod
    def of(cls, assets: Assets, value: float, volatility: float) -> "AssetProcess":
        payout, dates = assets.payout, assets.payout_frequency
        dividends = dates if payout and dates != "continuous" else 0
        return cls(
            value=value,
            volatility=volatility,
            payout=0.0 if dividends else payout,
            rate_correlation=assets.rate_correlation,
            jumps=JumpLaw.of(assets.jumps),
            elasticity=assets.elasticity,
            reference=assets.reference_value or value,
            dividend=payout / dividends if dividends else 0.0,
            dividends_a_year=dividends,
        )

    @property
    def local_volatility(self) -> float:
        """At today's value."""
        return self.volatility * float((self.value / self.reference) ** self.elasticity)

    @property
    def drift(self) -> float:
        """The growth between jumps, less the short rate."""
        return self.risk_premium - self.payout + self.jumps.drift

    @property
    def log_drift(self) -> float:
        """That of the log, at today's volatility."""
        return self.drift - self.local_volatility**2 / 2
