"""A firm with some of its keys set anew, as `--set` and `sweep` ask."""

import typing
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from debenture.errors import refuse
from debenture.model.firm import Firm
from debenture.model.part import Part
from debenture.model.quantities import Stated


def edited(firm: Firm, changes: Mapping[str, Any]) -> Firm:
    """`firm` with each dotted key set to its value. A value of None removes the key.

    A key of the old firm that cannot stand beside a new one gives way to it: setting a debt's
    `face` drops its `present_value`, and `rates.model=flat` drops the Vasicek keys.
    """
    if not (isinstance(changes, Mapping) and all(isinstance(key, str) for key in changes)):
        raise refuse("set", changes, 'must map keys to values, like {"assets.volatility": 0.3}')
    whole = tuple(f"{key}." for key in changes)
    if inner := {key: value for key, value in changes.items() if key.startswith(whole)}:
        # These are keys of a table that is itself being replaced, so they belong to the new one.
        outer = {key: value for key, value in changes.items() if key not in inner}
        return edited(edited(firm, outer), inner)
    tables = as_typed(firm)
    changes = {k: v for k, v in changes.items() if v is not None or _is_given(firm, k)}
    # All that gives way goes first, so that changes which contradict each other are refused.
    places = [(_locate(tables, key), value) for key, value in changes.items()]
    for (part, table, name), value in places:
        if value is not None:
            for displaced in part.displaced_by(name, value):
                table.pop(displaced, None)
    if all(changes.get(f"assets.{key}") is not None for key in ("value", "volatility")):
        tables["equity"] = tables.get("equity") if _sets(changes, "equity") else None
    elif _sets(changes, "equity") and firm.equity is None:
        for key in ("value", "volatility"):
            tables.get("assets", {}).pop(key, None)
    for (_, table, name), value in places:
        table[name] = value
    return Firm(**tables)


def as_typed(firm: Firm) -> dict[str, Any]:
    """As `to_dict`, but a large ratio that was typed with its unit keeps one, as in "135%"."""
    return {key: _with_stated(plain, firm[key]) for key, plain in firm.to_dict().items()}


def _with_stated(plain: Any, own: Any) -> Any:
    if isinstance(own, Part) and isinstance(plain, dict):
        return {key: _with_stated(value, getattr(own, key, None)) for key, value in plain.items()}
    if isinstance(own, tuple) and isinstance(plain, list):
        return list(map(_with_stated, plain, own))
    return f"{Decimal(repr(own)).scaleb(2):f}%" if isinstance(own, Stated) else plain


def check_key(firm: Firm, key: str) -> None:
    """Raise `InputError` unless `key` names something that this firm could have."""
    _locate(firm.to_dict(), str(key))


def _is_given(firm: Firm, key: str) -> bool:
    _, table, name = _locate(firm.to_dict(), key)
    return name in table


def _sets(changes: Mapping[str, Any], table: str) -> bool:
    return any(key.split(".")[0] == table and value is not None for key, value in changes.items())


def _locate(tables: dict[str, Any], key: str) -> tuple[type[Part], dict[str, Any], str]:
    """The part that holds a dotted key, its table, and the key's name there."""
    part: type[Part] = Firm
    table, rest = tables, key
    while True:
        name, _, rest = rest.partition(".")
        if name not in part.model_fields:
            raise refuse(key, None, part.unknown_key_remedy(name))
        if not rest:
            return part, table, name
        annotation = part.model_fields[name].annotation
        inner = _part_within(annotation)
        if inner is None:
            raise refuse(key, None, f'"{name}" has no keys inside it; set it directly')
        if any(
            typing.get_origin(form) is tuple for form in (annotation, *typing.get_args(annotation))
        ):
            entries = table.setdefault(name, part.empty_list(name))
            table, rest = _entry(entries, inner, key.removesuffix(f".{rest}"), rest, key)
        else:
            table = table.setdefault(name, {})
        if isinstance(table, str):
            raise refuse(key, None, f'"{name}" is a file\'s path here; set it whole')
        part = inner


def _part_within(annotation: Any) -> type[Part] | None:
    if isinstance(annotation, type) and issubclass(annotation, Part):
        return annotation
    return next(filter(None, map(_part_within, typing.get_args(annotation))), None)


def _entry(
    entries: list[dict[str, Any]], part: type[Part], table: str, rest: str, key: str
) -> tuple[dict[str, Any], str]:
    """The entry that `rest` starts with, by name or place. Names may hold dots themselves."""
    labels = {str(place): entry for place, entry in enumerate(entries, start=1)}
    names = list(labels)
    if field := part.model_fields.get("name"):
        names = [entry.get("name", field.default) for entry in entries]
    labels |= dict(zip(names, entries, strict=True))
    for label in sorted(labels, key=len, reverse=True):
        if rest.startswith(f"{label}."):
            return labels[label], rest.removeprefix(f"{label}.")
    if not entries:
        raise refuse(key, None, f"this firm has no {table}; add a [[{table}]] to its file")
    remedy = f"write {table}.NAME.KEY, where NAME is one of: {', '.join(names)}"
    raise refuse(key, None, remedy)
