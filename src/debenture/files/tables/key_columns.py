"""Columns that are named as keys of a firm file, such as `assets.payout`."""

import difflib
import re

from debenture.errors import InputError
from debenture.files.tables import names
from debenture.fitting.equity.firms import named_model
from debenture.model.edits import check_key
from debenture.model.firm import Firm

# By how a key ends: a bare number above the limit looks like a percentage.
_LIMITS = {
    ("volatility",): 5.0,
    ("coupon",): 2.0,
    ("payout", "dividend", ".rate", "tax_rate", "risk_premium", "recovery.debt"): 1.0,
}


def key_of(heading: str) -> str | None:
    """A unit may follow it. In another case, or with spaces, it counts only if it is a real key."""
    unit = re.search(r"\s*(\(.*\)|\[.*\]|%)$", heading)
    bare = heading[: unit.start()] if unit and names.ratio_unit(unit[1]) else heading
    table, dot, rest = bare.partition(".")
    if bare.lower() == "tax_rate":
        return "tax_rate"
    if not (dot and rest[:1].strip() and table.lower() in Firm.model_fields):
        return None
    try:
        check_key(named_model("merton", 1.0), usual := _respelled(bare))
    except InputError:
        return bare if table.islower() else None
    return usual


def likely_key(heading: str) -> str | None:
    """What a heading that is no key may have been meant as."""
    table, _, rest = _respelled(heading).partition(".")
    near = difflib.get_close_matches(table, Firm.model_fields, 1, 0.85)
    return f"{near[0]}.{rest}" if rest and near else None


def percent_limit(key: str) -> float | None:
    return next((limit for ends, limit in _LIMITS.items() if key.endswith(ends)), None)


def _respelled(heading: str) -> str:
    """The names of debts, options and contracts are the user's, and stay as they are."""
    table, *middle, name = heading.split(".") if "." in heading else (heading, "")
    is_named = table.lower() in ("debt", "option", "guarantee", "contract")
    parts = (part if is_named and at == 0 else part.lower() for at, part in enumerate(middle))
    return ".".join([table.lower(), *parts, name.lower().replace(" ", "_")])
