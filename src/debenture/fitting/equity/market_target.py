"""The 5-year CDS spread that the market method aims at, from what was known on each day."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from debenture.errors import refuse
from debenture.fitting.equity.market_curve import LEAST_BP, MOST_BP
from debenture.fitting.equity.sample import Sample
from debenture.fitting.market import Flags
from debenture.numerics.arrays import Floats
from debenture.scoring.features import Columns
from debenture.scoring.history import from_history
from debenture.scoring.remarks import REMARKS, remarks_of
from debenture.scoring.spread import fair_spread

QUOTE, FAIR, RECIPE = "quote", "fair spread", "recipe"
QUOTE_RANGE = f"must be from {LEAST_BP:g} to {MOST_BP:,.0f} basis points"


class Known(NamedTuple):
    """What the market method takes beside a sample. An array has a figure or NaN for each day."""

    quotes_bp: Floats | None = None
    usd_per_unit: float | None = None
    financial_debt: Floats | None = None
    is_financial: bool | None = None
    is_foreign: bool = False


def is_quote(cds_bp: Floats) -> Flags:
    return (cds_bp >= LEAST_BP) & (cds_bp <= MOST_BP)


def quotes_of(sample: Sample, known: Known) -> Floats:
    if known.quotes_bp is None:
        return np.full(len(sample.dates), np.nan)
    if not is_quote(last := known.quotes_bp[-1]):
        raise refuse("cds_quote", float(last), f"{QUOTE_RANGE}; write it as 85, 85bp or 0.85%")
    return np.where(is_quote(known.quotes_bp), known.quotes_bp, np.nan)


def scored_columns(sample: Sample, known: Known) -> Columns:
    """As `score` has them for the same history."""
    given = {
        "equity": sample.equity,
        "price": sample.prices,
        "liabilities": sample.debt,
        "usd_per_unit": known.usd_per_unit,
        "financial_debt": known.financial_debt,
        "is_financial": known.is_financial,
        "is_foreign": known.is_foreign,
    }
    if known.financial_debt is not None and known.financial_debt[-1] > 1.001 * sample.debt[-1]:
        remedy = f"exceeds the debt of {sample.debt[-1]:g}; give all the liabilities as the debt"
        raise refuse("financial_debt", float(known.financial_debt[-1]), remedy)
    ones = np.ones(len(sample.dates))
    columns = {name: ones * values for name, values in given.items() if values is not None}
    return from_history(np.zeros(len(ones), int), sample.dates, columns)


def fair_spreads(columns: Columns, factors: Floats) -> Floats:
    """A row for each row of `factors`, which multiply the share's volatility."""
    volatility = columns["equity_volatility"]
    return np.array(
        [fair_spread(columns | {"equity_volatility": volatility * each})[0] for each in factors]
    )


def doubts_of_last_day(columns: Columns) -> Iterator[str]:
    last = {name: values[-1:] for name, values in columns.items()}
    if "is_financial" in last:  # the user has said so, and the notes give the larger error
        last["is_financial"] = np.zeros(1)
    flags = remarks_of(last)[0]
    for remark in (remark for bit, remark in enumerate(REMARKS) if flags >> bit & 1):
        yield f"{remark[0].upper()}{remark[1:]}.".replace("its sector", "--financial")
