"""From a firm as the user wrote it to one that the engines can value."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import cast

from debenture.errors import refuse
from debenture.market.bond_flows import bond_flows
from debenture.market.dated_bonds import dated_bond
from debenture.market.schedule import Schedule
from debenture.model.contracts import Contract
from debenture.model.firm import Firm, coupon_of
from debenture.model.jumps import Jumps
from debenture.model.liabilities import Debt
from debenture.pricing.default.terms import ZERO_LEVEL, Terms
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.claim import CONTINUOUS, Claim, Role
from debenture.pricing.instruments.debts import Bond, RolledDebt, StandingDebt, insured_bond
from debenture.pricing.instruments.derivatives import given, written
from debenture.pricing.instruments.retirement import PERPETUAL, Retirement, long_rate
from debenture.pricing.instruments.standing import with_standing_due
from debenture.pricing.processes.assets import AssetProcess
from debenture.pricing.processes.hazard import Hazard
from debenture.pricing.processes.jumps import JumpLaw
from debenture.pricing.processes.leverage import Target
from debenture.pricing.processes.rates import ShortRate, real_world_rate, short_rate
from debenture.pricing.query import Query, check_discounts

Solved = Mapping[str, float]


def resolve(firm: Firm, coupons: Solved | None = None, faces: Solved | None = None) -> Query:
    """The firm's own claims, with the par coupons and the faces that have been solved for.

    Until then a par coupon is 0, a face is a guess, the assets behind an equity are NaN and
    an endogenous barrier is at zero.
    """
    rates = short_rate(firm.rates, firm.date)
    _check_growth("assets", firm.assets.jumps)
    for entry in firm._written:
        _check_growth(entry._stock_key, entry._stock.jumps)
    maturities = (_term(debt, firm.date) or 0 for debt in firm.debt)
    check_discounts(rates, max([firm.horizon, *maturities, *(o.maturity for o in firm._written)]))
    if is_rolled := firm.leverage.policy == "rolled":
        _check_long_rate(firm, rates)
    debts = [_debt(firm, debt, rates, coupons or {}, faces or {}) for debt in firm.debt]
    refinances = firm.leverage.policy == "stationary" and any(debt.owed for debt in debts)
    terms = Terms.of(firm.default, firm.recovery, refinances, firm.leverage.growth)
    _check_debt_growth(terms.growth, debts)
    claims = [*debts, *(written(option, rates) for option in firm.option)]
    claims += (given(guarantee, rates) for guarantee in firm.guarantee)
    if is_rolled:
        claims += _auxiliaries(firm, debts)
    elif not refinances:
        claims = with_standing_due(claims, firm.horizon, firm.default.rule != "maturity")
    if firm.default.barrier == "cash-flow":
        level = sum(debt.owed * debt.coupon for debt in debts) / firm.assets.payout
        terms = terms._replace(level=max(level, ZERO_LEVEL))
    elif is_rolled and not terms.debt_cover and not terms.level:
        terms = terms._replace(
            level=ZERO_LEVEL * (firm.assets.elasticity < 0) * terms.is_structural
        )
    assets, volatility = firm.assets.value or math.nan, firm.assets.volatility or math.nan
    if not firm.has_assets:
        sizes = [*(d.owed for d in debts), *(o.strike * o.quantity for o in firm.option)]
        sizes += (each.share * each.face for each in firm.guarantee)
        assets, volatility = sum(sizes) or 1.0, 0.2
    resolved = ResolvedFirm(
        rates=rates,
        assets=AssetProcess.of(firm.assets, assets, volatility),
        terms=terms,
        owed=tuple(claim for claim in claims if claim.owed > 0),
        target=_target(firm, rates) if refinances else Target(),
        tax_rate=firm.tax_rate,
        hazard=Hazard.of(firm.default.intensity) if firm.default.intensity else None,
        has_assets=firm.has_assets,
        recovery_rates=firm.recovery.rate if isinstance(firm.recovery.rate, tuple) else (),
        renewed=tuple(
            claim.name
            for debt, claim in zip(firm.debt, debts, strict=True)
            if debt.rolls_over and claim.is_bond and claim.owed and not refinances
        ),
    )
    return Query(resolved, tuple(claims), wants_equity=firm.has_assets)


def in_real_world(firm: Firm, query: Query) -> Query:
    """With real-world drifts, under which only its probabilities have meaning."""
    jumps = JumpLaw.of(firm.assets.jumps, real_world=True)
    query = query.with_assets(risk_premium=firm.assets.risk_premium or 0.0, jumps=jumps)
    return query.with_firm(rates=real_world_rate(query.rates, firm.rates))


def contract_claim(contract: Contract, today: datetime.date | None) -> Claim:
    """Of any but a standard CDS, which takes several claims."""
    if contract.kind == "cds":
        return insured_bond(contract.name, contract.maturity, contract.seniority)
    plain = Bond(
        contract.name,
        _term(contract, today) or 0.0,
        seniority=contract.seniority,
        coupon=contract.coupon,
        frequency=_frequency(contract, contract.coupon),
        schedule=_schedule(contract, today),
    )
    return _with_terms(plain, contract, today)


def _with_terms(
    plain: Bond, bond: Debt | Contract, today: datetime.date | None, rates: ShortRate | None = None
) -> Bond:
    """The plain bond pays the running coupon throughout. For a contract, any coupon would do."""
    if not (bond._has_terms and today):
        return plain
    flows = bond_flows(bond, today)
    coupon = float(flows.rates[0])
    if math.isnan(coupon):
        coupon = float(flows.projected_rates(rates)[0]) if rates else flows.margin
    is_plain = not flows.has_options and bool((flows.rates == coupon).all())
    return replace(
        plain, coupon=coupon, frequency=flows.frequency, flows=None if is_plain else flows
    )


def _schedule(bond: Debt | Contract, today: datetime.date | None) -> Schedule | None:
    return dated_bond(bond, today).schedule if today and bond.is_dated else None


def _term(bond: Debt | Contract, today: datetime.date | None) -> float | None:
    """The years until the face is paid."""
    schedule = _schedule(bond, today)
    return schedule.dates[-1] if schedule else cast(float | None, bond.maturity)


def _check_growth(key: str, jumps: Jumps | None) -> None:
    if abs(growth := JumpLaw.of(jumps).growth) >= 0.5:
        remedy = (
            f"these jumps add {growth:.0%} a year to the expected return; compensate them, or make "
            "them smaller"
        )
        raise refuse(f"{key}.jumps.compensated", False, remedy)


def _check_debt_growth(growth: float, debts: list[Claim]) -> None:
    longest = max((debt.maturity for debt in debts), default=0.0)
    if growth and abs(growth) * longest > 20:
        remedy = (
            f"over {longest:g} years that changes the debt a billionfold; bring it nearer 0, or "
            "shorten the maturity"
        )
        raise refuse("leverage.growth", growth, remedy)


def _target(firm: Firm, rates: ShortRate) -> Target:
    policy = firm.leverage
    neutral = next(r for r in (policy.neutral_rate, firm.rates.mean, rates.rate) if r is not None)
    offset = (policy.offset or 0.0) - policy.rate_sensitivity * neutral
    return Target(policy.reversion or 0.0, offset, policy.rate_sensitivity)


def _check_long_rate(firm: Firm, rates: ShortRate) -> None:
    if long_rate(rates) < 1e-4:
        remedy = (
            "rolled-over debt goes on for ever, which has a value only if far-off money is "
            "discounted; use rates that stay above 1bp in the long run, or another leverage.policy"
        )
        is_flat = firm.rates.model == "flat"
        raise refuse("rates.rate" if is_flat else "rates", rates.rate if is_flat else None, remedy)


def _frequency(bond: Debt | Contract, coupon: object) -> int | None:
    if coupon == 0:
        return None
    return CONTINUOUS if bond.frequency == "continuous" else bond.frequency


def _debt(firm: Firm, debt: Debt, rates: ShortRate, coupons: Solved, faces: Solved) -> Claim:
    coupon, term = coupon_of(firm, debt), _term(debt, firm.date)
    is_rolled = firm.leverage.policy == "rolled"
    instrument = RolledDebt if is_rolled else StandingDebt if debt.maturity is None else Bond
    unit: Claim = instrument(
        debt.name,
        term or firm.horizon,
        seniority=debt.seniority,
        from_assets=debt.coupons_from == "assets",
        coupon=coupons.get(debt.name, 0.0) if coupon == "par" else coupon,
        frequency=_frequency(debt, coupon),
        schedule=_schedule(debt, firm.date),
        has_put=debt.maturity is not None and _has_puts(firm),
    )
    if isinstance(unit, Bond):
        unit = _with_terms(unit, debt, firm.date, rates)
    if is_rolled:
        retirement = PERPETUAL
        if term and firm.leverage.retirement == "exponential":
            retirement = Retirement(speed=1 / term)
        elif term:
            retirement = Retirement(term=term, is_straight=True)
        unit = replace(unit, maturity=math.inf, frequency=CONTINUOUS, retirement=retirement)
    if debt.name in faces:
        return replace(unit, owed=faces[debt.name])
    if debt.market_leverage is not None:
        size = firm.equity.value / (1 - debt.market_leverage) if firm.equity else firm.assets.value
        return replace(unit, owed=debt.market_leverage * (size or 0.0) / 2)
    if debt.present_value is None:
        return replace(unit, owed=debt.face or 0.0)
    value = unit.principal(rates) + unit.coupon * unit.annuity(rates)
    return replace(unit, owed=debt.present_value / (value or 1.0))


def _has_puts(firm: Firm) -> bool:
    policy = firm.leverage.policy
    is_timed = policy == "growing" or (policy == "fixed" and firm.default.grace_period > 0)
    return is_timed and firm.default.rule != "intensity" and firm.recovery.rule != "market"


def _auxiliaries(firm: Firm, debts: list[Claim]) -> Iterator[Claim]:
    """Of rolled-over debt. They are priced and not owed."""
    for debt, claim in zip(firm.debt, debts, strict=True):
        term = _term(debt, firm.date) or firm.horizon
        bullet = Retirement(term=term)
        yield replace(claim, role=Role.HOLDING, owed=0.0, maturity=term, retirement=bullet)
    if debts:
        unit = RolledDebt("", math.inf, role=Role.TAX_ANNUITY, frequency=CONTINUOUS)
        yield replace(unit, from_assets=False, needs_cover=firm.leverage.tax_shield == "covered")
