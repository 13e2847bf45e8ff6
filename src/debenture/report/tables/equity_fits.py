"""A fit to the equity as tables."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from debenture.fitting.equity.results import Day, EquityFit, Estimated, MarketDay, MarketFit
from debenture.report.tables.cells import PD, Cells, figures, table
from debenture.report.tables.digits import supported

_MOST_DAYS = 13
_METHODS = {
    "snapshot": "the two equations",
    "kmv": "KMV's iteration",
    "mle": "maximum likelihood",
    "market": "the market method",
}


def equity_fit(result: EquityFit) -> Iterator[RenderableType]:
    days, assets = result.history, result.assets
    yield Text(
        f"Model {result.model}, by {_METHODS[result.method]} on {result.observations:,} "
        f"observations from {days[0].date} to {days[-1].date}"
    )
    yield Text(
        f"Assets {supported(assets.value, assets.value_error)}; the equity's volatility was "
        f"{100 * result.equity_volatility:.2f}%"
    )
    if isinstance(result, MarketFit):
        yield from map(Text, _spreads(result))
    if isinstance(result, MarketFit) and result.matches != "recipe":
        yield Text(f"Asset volatility {assets.volatility:.1%}, set to match the {result.matches}")
    else:
        yield table(_estimate(name, estimate) for name, estimate in result.estimates.items())
    shown = sorted({round(i * (len(days) - 1) / (_MOST_DAYS - 1)) for i in range(_MOST_DAYS)})
    yield table(_day(days[place]) for place in shown)
    yield Text(
        f"Default probabilities are {result.probabilities}, over {result.horizon:g} "
        f"year{'' if result.horizon == 1 else 's'}. ± is a 95% bound on sampling error. "
        "--output FILE.csv gives every day.",
        style="dim",
    )


def _spreads(fit: MarketFit) -> Iterator[str]:
    if fit.matches == "recipe":
        yield f"5-year CDS {fit.cds_5y_bp:.0f} ± {fit.cds_5y_bp_error:.0f} bp"
    elif fit.matches == "quote":
        yield f"5-year CDS {fit.cds_5y_bp:g} bp, as quoted"
    if fit.fair_cds_bp:
        yield (
            f"Fair 5-year CDS {fit.fair_cds_bp:.0f} bp; eight quotes in ten are from "
            f"{fit.fair_cds_low_bp:.0f} to {fit.fair_cds_high_bp:.0f}"
        )


def _estimate(name: str, estimate: Estimated) -> Cells:
    label, scale = (name, 1) if name == "elasticity" else (f"asset {name} %", 100)
    return {
        "estimate": label,
        "value": f"{scale * estimate.value:.3f}",
        "standard\nerror": f"{scale * estimate.standard_error:.3f}",
        "95% interval": f"{scale * estimate.low:.3f} to {scale * estimate.high:.3f}",
    }


def _day(day: Day) -> Cells:
    spread = day.cds_5y_bp if isinstance(day, MarketDay) else None
    return {
        "date": day.date,
        "equity": supported(day.equity),
        "debt": supported(day.debt),
        **figures(
            day, {"assets": "asset_value", "distance\nto default": "distance_to_default"} | PD
        ),
        **({"5-year\nCDS bp": f"{spread:.0f}"} if spread else {}),
    }
