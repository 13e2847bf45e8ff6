"""What `portfolio_loss` returns. Amounts are in the exposures' unit, and errors hold 95%."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from debenture.analysis.results import Result, Row, Verification

if TYPE_CHECKING:  # every command that prints imports this file, and few need polars
    import polars as pl


@dataclass(frozen=True, kw_only=True)
class Level:
    """`concentration` is the economic capital less that of an infinitely fine-grained book."""

    confidence: float
    var: float
    var_error: float
    expected_shortfall: float
    expected_shortfall_error: float
    economic_capital: float
    economic_capital_error: float
    concentration: float | None
    concentration_error: float | None


@dataclass(frozen=True, kw_only=True)
class Tranche:
    """The points are shares of the exposure, and `expected_loss` a share of the tranche."""

    attachment: float
    detachment: float
    expected_loss: float
    expected_loss_error: float
    hit_probability: float
    hit_probability_error: float


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """Of the rows that share a `name`, to the shortfall at the highest confidence."""

    name: str
    rows: int
    exposure: float
    expected_loss: float
    shortfall_contribution: float
    shortfall_contribution_error: float


@dataclass(frozen=True, kw_only=True)
class Exceedance:
    """The probability of losing more than each of the rising losses."""

    losses: tuple[float, ...]
    probabilities: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """The loss by one horizon, under one scenario or none.

    `groups` has the contributions for each column of `by`, and `largest` those of the firms that
    contribute most. Both have the largest first.
    """

    horizon: float
    scenario: str | None
    engine: str
    converged: bool
    expected_loss: float
    expected_loss_error: float
    standard_deviation: float
    standard_deviation_error: float
    levels: tuple[Level, ...]
    tranches: tuple[Tranche, ...]
    groups: Mapping[str, tuple[Contribution, ...]]
    largest: tuple[Contribution, ...]
    exceedance: Exceedance
    verification: Verification | None


@dataclass(frozen=True, kw_only=True)
class PortfolioLoss(Outlook, Result):
    """The first horizon, with no scenario. The other horizons and the scenarios are in `others`.

    `probabilities` is "real-world", "risk-neutral" or "as given".
    """

    probabilities: str
    date: str | None
    dependence: str
    exposure: float
    firms: int
    effective_names: float
    irb_capital: float | None
    rows_left_out: int
    exposure_left_out: float
    seed: int
    others: tuple[Outlook, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _rows: "pl.DataFrame" = field(repr=False, compare=False)
    _kind: Any = field(default=None, repr=False, compare=False)  # the table that was given

    @property
    def outlooks(self) -> tuple[Outlook, ...]:
        return (self, *self.others)

    @property
    def complete(self) -> bool:
        return not self.rows_left_out and all(
            each.converged and (each.verification is None or each.verification.agrees)
            for each in self.outlooks
        )

    def table(self) -> Any:
        """Each row with its contribution, in the kind of table that was given."""
        from debenture.portfolio.frames import in_kind_of

        return in_kind_of(self._kind, self._rows)

    def rows(self) -> list[Row]:
        return self._plain_rows().to_dicts()

    def to_dict(self) -> Row:
        return super().to_dict() | {"rows": self.rows()}

    def _json(self) -> str:
        """With a line for each row, which polars writes many times faster."""
        head = json.dumps(super().to_dict(), indent=2, allow_nan=False).removesuffix("\n}")
        rows = self._plain_rows().write_ndjson().rstrip().replace("\n", ",\n    ")
        return f'{head},\n  "rows": [\n    {rows}\n  ]\n}}'

    def _plain_rows(self) -> "pl.DataFrame":
        """With only what JSON can hold."""
        import polars as pl
        import polars.selectors as cs

        from debenture.files.table_files import flattened

        floats = cs.float() | cs.decimal()
        plain = flattened(self._rows.lazy()).with_columns(
            floats.cast(pl.Float64), cs.temporal().cast(pl.String)
        )
        return plain.with_columns(pl.when(cs.float().is_finite()).then(cs.float())).collect()
