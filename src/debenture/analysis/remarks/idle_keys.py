"""Keys that were given, and that can change no price, probability or spread of this firm.

Each rule rests on the firm's form, never on the size of an effect. `benchmarks/idle_keys.py` checks
the rules by moving the keys.
"""

import json
from collections.abc import Iterator
from typing import NamedTuple

from debenture.market.schedule import SAME_DAY
from debenture.model.firm import CLAIM_TABLES, Firm, coupon_of
from debenture.model.jumps import Jumps
from debenture.model.liabilities import Guarantee
from debenture.model.part import Part
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.query import Query

_MOST_NAMED = 20
_NO_ASSETS = "the firm has no [assets]"
_KNOWN_RATE = 'the rate is not random; give it a volatility, as under rates.model = "vasicek"'
_LOGNORMAL = "assets.elasticity is 0"


class Idle(NamedTuple):
    key: str  # as `--set` spells it
    value: object
    reason: str


def unused_keys(firm: Firm, query: Query) -> Iterator[str]:
    """A warning for each reason."""
    groups: dict[str, list[str]] = {}
    for key, value, reason in idle_keys(firm, query):
        shown = f"{value:g}" if isinstance(value, float) else json.dumps(value, default=str)
        groups.setdefault(reason, []).append(key if value is None else f"{key} = {shown}")
    for reason, keys in groups.items():
        if len(keys) > _MOST_NAMED:
            keys = [*keys[:_MOST_NAMED], f"{len(keys) - _MOST_NAMED} more"]
        *others, last = keys
        named = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        yield f"{named} not used: {reason}."


def idle_keys(firm: Firm, query: Query) -> list[Idle]:
    """Each once, for the first reason that holds."""
    found: dict[str, Idle] = {}
    for rules in (_rules_of_default, _debts, _options, _assets, _rates, _leverage, _intensity):
        for idle in rules(firm, query):
            found.setdefault(idle.key, idle)
    return list(found.values())


def _given(table: str, part: Part, names: str, reason: str) -> Iterator[Idle]:
    """A key that is typed at its default asks for nothing, and so misleads nobody."""
    for name in names.split():
        value = part[name]
        if name in part.model_fields_set and value != type(part).model_fields[name].default:
            yield Idle(
                f"{table}.{name}".lstrip("."), None if isinstance(value, Part) else value, reason
            )


def _rules_of_default(firm: Firm, query: Query) -> Iterator[Idle]:
    default, recovery, terms = firm.default, firm.recovery, query.terms
    writes = any(option._owed for option in firm._written)
    if not (firm.debt or writes):
        reason = "the firm owes nothing; add a [[debt]]"
        names = " ".join(set(type(default).model_fields) - {"rule", "intensity", "debt_basis"})
        yield from sorted(_given("default", default, names, reason))
    is_tested = terms.tests_faces or any(d.coupons_from == "assets" for d in firm.debt)
    is_safe = default.rule == "maturity" and not (is_tested or query.is_rolled)
    is_safe &= firm.assets.elasticity >= 0  # or the assets can run out
    if (is_safe or not firm.debt) and not (writes or default.intensity):
        reason = "nothing can make this firm default"
        yield from _given("default", default, "debt_basis", reason)
        yield from _given("recovery", recovery, " ".join(type(recovery).model_fields), reason)
        if firm.debt and not (terms.refinances or query.assets.jumps.growth):
            yield from _given("assets", firm.assets, "volatility payout payout_frequency", reason)
        for table in CLAIM_TABLES:
            for entry in firm[table]:
                yield from _given(f"{table}.{entry.name}", entry, "seniority", reason)
    yield from _covenant(firm, query, writes)
    yield from _seniorities(firm)
    if not firm._written:
        yield from _given("recovery", recovery, "option", "the firm has no [[option]]")
    if recovery.rule != "assets" and not (
        terms.debt_cover and not terms.level and any(claim.is_bond for claim in query.claims)
    ):
        reason = "the recovery is fixed, and no barrier is built from a bond that falls due"
        yield from _given("default", default, "debt_basis", reason)
    if why := _why_faces_are_never_short(firm, query):
        yield from _given("default", default, "at_maturity", why)
    yield from _at_the_barrier(firm, query)


def _at_the_barrier(firm: Firm, query: Query) -> Iterator[Idle]:
    """For assets that can only come down to it, and never fall through."""
    terms, recovery = query.terms, firm.recovery
    is_drained = any(c.is_derivative or (c.frequency and c.from_assets) for c in query.firm.owed)
    is_repaid_at_once = terms.refinances or len({claim.maturity for claim in query.firm.owed}) == 1
    is_repaid_at_once &= len(query.firm.renewed) in (0, len(query.firm.owed))
    is_covered = terms.debt_cover >= 1 and not (terms.level or terms.barrier_uncertainty)
    is_smooth = (is_repaid_at_once or is_covered) and not (
        is_drained or query.assets.jumps or query.assets.dividends_a_year
    )
    if not (is_smooth and query.firm.has_continuous_barrier) or query.firm.has_grace:
        return
    yield from _given("recovery", recovery, "basis", "the assets cannot fall through the barrier")
    is_plain = not (terms.level or terms.barrier_uncertainty or firm.contract or firm._written)
    if is_plain and recovery.rule == "assets" and terms.debt_cover * recovery.debt >= 1:
        reason = "the barrier pays every debt in full; lower recovery.debt or default.debt_cover"
        for debt in firm.debt:
            yield from _given(f"debt.{debt.name}", debt, "seniority", reason)


def _covenant(firm: Firm, query: Query, writes: bool) -> Iterator[Idle]:
    default = firm.default
    # What is priced but not owed still recovers by its part of the barrier.
    by_parts = firm.recovery.split == "barrier"
    if not (writes or (by_parts and firm._written)):
        reason = "the firm owes no option"
        yield from _given("default", default, "option_cover option_basis", reason)
    if not (firm.debt or by_parts):
        yield from _given("default", default, "debt_cover", "the firm has no [[debt]]")
    if not default.option_cover:
        yield from _given("default", default, "option_basis", "default.option_cover is 0")
    if query.firm.owed and not query.firm.has_barrier:
        names = "monitoring barrier_uncertainty grace_period grace_used grace_clock"
        yield from _given("default", default, names, "a cover of 0 leaves no barrier")
    if not default.grace_period:
        yield from _given("default", default, "grace_clock", "there is no default.grace_period")
    if 0 < (default.grace_period + SAME_DAY) * query.terms.checks_a_year < 1:
        reason = "the grace is shorter than the time between checks, so one breach is a default"
        yield from _given("default", default, "grace_used grace_clock", reason)
    if (
        query.terms.clock_resets
        and not query.firm.has_uncertain_barrier
        and query.assets.value >= query.firm.barrier()
    ):
        reason = "the firm is not under its barrier, so a consecutive clock has started again"
        yield from _given("default", default, "grace_used", reason)
    for option in firm._written:
        counts = query.terms.option_cover and (option._owed or by_parts)
        if not counts or default.option_basis == "market":
            reason = (
                'only a covenant with an option_basis of "initial" or "lesser" reads what is owed'
            )
            yield from _given(option._key, option, "premium", reason)


def _why_faces_are_never_short(firm: Firm, query: Query) -> str | None:
    terms = query.terms
    if not terms.is_structural:
        return "the firm defaults only by its hazard rate"
    if not firm.debt or firm.leverage.policy in ("stationary", "rolled"):
        return "no debt is ever repaid from the assets"
    # Under dated checks, each face must be due on one, with nothing paid out in between.
    is_checked = not (query.firm.renewed or query.assets.dividends_a_year) and all(
        claim.is_bond
        and claim.maturity * terms.checks_a_year % 1 == 0
        and not (claim.frequency and claim.from_assets)
        for claim in query.firm.owed
        if not claim.is_derivative
    )
    if not (query.firm.has_sharp_barrier and (query.firm.has_continuous_barrier or is_checked)):
        return None
    if terms.level:
        is_bond = all(claim.is_bond for claim in query.firm.owed if not claim.is_derivative)
        is_covered = is_bond and terms.growth <= 0 and terms.level >= query.firm.debt
    else:
        is_covered = terms.debt_cover >= 1
    return "the covenant already keeps the assets above the faces" if is_covered else None


def _seniorities(firm: Firm) -> Iterator[Idle]:
    recovery, reason = firm.recovery, None
    if recovery.split == "barrier":
        reason = 'recovery.split = "barrier" heeds no seniority; use "claims"'
    elif isinstance(recovery.rate, float):
        reason = (
            f"every seniority recovers the same {recovery.rate:.4g}; give recovery.rate a list by "
            f"seniority, such as [{recovery.rate:.4g}, {recovery.rate / 2:.4g}]"
        )
    in_use = {1}  # by the curve
    for table in CLAIM_TABLES:
        for entry in firm[table]:
            key = f"{table}.{entry.name}"
            if table == "contract" and entry.recovery is not None:
                yield from _given(key, entry, "seniority", "the contract has its own recovery")
            elif reason:
                yield from _given(key, entry, "seniority", reason)
            else:
                in_use.add(entry.seniority)
    if isinstance(recovery.rate, tuple):
        for seniority, rate in enumerate(recovery.rate, start=1):
            if seniority not in in_use:
                yield Idle(f"recovery.rate.{seniority}", rate, "no claim has that seniority")


def _debts(firm: Firm, query: Query) -> Iterator[Idle]:
    maturities = [debt.maturity for debt in firm.debt]
    if None not in maturities and firm.horizon not in maturities:
        reason = "it is for debt that has no maturity, and there is none"
        yield from _given("", firm, "horizon", reason)
    if not firm.has_assets:
        yield from _given("", firm, "tax_rate", _NO_ASSETS)
    if not any(coupon_of(firm, debt) for debt in firm.debt):
        yield from _given("", firm, "tax_rate", "only coupons save tax, and no debt has one")
    for debt in firm.debt:
        key = f"debt.{debt.name}"
        if debt.maturity is None or firm.leverage.policy in ("rolled", "stationary"):
            yield from _given(key, debt, "rolls_over", "this debt is rolled over anyway")
        if not query.terms.is_structural and firm.recovery.rule != "assets":
            reason = "neither the default nor the recovery depends on the debt"
            yield from _given(key, debt, "rolls_over", reason)
        if firm.leverage.policy == "rolled":
            if "frequency" in debt.model_fields_set and debt.frequency != "continuous":
                yield Idle(f"{key}.frequency", None, "rolled-over debt pays continuously")
        elif not coupon_of(firm, debt):
            # A dated bond's yield is compounded at its frequency.
            names = "coupons_from" if debt.is_dated else "coupons_from frequency"
            yield from _given(key, debt, names, "there is no coupon")
        if not firm.has_assets:
            yield from _given(key, debt, "coupons_from", _NO_ASSETS)
    for contract in firm.contract:
        if contract.kind == "bond" and not (contract.coupon or contract.is_dated):
            yield from _given(
                f"contract.{contract.name}", contract, "frequency", "there is no coupon"
            )


def _options(firm: Firm, query: Query) -> Iterator[Idle]:
    by_intensity = not (query.terms.is_structural and query.firm.owed)
    ignores_assets = by_intensity and (firm.recovery.rule != "assets" or not query.firm.hazard)
    for option in firm._written:
        key, stock = option._key, option._stock
        if not firm.has_assets:
            yield from _given(key, option, "payoff_from", _NO_ASSETS)
            yield from _given(option._stock_key, stock, "asset_correlation", _NO_ASSETS)
        if not option._owed:
            yield from _given(key, option, "payoff_from", "a quantity of 0 is never paid")
        if not (query.firm.hazard or query.firm.renewed) and _is_paid_last(
            option.maturity, query.firm
        ):
            yield from _given(key, option, "payoff_from", "the firm owes nothing after the option")
        is_owed = any(other._owed for other in firm._written if other._stock == stock)
        if ignores_assets and not (is_owed or (query.firm.hazard and query.firm.hazard.is_shaken)):
            reason = "neither the default nor the recovery depends on the assets"
            yield from _given(option._stock_key, stock, "asset_correlation", reason)
        if not _rates_shock_is_felt(firm, query):
            yield from _given(option._stock_key, stock, "rate_correlation", _KNOWN_RATE)
        if isinstance(option, Guarantee) and (option.cap or 0) > option.share * option.face:
            yield from _given(key, option, "cap", "the guaranteed share of the face is less")
        if stock.jumps:
            yield from _jumps(f"{option._stock_key}.jumps", stock.jumps)


def _is_paid_last(expiry: float, firm: ResolvedFirm) -> bool:
    return expiry >= firm.last_maturity and all(
        claim.is_derivative or (claim.is_bond and claim.maturity < expiry) for claim in firm.owed
    )


def _rates_shock_is_felt(firm: Firm, query: Query) -> bool:
    """Under a known rate, that shock can still move a hazard, or tie one stock to another."""
    tied = {o._stock for o in firm._written if o._stock.rate_correlation}
    stocks = {option._stock for option in firm._written}
    is_owed = any(option._owed for option in firm._written) and firm.has_assets
    is_tied = len(stocks) > 1 and is_owed and (len(tied) > 1 or bool(firm.assets.rate_correlation))
    hazard = query.firm.hazard or Hazard(0.0)
    is_direct = hazard.rate_shock or (hazard.signal_loading and hazard.signal.rate_correlation)
    moves_hazard = hazard.is_shaken if firm.has_assets else bool(is_direct)
    return query.rates.is_random or moves_hazard or is_tied


def _assets(firm: Firm, query: Query) -> Iterator[Idle]:
    assets = firm.assets
    if not _rates_shock_is_felt(firm, query):
        yield from _given("assets", assets, "rate_correlation", _KNOWN_RATE)
    if not assets.payout:
        yield from _given("assets", assets, "payout_frequency", "assets.payout is 0")
    if not assets.elasticity:
        yield from _given("assets", assets, "reference_value", _LOGNORMAL)
    no_real_world = None
    if firm.default.rule == "intensity":
        no_real_world = "a hazard alone gives no real-world probabilities"
        yield from _given("assets", assets, "risk_premium", no_real_world)
    elif assets.risk_premium is None:
        no_real_world = "real-world probabilities also need assets.risk_premium"
    if reason := no_real_world or _no_rate_risk(query):
        yield from _given("rates", firm.rates, "risk_price", reason)
    if assets.jumps:
        yield from _jumps("assets.jumps", assets.jumps)
        if no_real_world:
            yield from _given("assets.jumps", assets.jumps, "real_world_intensity", no_real_world)
        if not assets.elasticity:
            yield from _given("assets.jumps", assets.jumps, "moves_volatility", _LOGNORMAL)


def _no_rate_risk(query: Query) -> str | None:
    """Why no real-world probability can depend on where the rate goes."""
    firm, terms = query.firm, query.terms
    if not query.rates.is_random:
        return "rates.volatility is 0"
    is_standing = all(c.is_standing and not (c.coupon and c.from_assets) for c in firm.owed)
    in_money = query.assets.elasticity or terms.level or terms.refinances or query.derivatives
    if is_standing and not (in_money or (firm.hazard and firm.hazard.follows_rate)):
        return "the assets and standing debt both earn the rate, so it moves no probability"
    return None


def _jumps(table: str, jumps: Jumps) -> Iterator[Idle]:
    if not (jumps.intensity or jumps.real_world_intensity):
        names = " ".join(name for name in Jumps.model_fields if "intensity" not in name)
        yield from _given(table, jumps, names, f"{table}.intensity is 0")
    if jumps.up_probability in (0, 1):
        name = "down_mean" if jumps.up_probability else "up_mean"
        yield from _given(table, jumps, name, f"up_probability is {jumps.up_probability:g}")


def _rates(firm: Firm, query: Query) -> Iterator[Idle]:
    rates, policy = firm.rates, firm.leverage
    sets_neutral = policy.reversion and policy.rate_sensitivity and policy.neutral_rate is None
    if rates.reversion == 0 and not (sets_neutral and firm.has_assets):
        yield from _given("rates", rates, "mean", "rates.reversion is 0")
    if rates.volatility == 0 and rates.reversion and (rates.curve or rates.rate == rates.mean):
        reason = "with no volatility, the rate never leaves its mean"
        yield from _given("rates", rates, "reversion", reason)


def _leverage(firm: Firm, query: Query) -> Iterator[Idle]:
    policy = firm.leverage
    if not firm.debt:
        names = " ".join(type(policy).model_fields)
        yield from _given("leverage", policy, names, "the firm has no [[debt]]")
    if not firm.has_assets:
        names = "growth reversion offset rate_sensitivity neutral_rate tax_shield"
        yield from _given("leverage", policy, names, _NO_ASSETS)
    if policy.reversion == 0:
        names = "offset rate_sensitivity neutral_rate"
        yield from _given("leverage", policy, names, "leverage.reversion is 0")
    if not policy.rate_sensitivity:
        yield from _given("leverage", policy, "neutral_rate", "leverage.rate_sensitivity is 0")
    if firm.rates.model == "flat" and policy.neutral_rate in (None, firm.rates.rate):
        yield from _given(
            "leverage", policy, "rate_sensitivity", "the rate stays at the neutral one"
        )
    if not any(debt.maturity for debt in firm.debt):
        yield from _given("leverage", policy, "retirement", "perpetual debt is never retired")
    if not firm.tax_rate:
        yield from _given("leverage", policy, "tax_shield", "tax_rate is 0")


def _intensity(firm: Firm, query: Query) -> Iterator[Idle]:
    intensity, table = firm.default.intensity, "default.intensity"
    if intensity is None or query.firm.hazard is None:
        return
    if not query.firm.hazard.can_be_negative:
        yield from _given(table, intensity, "floored", "this hazard is never negative")
    if not intensity.signal_loading:
        yield from _given(table, intensity, "signal", "signal_loading is 0")
    for place, other in enumerate(intensity.counterparties, start=1):
        key = f"{table}.counterparties.{place}"
        if not other.jump:
            yield from _given(key, other, "hazard defaulted", "the counterparty's jump is 0")
        elif other.defaulted and other.hazard:
            yield from _given(key, other, "hazard", "the counterparty has already defaulted")
        elif not (other.hazard or other.defaulted):
            yield from _given(key, other, "jump", "the counterparty's hazard is 0")
