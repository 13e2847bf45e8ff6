"""A measured bond's row, for a terminal."""

from typing import Any

# Each column's heading, its format and its scale.
_SHOWN = {
    "clean_price": ("price", ".3f", 1),
    "bond_yield": ("yield %", ".3f", 100),
    "yield_to_worst": ("worst %", ".3f", 100),
    "workout_date": ("workout", "", 1),
    "z_spread_bp": ("Z bp", ",.1f", 1),
    "oas_bp": ("OAS bp", ",.1f", 1),
    "discount_margin_bp": ("DM bp", ",.1f", 1),
    "modified_duration": ("duration", ".2f", 1),
    "option_adjusted_duration": ("OAD", ".2f", 1),
    "cheap_bp": ("cheap bp", ",.1f", 1),
    "basis_bp": ("basis bp", ",.1f", 1),
}


def bond_figures(row: dict[str, Any]) -> dict[str, str]:
    """A column that no row fills is left out."""
    return {
        heading: format(row[name] * scale, form) if form else str(row[name])
        for name, (heading, form, scale) in _SHOWN.items()
        if row.get(name) is not None
    }
