"""How to read the results for bonds with calls, puts or changing coupons."""

from collections.abc import Iterator

from debenture.analysis.bond_terms import bonds_with_terms
from debenture.analysis.inquiry import Figures
from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.model.liabilities import Debt
from debenture.pricing.query import Query


def on_terms(firm: Firm, query: Query, figures: Figures) -> Iterator[str]:
    listed: list[Debt | Contract] = [*firm.debt, *firm.contract]
    bonds = [bond for bond in listed if bond._has_terms]
    if not bonds:
        return
    yield (
        f"For {', '.join(bond.name for bond in bonds)}, spread_bp, the default probability and the "
        "recovery are those of a plain bond held to maturity. The value, the prices and the OAS "
        "allow for the calls, puts and changing coupons."
    )
    if query.rates.is_piecewise_flat and (names := [b.name for b in bonds if b._has_options]):
        yield (
            f"Interest rates have no volatility here, which understates the options in "
            f'{", ".join(names)}. To give them one, use rates.model = "vasicek", with a '
            "volatility and a reversion. With a curve too, that is the Hull-White model."
        )
    owed = [bond for bond in bonds_with_terms(query) if bond.owed and query.wants_equity]
    for bond in owed:
        options, face = (figures.get((bond.name, key)) for key in ("options", "refinanced_face"))
        if options and face and bond.flows and bond.flows.has_options:
            gain = -bond.owed * options.value
            yield (
                f"When {bond.name} is redeemed early, debt with the same payments replaces it, so "
                "the barrier stays. The equity pays any premium, and later_debt is what the new "
                "debt raises for the shareholders beyond the face. In all they "
                f"{'gain' if gain >= 0 else 'lose'} {abs(gain):.4g}. The face so refinanced is "
                f"worth {bond.owed * face.value:.4g} today."
            )
    if owed and firm.equity:
        yield (
            "In solving for the assets, the premiums and the changes of coupon come off the "
            "equity's value, but their own risk is left out of its volatility."
        )
