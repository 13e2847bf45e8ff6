"""Which vendors' layouts a table has, and what they say of its columns."""

from collections.abc import Collection, Sequence

from debenture.files.tables import names
from debenture.files.vendors.layouts import LAYOUTS, Layout


class Vendors:
    """A table may join several layouts, as CRSP's prices to Compustat's debts."""

    def __init__(self, labels: Sequence[Sequence[str]]) -> None:
        self.places = {
            names.plain(label): at for at, each in reversed([*enumerate(labels)]) for label in each
        }
        self.layouts: list[Layout] = []
        self._roles: dict[str, list[int]] = {}
        self._declared: dict[int, tuple[Layout, float]] = {}
        for layout in LAYOUTS:
            if any(self.places.keys() >= {*mark.split("+")} for mark in layout.marks.split()):
                self._add(layout)

    def _add(self, layout: Layout) -> None:
        known, has_prices = len(self._declared), "price" in self._roles
        for role, column in layout.columns.items():
            headings, scale = (column, 1.0) if isinstance(column, str) else column
            for at in (self.places[name] for name in headings.split() if name in self.places):
                self._declared.setdefault(at, (layout, scale))
                # A balance sheet's market value is stale beside daily prices.
                if not (has_prices and role in ("equity", "price_divisor")):
                    self._roles.setdefault(role, []).append(at)
        if len(self._declared) > known:
            self.layouts.append(layout)

    def has_debt_by_term(self) -> bool:
        return "short_term_debt" in self._roles and "long_term_debt" in self._roles

    def column(self, role: str, taken: Collection[int] = ()) -> int | None:
        return next((at for at in self._roles.get(role, ()) if at not in taken), None)

    def layout(self, column: int) -> Layout | None:
        return self._declared[column][0] if column in self._declared else None

    def scale(self, column: int) -> float | None:
        return self._declared[column][1] if column in self._declared else None

    def is_signed(self, column: int) -> bool:
        return bool((layout := self.layout(column)) and layout.signed_prices)

    def usual_rows(self) -> dict[int, str]:
        rows = (pair for layout in self.layouts for pair in layout.rows.items())
        return {self.places[name]: value for name, value in rows if name in self.places}
