"""Which vendors' layouts a table has, and what they say of its columns."""

from collections.abc import Collection, Sequence

from debenture.files.tables import names
from debenture.files.vendors.layouts import LAYOUTS, Layout


class Vendors:
    """A table may join several layouts, as CRSP's prices to Compustat's debts."""

    def __init__(self, labels: Sequence[Sequence[str]]) -> None:
        self._named: dict[str, list[int]] = {}  # a wide table has a heading once for each firm
        for at, each in enumerate(labels):
            for name in dict.fromkeys(map(names.plain, each)):
                self._named.setdefault(name, []).append(at)
        self.places = {name: columns[0] for name, columns in self._named.items()}
        self.layouts: list[Layout] = []
        self._roles: dict[str, list[list[int]]] = {}
        self._declared: dict[int, tuple[Layout, float]] = {}
        for layout in LAYOUTS:
            if any(self.places.keys() >= {*mark.split("+")} for mark in layout.marks.split()):
                self._add(layout)

    def _add(self, layout: Layout) -> None:
        known, has_prices = len(self._declared), "price" in self._roles
        for role, column in layout.columns.items():
            headings, scale = (column, 1.0) if isinstance(column, str) else column
            for columns in filter(None, map(self._named.get, headings.split())):
                self._declared = dict.fromkeys(columns, (layout, scale)) | self._declared
                # A balance sheet's market value is stale beside daily prices.
                if not (has_prices and role in ("equity", "price_divisor")):
                    self._roles.setdefault(role, []).append(columns)
        if len(self._declared) > known:
            self.layouts.append(layout)

    def has_debt_by_term(self) -> bool:
        return "short_term_debt" in self._roles and "long_term_debt" in self._roles

    def columns(self, role: str, taken: Collection[int] = ()) -> list[int]:
        """Those under the role's best heading."""
        free = ([at for at in each if at not in taken] for each in self._roles.get(role, ()))
        return next(filter(None, free), [])

    def layout(self, column: int) -> Layout | None:
        return self._declared[column][0] if column in self._declared else None

    def scale(self, column: int) -> float | None:
        return self._declared[column][1] if column in self._declared else None

    def is_signed(self, column: int) -> bool:
        return bool((layout := self.layout(column)) and layout.signed_prices)

    def usual_rows(self) -> dict[int, str]:
        rows = (pair for layout in self.layouts for pair in layout.rows.items())
        return {self.places[name]: value for name, value in rows if name in self.places}
