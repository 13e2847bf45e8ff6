"""debenture fit"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import App, Parameter

import debenture
from debenture.cli.flags import (
    Assignments,
    Flags,
    Keywords,
    Rate,
    ReadingFlags,
    firm_or_input,
    show,
)
from debenture.cli.rows import show_fits

fit = App(
    name="fit", help="Calibration: a firm file from market data, a scorecard, or correlations."
)

_Dashed = Parameter(allow_leading_hyphen=True)
TableArgument = Annotated[
    str, _Dashed, Parameter(help="A CSV, TSV, Excel or Parquet file, or `-` for standard input.")
]


@dataclass(frozen=True)
class FitFlags(Flags, ReadingFlags):
    where: list[str] | None = None
    """Keep the rows with COLUMN=VALUE."""
    firm: str | None = None
    """Whose rows or column to take."""
    issuer: str | None = None
    """Whose bonds to take."""
    date: str | None = None
    """The day to fit. By default, the last."""
    output: str | None = None
    """Write the firm to a .toml file, the whole result to .json, or its rows to .csv, .tsv, .xlsx
    or .parquet. Every command takes the first two as a firm."""

    def fitted(self, fit: Any, table: str, **keywords: Any) -> int:
        return show(fit(table, **keywords, **self.keywords()), self.json)


_USUAL = FitFlags()


@dataclass(frozen=True)
class EquityFlags(Keywords):
    debt: str | None = None
    """A number, such as 25bn, or a dated file. By default, the table's own column."""
    rate: Annotated[str | None, _Dashed] = None
    """The default-free rate, as `0.03` or `3%`, or a file of dated rates or of curves. By default,
    the table's own."""
    shares: str | None = None
    """The number of shares, or a dated file. A table of prices needs it."""
    short_term_debt: str | None = None
    """With the next, in place of the debt. All of it counts."""
    long_term_debt: str | None = None
    """Half of it counts, as in KMV's default point."""
    lag: str = "0"
    """From the date of a debt to its publication: days, or a span such as `3m`."""
    method: str = "mle"
    """`mle` (the default), `kmv`, `snapshot`, or `market`, which aims at the 5-year CDS spread."""
    model: str = "merton"
    """`merton` (the default), `cev`, `black-cox`, `covenant`, `leland`, or a firm as a template."""
    elasticity: str | None = None
    """CEV's, under any model: a number, or `estimate`."""
    horizon: str = "1"
    """Years or a tenor, for the default probability and the debt's maturity. By default 1."""
    window: str | None = None
    """A number of rows, a span such as `6m`, or `all`. By default `1y`, or `5y` for `market`."""
    returns: str = "price"
    """`price` (the default), or `equity`, which counts new shares as a return."""
    usd_per_unit: str | None = None
    """For `market`: the dollar value of one unit of the table's money, such as `1e6`. The firm then
    matches the fair spread."""
    cds_quote: str | None = None
    """For `market`: the 5-year quote to match, in basis points. Or a dated file, or a column."""
    financial_debt: str | None = None
    """For the fair spread: the loans and bonds within the debt. A number or a dated file."""
    financial: Annotated[bool | None, Parameter(negative="--not-financial")] = None
    """For the fair spread: whether the firm is a bank or an insurer."""
    set: Assignments = None


@dataclass(frozen=True)
class QuoteFlags(Keywords):
    rate: Rate = None
    recovery: str | None = None
    """The recovery rate, as a share of face such as 0.4. It is 1 less the loss given default."""
    model: Annotated[str | None, _Dashed] = None
    """A firm file or an example to fit."""
    free: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None
    """The model's keys to fit, as KEY or KEY=LOW:HIGH."""
    set: Assignments = None
    starts: int = 4
    """How many searches to run. By default, 4."""
    seed: int = 0
    """For the starts, and for any simulation."""

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"model": self.model and firm_or_input(self.model)}


@dataclass(frozen=True)
class DefaultsFlags(Keywords):
    leverage: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None
    """A rating's debt over assets, as `B=0.65`."""
    rating: str | None = None
    """Fit only this rating."""
    drift: str = "6%"
    """The assets' expected growth after payouts. By default, 6%."""
    years: str = "10"
    """The longest horizon to use. By default, 10."""
    process: Literal["cev", "jumps"] = "cev"
    """Fit an elasticity, which is the default, or the intensity and mean size of falls."""


@dataclass(frozen=True)
class IntensityFlags(Keywords):
    cds_quote: str | None = None
    """A file of dated 5-year quotes. By default, the table's own column."""
    rate: Annotated[str | None, _Dashed] = None
    """The default-free rate, as `0.03` or `3%`, or a file of dated rates or of curves. By default,
    the table's own."""
    recovery: str | None = None
    """The recovery rate, as a share of face. By default, 0.4."""
    decay: str = "1"
    """Of the weights in the share's moving average, a year, or `estimate`. By default, 1."""
    priced_share: str | None = None
    """The risk-neutral drift of the hazard over its real-world one, from 0 to 1. By default 1, or
    less where that needs negative hazard rates."""
    frequency: Literal["daily", "weekly", "monthly"] = "weekly"
    """The shortest step between the quotes that are fitted. By default, weekly."""


@dataclass(frozen=True)
class ScoreFitFlags(ReadingFlags):
    usd_per_unit: str | None = None
    """The dollar value of one unit of the table's money, as `1e6` for USD million."""
    observed_until: str | None = None
    """The date or year up to which defaults are recorded. By default, the table's last."""
    json: bool = False
    """Print JSON instead of tables."""
    output: str | None = None
    """Write the scorecard to a .toml file, for `score --scorecard`."""
    plot: str | None = None
    """Also draw the power and calibration curves in a .html, .png, .svg or .pdf file."""


@dataclass(frozen=True)
class CorrelationFlags(ReadingFlags):
    column: list[str] | None = None
    """Which column holds a quantity, as `price=Close` or `sector=Industry`."""
    sectors: str | None = None
    """A table of `firm` and `sector`. By default, the prices' own column of sectors."""
    frequency: Literal["daily", "weekly", "monthly"] | None = None
    """Of the returns. By default weekly, if the prices allow it."""
    window: str | None = None
    """A span such as `5y`. By default, `all`."""
    date: str | None = None
    """The window's last day. By default, the table's."""
    where: list[str] | None = None
    """Keep the rows with COLUMN=VALUE."""
    json: bool = False
    """Print JSON instead of tables."""
    output: str | None = None
    """Write the matrix to a .csv, .tsv, .xlsx or .parquet file, or the whole result to .json.
    `loss --correlations` takes either."""
    plot: str | None = None
    """Also draw the correlations in a .html, .png, .svg or .pdf file."""


@fit.command
def equity(
    table: TableArgument, /, *, own: EquityFlags = EquityFlags(), flags: FitFlags = _USUAL
) -> int:
    """Assets, volatility and distance to default, from market values or share prices."""
    return flags.fitted(debenture.fit_equity, table, **own.keywords())


@fit.command
def cds(
    table: TableArgument,
    /,
    *,
    all: bool = False,
    standard: bool = False,
    own: QuoteFlags = QuoteFlags(),
    flags: FitFlags = _USUAL,
) -> int:
    """Bootstrap hazard rates from CDS quotes, or fit a model's keys to them.

    Args:
        all: Fit every firm and date in the table, with a row for each quote.
        standard: Take the quotes as those of ISDA contracts, traded on their date.
    """
    keywords: dict[str, Any] = own.keywords() | {"standard": standard}
    if not all:
        return flags.fitted(debenture.fit_cds, table, **keywords)
    fits = debenture.fit_cds(table, all=True, **keywords, **flags.keywords())
    return show_fits(fits, flags.output is not None, flags.json)


@fit.command
def bonds(
    table: TableArgument,
    /,
    *,
    calls: str | None = None,
    assume_call: Literal["make-whole", "par"] | None = None,
    own: QuoteFlags = QuoteFlags(),
    flags: FitFlags = _USUAL,
) -> int:
    """Fit hazard rates, or a model's keys, to the prices of an issuer's bonds.

    Args:
        calls: A table of call schedules: `isin` or `cusip`, `call_date` and `call_price`.
        assume_call: For a callable bond with no schedule: that it is never called, or that it has
            the customary par call, one to six months before maturity.
    """
    terms = {"calls": calls, "assume_call": assume_call}
    return flags.fitted(debenture.fit_bonds, table, **terms, **own.keywords())


@fit.command
def defaults(
    table: TableArgument, /, *, own: DefaultsFlags = DefaultsFlags(), flags: FitFlags = _USUAL
) -> int:
    """Fit each rating's asset volatility, and elasticity or jumps, to cumulative default rates."""
    return flags.fitted(debenture.fit_defaults, table, **own.keywords())


@fit.command
def rates(
    table: TableArgument,
    /,
    *,
    process: Literal["vasicek", "cir"] = "vasicek",
    yields: Annotated[Literal["zero", "par"] | None, Parameter(show=False)] = None,
    model: Annotated[str | None, _Dashed] = None,
    flags: FitFlags = _USUAL,
) -> int:
    """Fit a short rate's dynamics to its history, or to a curve.

    Args:
        process: By default, Vasicek's.
        model: A firm file or an example to put the rates in.
    """
    firm = firm_or_input(model) if model else None
    return flags.fitted(debenture.fit_rates, table, process=process, yields=yields, model=firm)


@fit.command
def intensity(
    history: TableArgument, /, *, own: IntensityFlags = IntensityFlags(), flags: FitFlags = _USUAL
) -> int:
    """Fit a hazard rate that follows the share price to a history of CDS spreads and prices."""
    return flags.fitted(debenture.fit_intensity, history, **own.keywords())


@fit.command
def score(table: TableArgument, /, *, default: str, flags: ScoreFitFlags = ScoreFitFlags()) -> int:
    """Refit the default probabilities of `score` to your own history of defaults.

    Args:
        default: The column of outcomes: the date or year of default, or 1 or 0 for a default
            within a year.
    """
    return show(debenture.fit_score(table, default, **flags.keywords()), flags.json)


@fit.command
def correlation(prices: TableArgument, /, *, flags: CorrelationFlags = CorrelationFlags()) -> int:
    """Asset correlations by pair of sectors, from share prices, for `loss --correlations`."""
    return show(debenture.fit_correlation(prices, **flags.keywords()), flags.json)
