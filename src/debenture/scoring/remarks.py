"""What to say of a firm unlike those that the scorecards were fitted to. It keeps its figures."""

import numpy as np
from numpy.typing import NDArray

from debenture.scoring.features import Columns, Raw, features_of
from debenture.scoring.spread import LIGHT_BURDEN

REMARKS = (
    "equity is under USD 350 million, and firms so small have no CDS: "
    "the spread and the rating are rough",
    "equity is over USD 10 trillion or under USD 100,000: check the unit of money",
    "a bank or insurer: the default probabilities were fitted to other firms, "
    "and quotes stray further from its fair spread",
    "levered like a bank or insurer: if it is one, give its sector",
    "next to no debt: the spread and the rating are for debt that it might issue",
    "not a US firm: the scorecards were fitted to US firms",
    "leverage or volatility is beyond that of the quoted firms: the spread may be far too low",
    "volatility is under 8%, as with stale prices or an agreed takeover: risk may be understated",
)


def remarks_of(columns: Columns) -> NDArray[np.int64]:
    """For each row, bit k is set if `REMARKS[k]` applies."""
    raw = Raw(columns)
    found = features_of(columns, ("size", "leverage", "likely_debt_burden"))
    millions, leverage, burden = (np.exp(each) for each in found.values())
    volatility = raw.equity_volatility
    is_odd_unit = (millions > 1e7) | (millions < 0.1)
    # A bank's shares are calm for its leverage, and its book equity is thin but positive.
    is_bank_like = (leverage > 5) & ~(volatility > 0.45)
    is_bank_like &= ~(raw.liabilities < 0.8 * raw.assets) & ~(raw.liabilities > raw.assets)
    applies = (
        (millions < 350) & ~is_odd_unit,
        is_odd_unit,
        raw.is_financial == 1,
        np.isnan(raw.is_financial) & is_bank_like,
        (burden < LIGHT_BURDEN / 10) | ((raw.financial_debt == 0) & (burden < LIGHT_BURDEN)),
        raw.is_foreign == 1,
        (leverage > 110) | (volatility > 1.5),
        volatility < 0.08,
    )
    flags = np.zeros(len(volatility), dtype=np.int64)
    for bit, rows in enumerate(applies):
        flags[rows] |= 1 << bit
    return flags
