"""debenture loss"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from debenture.cli.flags import Flags, Rate, ReadingFlags, show
from debenture.cli.rows import parse_scenarios


@dataclass(frozen=True)
class LossFlags(Flags, ReadingFlags):
    column: list[str] | None = None
    """Which column holds a quantity, as `exposure=EAD` or `default_probability=EDF`."""
    unit: list[str] | None = None
    """`decimal`, `percent` or `bp`, as `default_probability=percent`."""
    correlation: str | None = None
    """The asset correlation of two firms in one sector. By default Basel's, for each firm."""
    between: str | None = None
    """The asset correlation across sectors. By default the same, which is one factor."""
    correlations: str | None = None
    """A table of asset correlations by pair of sectors, as `fit correlation` writes."""
    copula: Literal["gaussian", "t"] | None = None
    """By default Gaussian."""
    degrees: str | None = None
    """The degrees of freedom of Student's t. By default 5."""
    links: str | None = None
    """A table of `firm`, `counterparty` and the `jump` in the firm's hazard when that defaults."""
    confidence: str | None = None
    """By default `0.99,0.999`. Contributions are at the highest."""
    by: list[str] | None = None
    """A column by which to add up the contributions. By default the sector. May be repeated."""
    tranches: str | None = None
    """The points between tranches, as shares of the exposure: `3%,7%,15%`."""
    horizon: str | None = None
    """Years or tenors, as `1,3,5`. By default 1."""
    date: str | None = None
    """The date of the book. By default the table's latest."""
    defaults: str | None = None
    """A table of cumulative default rates, in which each row's `rating` is looked up."""
    recovery: str | None = None
    """Where no column gives it or the LGD. By default 40%."""
    recovery_volatility: str | None = None
    """Makes recovery random, with this standard deviation, as `25%`."""
    recovery_correlation: str | None = None
    """Ties a random recovery to the sector's factor, from 0 to 1. By default 0.5."""
    scenario: list[str] | None = None
    """As for `screen`: `crash:equity=-30%,volatility=50%`. May be repeated."""
    model: str | None = None
    """As for `screen`, where the table has no probabilities."""
    rate: Rate = None
    skip_bad: bool = False
    """Leave out the rows that cannot be used, and state their exposure."""
    verify: bool = False
    """Compare with another engine."""
    engine: str = "auto"
    """`convolution`, `importance-sampling` or `plain-simulation`. By default, the first that
    covers the book."""
    tolerance: str | None = None
    """The error to reach, as a share of the shortfall. By default 0.5%, or 1% by simulation."""
    seed: int = 0
    """One seed gives the same digits on any number of threads."""
    threads: int | None = None
    """By default, one for each core."""
    cluster: str | None = None
    """A Dask scheduler's address, or `local`. The digits are the same as without."""
    output: str | None = None
    """Also write a .json file, a page in .html or .pdf, or the rows in .csv, .tsv, .xlsx or
    .parquet."""


def loss(
    table: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    flags: LossFlags = LossFlags(),
) -> int:
    """Credit VaR, expected shortfall and capital for a book of exposures, and who causes them.

    Args:
        table: A CSV, TSV, Excel or Parquet file, or `-` for standard input.
    """
    from debenture.api.loss import portfolio_loss

    options: Any = flags.keywords() | {"scenario": parse_scenarios(flags.scenario or [])}
    return show(portfolio_loss(table, **options), flags.json)
