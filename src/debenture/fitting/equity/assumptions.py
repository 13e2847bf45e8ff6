"""What a fit to the equity takes as given, read from the firm that it was made with."""

from collections.abc import Iterator

from debenture.model.firm import Firm
from debenture.model.liabilities import Debt

_RECOVERED = {"face": "face", "treasury": "the face's default-free value"}


def assumptions(firm: Firm) -> Iterator[str]:
    payout, debts = firm.assets.payout, firm.debt
    taken = [
        _debt(firm, debts[0]) if len(debts) == 1 else f"the model's {len(debts)} debts, to scale",
        _default(firm),
        _recovery(firm),
        f"a payout of {_percent(payout)}" if payout else "no payout (assets.payout)",
        *[f"tax at {_percent(firm.tax_rate)}"] * bool(firm.tax_rate),
        "a flat rate",
    ]
    yield f"The fit assumes {'; '.join(taken[:-1])}; and {taken[-1]}."
    default, recovery = firm.default, firm.recovery
    is_covered = default.rule == "covenant" and default.barrier is None
    if is_covered and recovery.rule == "assets" and recovery.debt * default.debt_cover >= 1:
        yield (
            "At that barrier the lenders are repaid in full, so the CDS is 0 and a spread may be "
            "negative. For a loss, lower recovery.debt or default.debt_cover."
        )
    if not payout and any(debt.coupon for debt in debts):
        yield "With no payout the shareholders pay the coupons, which flatters the assets' growth."


def _debt(firm: Firm, debt: Debt) -> str:
    coupon = f"a coupon of {_percent(float(debt.coupon))}" if debt.coupon else "no coupon"
    if firm.leverage.policy == "rolled":
        term = f"a maturity of {debt.maturity:g} years" if debt.maturity else "no maturity"
        return f"rolled-over debt with {term} and {coupon}"
    if debt.maturity is None:
        return "standing debt that earns the rate"
    if debt.is_dated:
        return f"one debt with {coupon}, due on {debt.maturity}"
    return f"one debt with {coupon}, due in {debt.maturity:g} year{'s' * (debt.maturity != 1)}"


def _default(firm: Firm) -> str:
    default = firm.default
    if default.rule == "endogenous":
        return "default when the shareholders choose"
    if default.rule != "covenant":
        return "default only when a payment falls due"
    if default.barrier is None:
        return f"a barrier at {_percent(default.debt_cover)} of the debt"
    if default.barrier == "cash-flow":
        return "a barrier where the payout just covers the coupons"
    return f"a barrier at {default.barrier:.6g}"


def _recovery(firm: Firm) -> str:
    recovery = firm.recovery
    if recovery.rule != "assets":
        rate = _percent(recovery.rate) if isinstance(recovery.rate, float) else "a fixed share"
        return f"recovery of {rate} of {_RECOVERED.get(recovery.rule, 'market value')}"
    if recovery.debt < 1:
        return f"default costs of {_percent(1 - recovery.debt)}"
    return "no default costs (recovery.debt)"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
