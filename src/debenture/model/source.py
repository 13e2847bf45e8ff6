"""Where a fitted firm came from."""

from debenture.model.part import Part
from debenture.model.quantities import Amount, Rate


class Source(Part):
    """One fit, and what its reader was told. It moves no figure, and every result repeats it.

    `risk_premium` is the fit's estimate, with the half-width of its 95% interval. `debt` is the
    face at which the market method set the assets' volatility.
    """

    fit: str
    data: str = ""
    caveats: tuple[str, ...] = ()
    debt: Amount | None = None
    risk_premium: Rate | None = None
    risk_premium_error: Amount | None = None
