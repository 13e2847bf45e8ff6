"""Vasicek's or CIR's short rate from one day's curve, by least squares in the zero rates."""

import numpy as np

from debenture.analysis.request import Request
from debenture.errors import refuse
from debenture.fitting.market import YieldCurve
from debenture.fitting.quotes.firms import hazard_firm
from debenture.fitting.quotes.free_keys import FreeKey
from debenture.fitting.quotes.results import RatePoint, RatesFit
from debenture.fitting.quotes.search import Misfit, Search
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.rates import Rates
from debenture.numerics.arrays import Floats
from debenture.pricing.measures import BASIS_POINT
from debenture.pricing.processes.rates import short_rate

_STARTS = 8


def fit_rate_curve(table: YieldCurve, firm: Firm, process: str) -> RatesFit:
    today = table.day or firm.date
    curve, years = table.points(today), table.tenors
    if len(years) < 4:
        raise refuse("curve", None, f"has {len(years)} maturities; four keys need at least four")

    def zero_rates(rates: Rates) -> Floats:
        return np.asarray(-np.log(short_rate(rates, today).discount(years)) / years)

    quotes = zero_rates(Rates(curve=curve))
    lowest, most_volatility = (0.0, 0.5) if process == "cir" else (-0.1, 0.1)
    highest = min(max(0.3, 2 * quotes.max()), 0.99)
    keys = [
        FreeKey("rates.rate", quotes[0], lowest, highest, 0.03),
        FreeKey("rates.mean", quotes[-1], lowest, highest, 0.03),
        FreeKey("rates.reversion", 0.3, 0.005, 10.0, 0.05),
        FreeKey(
            "rates.volatility", most_volatility / 10, 0.0, most_volatility, most_volatility / 5
        ),
    ]
    found = Search(
        edited(
            hazard_firm(), {"rates": {"model": process, "rate": 0, "reversion": 0, "volatility": 0}}
        ),
        keys,
        lambda trial, _: Misfit(100 * (zero_rates(trial.rates) - quotes)),
        Request(),
    ).least_squares(_STARTS)
    fitted = zero_rates(found.firm.rates)
    return RatesFit(
        firm=edited(firm, {"rates": found.firm.rates.to_dict()}),
        observations=len(years),
        measure="risk-neutral",
        parameters=found.parameters,
        points=tuple(
            RatePoint(
                maturity=term,
                quote_zero_rate=quote,
                zero_rate=rate,
                residual_bp=(rate - quote) / BASIS_POINT,
            )
            for term, quote, rate in np.column_stack([years, quotes, fitted]).tolist()
        ),
        converged=found.converged,
        dropped=table.dropped,
        warnings=(*table.remarks(), *found.warnings),
        notes=(
            *table.notes(),
            "These are risk-neutral parameters. A curve shows the volatility only through its "
            "convexity; a history measures it better.",
        ),
    )
