"""A firm's numeric inputs, found from its parts, and the firm with one of them moved."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

from pydantic.fields import FieldInfo

from debenture.model import quantities
from debenture.model.contracts import Contract
from debenture.model.firm import Firm
from debenture.model.liabilities import Borrower, Underlying
from debenture.model.part import Part
from debenture.model.rates import RateFactor
from debenture.pricing.instruments.cds import Swap
from debenture.pricing.query import Query

Path = tuple[str | int, ...]
AnyPart = TypeVar("AnyPart", bound=Part)

# Kinds of number whose own size says little of how far they can move, and the least that is
# taken for that. Any other kind moves in proportion to itself.
_LEAST_SCALES = (
    (0.02, (quantities.RootVolatility,)),
    (0.05, (quantities.Rate, quantities.HazardRate, quantities.Payout)),
    (0.05, (quantities.Coupon, quantities.CouponOrPar)),
    (0.3, (quantities.Speed, quantities.Wait, quantities.JumpSize, quantities.JumpSpread)),
    (1.0, (quantities.Correlation, quantities.Fraction, quantities.Cover, quantities.Coefficient)),
    (3.0, (quantities.Elasticity,)),
)
# Lists of probabilities: what one gains, the others give up in proportion.
_ADD_UP_TO_ONE = ("probabilities", "transition")


@dataclass(frozen=True)
class Input:
    key: str  # as `--set` spells it; a number in a list is followed by its place
    value: float
    scale: float  # over which it may be expected to matter
    paths: tuple[Path, ...]  # more than one where options share a stock

    @property
    def is_whole(self) -> bool:
        return isinstance(self.value, int)

    def moved(self, firm: Firm, by: float) -> Firm:
        """Raises `InputError` outside the key's range."""
        tables = _given(firm)
        for name, *rest in self.paths:
            tables[str(name)] = _with(tables.get(str(name), firm[str(name)]), rest, self.value + by)
        return Firm(**tables)


def held_firm(firm: Firm, query: Query) -> Firm:
    """With every derived input replaced by the number that it came to in `query`."""
    claims = {claim.name: claim for claim in query.listed}
    debts = (
        debt
        if debt._has_terms
        else _holding(debt, face=claims[debt.name].owed, coupon=float(claims[debt.name].coupon))
        for debt in firm.debt
    )
    premiums = {claim.name: float(claim.premium) for claim in query.derivatives}
    options = (_holding(option, premium=premiums[option.name]) for option in firm.option)
    guarantees = (_holding(g, premium=g.share * premiums[g.name]) for g in firm.guarantee)
    assets = _holding(
        firm.assets,
        value=query.assets.value,
        volatility=query.assets.volatility,
        reference_value=query.assets.reference,
    )
    rates, leverage = firm.rates, firm.leverage
    if rates.model == "regime-switching":
        factors = tuple(RateFactor(**factor) for factor in rates.full_factors())
        rates = _holding(rates, factors=factors, transition=rates.full_transition())
    if leverage.policy == "stationary" and leverage.neutral_rate is None:
        neutral = query.rates.rate if rates.mean is None else rates.mean
        leverage = _holding(leverage, neutral_rate=neutral)
    return _holding(
        firm,
        equity=None,
        assets=assets if firm.has_assets else None,
        debt=tuple(debts),
        option=tuple(options),
        guarantee=tuple(guarantees),
        contract=tuple(_with_usual_terms(contract, firm) for contract in firm.contract),
        rates=rates,
        leverage=leverage,
    )


def _with_usual_terms(contract: Contract, firm: Firm) -> Contract:
    if not contract.is_standard_cds:
        return contract
    swap = Swap.of(contract, firm.date)
    return _holding(contract, coupon=swap.coupon, notional=swap.notional)


def inputs_of(firm: Firm) -> list[Input]:
    """Every number that has a meaning for this firm, whether it was typed or is a default."""
    found: dict[object, Input] = {}
    for key, path, value, field, stock in _numbers(firm, "", (), None):
        kinds = list(_annotations(field.annotation, *field.metadata))
        least = (s for s, group in _LEAST_SCALES if any(get_args(k)[1] in kinds for k in group))
        is_amount = get_args(quantities.Amount)[1] in kinds
        at_zero = (firm.assets.value or 1.0) if is_amount else 0.1
        scale = max(abs(value), next(least, 0.0)) or at_zero
        if path[:3] == ("rates", "curve", "maturities"):
            continue  # they only say where the quotes stand
        if path[:3] == ("rates", "curve", "discount_factors"):
            scale *= min(0.05 * firm.rates["curve"].maturities[path[3]], 1.0)
        identity = (stock, path[2:]) if stock else path
        first = found.get(identity, Input(key, value, scale, ()))
        found[identity] = Input(first.key, value, scale, (*first.paths, path))
    unused = ["format", "source.", "assets.jumps.shared"]
    unused += () if firm.has_assets else ("assets.", "tax_rate")
    return [number for number in found.values() if not number.key.startswith(tuple(unused))]


def _numbers(
    part: Part, prefix: str, path: Path, stock: Underlying | Borrower | None
) -> Iterator[tuple[str, Path, float, FieldInfo, Underlying | Borrower | None]]:
    stock = part if isinstance(part, Underlying | Borrower) else stock
    fields = type(part).model_fields
    meaningless = {
        other
        for name in fields
        if part[name] is not None and (name in part.model_fields_set or isinstance(part[name], str))
        for other in part.displaced_by(name, part[name])
    } - set(_given(part))
    for name, field in fields.items():
        for label, places, value in () if name in meaningless else _entries(part[name]):
            key, here = f"{prefix}{name}{label}", (*path, name, *places)
            if isinstance(value, Part):
                yield from _numbers(value, f"{key}.", here, stock)
            elif isinstance(value, int | float) and not isinstance(value, bool):
                yield key, here, value, field, stock


def _entries(value: object) -> Iterator[tuple[str, Path, object]]:
    if not isinstance(value, tuple):
        yield "", (), value
        return
    for place, entry in enumerate(value):
        for label, places, inner in _entries(entry):
            yield f".{getattr(entry, 'name', place + 1)}{label}", (place, *places), inner


def _annotations(*forms: Any) -> Iterator[Any]:
    for form in forms:
        yield form
        yield from _annotations(*get_args(form))


def _given(part: Part) -> dict[str, Any]:
    return {name: part[name] for name in part.model_fields_set}


def _holding(part: AnyPart, **keys: Any) -> AnyPart:
    """Unchecked, since a solved number may lie outside what can be typed."""
    displaced = {other: None for key in keys for other in part.displaced_by(key, None)}
    held = _given(part) | displaced | keys
    return part.model_construct(**{key: value for key, value in held.items() if value is not None})


def _with(
    holder: Any, path: list[str | int], number: float, are_probabilities: bool = False
) -> Any:
    if not path:
        return number
    first, *rest = path
    inner = _with(holder[first], rest, number, are_probabilities or first in _ADD_UP_TO_ONE)
    if isinstance(holder, Part):
        return type(holder)(**_given(holder) | {str(first): inner})
    assert isinstance(first, int)
    entries = list(holder)
    if are_probabilities and not rest and len(entries) > 1:
        others = sum(entries) - entries[first]
        entries = [(1 - number) * (p / others if others else 1 / (len(holder) - 1)) for p in holder]
    entries[first] = inner
    return tuple(entries)
