"""Who is paid what at default. Plain functions, which the simulation compiles as they are.

A claim that is priced but not owed receives what a unit of its seniority receives, and takes
nothing from the others.
"""

from debenture.numerics.arrays import Record, Records
from debenture.pricing.default.barrier import counts_as_cash
from debenture.pricing.default.terms import BY_BARRIER, BY_CLAIMS, DUE, NO_SENIORITY, SETTLED, Terms

# Stand-ins for zero and infinity, which keep every quotient and product finite.
_TINY, _HUGE = 1e-150, 1e150


def pay_out(terms: Terms, estate: Record, stakes: Records) -> None:
    """Fill in each claim's `claimed` and `paid`, and the `surplus`. Needs `set_barrier` first."""
    count, assets, barrier = estate["count"], estate["assets"], estate["barrier"]
    surplus = estate["surplus"]
    for stake in stakes:
        if stake["status"] != SETTLED:
            claimed = stake["claimed"]
            basis = estate["cash"] if counts_as_cash(terms.claim_basis, stake) else stake["worth"]
            for i in range(count):
                claimed[i] = max(basis[i], 0.0)

    for i in range(count):
        surplus[i] = max(assets[i], barrier[i] if terms.ignores_overshoot else 0.0)
    # What the holder of a forward owes is paid in full, and joins the assets.
    for stake in stakes:
        if stake["is_forward"] and stake["status"] != SETTLED:
            for i in range(count):
                surplus[i] -= stake["owed"] * min(stake["worth"][i], 0.0)
    _divide(terms, estate, stakes)
    for stake in stakes:
        if stake["is_forward"] and stake["status"] != SETTLED:
            for i in range(count):
                stake["paid"][i] += min(stake["worth"][i], 0.0)


def _divide(terms: Terms, estate: Record, stakes: Records) -> None:
    count, surplus = estate["count"], estate["surplus"]
    if terms.split == BY_CLAIMS:
        seniority = _next_seniority(stakes, 0.0)
        while seniority < NO_SENIORITY:
            _pay_seniority(terms, estate, stakes, seniority)
            seniority = _next_seniority(stakes, seniority)
        if terms.is_endogenous:
            _forfeit_surplus(terms, estate, stakes)
        return
    if terms.split == BY_BARRIER:
        _pay_parts_of_barrier(terms, estate, stakes)
        if terms.has_intensity:
            _pass_on_excess(terms, estate, stakes)
            return
    else:
        _pay_fixed_rate(estate, stakes)
    for i in range(count):
        surplus[i] = 0.0


def _next_seniority(stakes: Records, after: float) -> float:
    following = NO_SENIORITY
    for stake in stakes:
        if stake["status"] != SETTLED and after < stake["seniority"] < following:
            following = stake["seniority"]
    return following


def _pay_seniority(terms: Terms, estate: Record, stakes: Records, seniority: float) -> None:
    """Share what is left pro rata, but give nobody more than pays the claim after costs."""
    count, left, dividend = estate["count"], estate["surplus"], estate["dividend"]
    debts, options = estate["debt_claims"], estate["option_claims"]
    for i in range(count):
        debts[i] = options[i] = 0.0
    for stake in stakes:
        if stake["status"] != SETTLED and stake["seniority"] == seniority:
            owed, claimed = stake["owed"], stake["claimed"]
            claims = debts if not stake["is_derivative"] else options
            for i in range(count):
                claims[i] += owed * claimed[i]

    if terms.refinances or terms.grows:
        scale = estate["debt_scale"]
        for i in range(count):
            debts[i] *= scale[i]

    # The kind that loses less to costs is paid in full first; the other then takes the rest.
    debt_cap = 1 / max(terms.debt_fraction, _TINY)
    option_cap = 1 / max(terms.option_fraction, _TINY)
    first, second = (debts, options) if debt_cap <= option_cap else (options, debts)
    first_cap, second_cap = min(debt_cap, option_cap), max(debt_cap, option_cap)
    for i in range(count):
        after_first = left[i] - first[i] * first_cap
        after_both = after_first - second[i] * second_cap
        shared = left[i] <= (first[i] + second[i]) * first_cap
        among = first[i] + second[i] if shared else second[i]
        level = (left[i] if shared else after_first) / max(among, _TINY)
        dividend[i] = 2 * _HUGE if after_both > 0 else level
        left[i] = max(after_both, 0.0)

    for stake in stakes:
        if stake["status"] != SETTLED and stake["seniority"] == seniority:
            paid, claimed, fraction = stake["paid"], stake["claimed"], stake["fraction"]
            for i in range(count):
                paid[i] = claimed[i] * min(fraction * dividend[i], 1.0)


def _forfeit_surplus(terms: Terms, estate: Record, stakes: Records) -> None:
    """Shareholders who walk away leave it to the creditors, in proportion to their claims.

    They keep it after a jump to default above the barrier.
    """
    surplus, cash, left, faces = estate["surplus"], estate["cash"], estate["dividend"], _TINY
    for i in range(estate["count"]):
        is_above = estate["assets"][i] > (1 + 1e-9) * estate["barrier"][i]
        left[i] = 0.0 if terms.has_intensity and is_above else surplus[i]
        surplus[i] -= left[i]
    for stake in stakes:
        faces += stake["owed"]
    for stake in stakes:
        if stake["status"] != SETTLED:
            paid, claimed = stake["paid"], stake["claimed"]
            for i in range(estate["count"]):
                paid[i] += terms.debt_fraction * left[i] * claimed[i] / (faces * cash[i])


def _pay_parts_of_barrier(terms: Terms, estate: Record, stakes: Records) -> None:
    """Share by parts of the barrier. Where it is zero, the kind of claim that is due takes all."""
    count, left, dividend = estate["count"], estate["surplus"], estate["dividend"]
    parts, due = estate["debt_claims"], estate["option_claims"]
    at_expiry = False
    for stake in stakes:
        at_expiry = at_expiry or (stake["status"] == DUE and stake["owed"] > 0)

    for i in range(count):
        parts[i] = due[i] = 0.0
    for stake in stakes:
        if stake["status"] != SETTLED:
            owed, part, claimed = stake["owed"], stake["part"], stake["claimed"]
            owed_now = owed if _is_due(stake, at_expiry) else 0.0
            is_scaled = (terms.refinances or terms.grows) and not stake["is_derivative"]
            scale = estate["debt_scale"]
            for i in range(count):
                size = scale[i] if is_scaled else 1.0
                parts[i] += size * owed * part[i]
                due[i] += size * owed_now * claimed[i]
    for i in range(count):
        dividend[i] = left[i] / (parts[i] if parts[i] > 0 else max(due[i], _TINY))

    for stake in stakes:
        if stake["status"] != SETTLED:
            paid, part, claimed = stake["paid"], stake["part"], stake["claimed"]
            fraction, is_due = stake["fraction"], 1.0 if _is_due(stake, at_expiry) else 0.0
            for i in range(count):
                paid[i] = (
                    fraction * dividend[i] * (part[i] if parts[i] > 0 else is_due * claimed[i])
                )


def _pass_on_excess(terms: Terms, estate: Record, stakes: Records) -> None:
    """Nobody gets more than their claim, or than they would at the barrier if that is more.

    The excess goes pro rata to what is still unpaid, and then to the shareholders.
    """
    count, left, unpaid = estate["count"], estate["surplus"], estate["debt_claims"]
    scale, top_up = estate["debt_scale"], estate["dividend"]
    for i in range(count):
        unpaid[i] = 0.0
    for stake in stakes:
        if stake["status"] != SETTLED:
            paid, part, claimed = stake["paid"], stake["part"], stake["claimed"]
            fraction = stake["fraction"]
            is_scaled = (terms.refinances or terms.grows) and not stake["is_derivative"]
            for i in range(count):
                cost = stake["owed"] * (scale[i] if is_scaled else 1.0) / max(fraction, _TINY)
                paid[i] = min(paid[i], max(claimed[i], fraction * part[i]))
                left[i] -= cost * paid[i]
                unpaid[i] += cost * max(claimed[i] - paid[i], 0.0)
    for i in range(count):
        top_up[i] = min(max(left[i], 0.0) / max(unpaid[i], _TINY), 1.0)
        left[i] = max(left[i] - unpaid[i], 0.0)
    for stake in stakes:
        if stake["status"] != SETTLED:
            paid, claimed = stake["paid"], stake["claimed"]
            for i in range(count):
                paid[i] += top_up[i] * max(claimed[i] - paid[i], 0.0)


def _is_due(stake: Record, at_expiry: bool) -> bool:
    due: bool = stake["status"] == DUE if at_expiry else not stake["is_derivative"]
    return due


def _pay_fixed_rate(estate: Record, stakes: Records) -> None:
    for stake in stakes:
        if stake["status"] != SETTLED:
            paid, claimed, fraction = stake["paid"], stake["claimed"], stake["fraction"]
            for i in range(estate["count"]):
                paid[i] = fraction * claimed[i]


COMPILABLE = (
    pay_out,
    _divide,
    _next_seniority,
    _pay_seniority,
    _forfeit_surplus,
    _pay_parts_of_barrier,
    _pass_on_excess,
    _is_due,
    _pay_fixed_rate,
)
