"""The firms behind a book's rows, and how their defaults depend on one another."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables.correlations import read_correlations, sector_key
from debenture.files.tables.exposures import Exposures
from debenture.files.tables.links import read_links
from debenture.fitting.market import Flags, MarketData, listed
from debenture.numerics.arrays import Floats
from debenture.portfolio.loss.basel import corporate_correlation
from debenture.portfolio.loss.book import Book, Links, RandomLgd
from debenture.portfolio.loss.outlooks import Grouping, grouping


class Dependence(NamedTuple):
    """As the user gave it."""

    correlation: float | None
    between: float | None
    correlations: Any
    degrees: float | None
    random_lgd: RandomLgd | None
    links: Any


class Firms:
    """Of the rows that are `used`. A firm has the sector and correlation of its largest row."""

    def __init__(self, rows: Exposures, used: Flags, own: Floats, given: Dependence) -> None:
        self._rows, self._used, self._given = rows, used, given
        self._table, self.exposure = rows.table, rows.exposure[used]
        self.names, self._codes = self._named()
        order = np.lexsort((-self.exposure, self._codes))
        self._largest = order[np.searchsorted(self._codes[order], np.arange(len(self.names)))]
        self._sectors = self._read_sectors()
        self._own = self._of_firms(own[used], "correlation")
        self._has_own = np.isfinite(self._own)
        self._factors = None
        if given.correlations is not None:
            read = read_correlations(given.correlations, self._sectors.names, self._table.options)
            self._heed(read)
            if self._has_own.any():
                self._table.findings.append("--correlations is used in place of the table's own.")
            self._own, self._factors = read.own[self._sectors.codes], read.factors
        elif given.correlation is not None:
            if self._has_own.all():
                self._table.findings.append("Each firm has its own correlation, not --correlation.")
            self._own = np.where(self._has_own, self._own, given.correlation)
        self._links = self._read_links()

    def book(self, lgd: Floats, probability: Floats, yearly: Floats, horizon: float) -> Book:
        """`yearly` is each row's probability within a year, for Basel's correlation."""
        own = np.where(np.isnan(self._own), corporate_correlation(yearly[self._largest]), self._own)
        return Book(
            exposure=self.exposure,
            lgd=lgd,
            probability=probability,
            firm=self._codes,
            sector=self._sectors.codes,
            correlation=own,
            factors=self._even_factors(own) if self._factors is None else self._factors,
            degrees=self._given.degrees,
            random_lgd=self._given.random_lgd,
            links=self._links,
            horizon=horizon,
        )

    def described(self, book: Book) -> str:
        given, low, high = self._given, book.correlation.min(), book.correlation.max()
        copula = "Gaussian" if given.degrees is None else f"Student's t ({given.degrees:g} degrees)"
        factors = "one factor" if book.has_one_factor else f"{len(book.factors)} sectors"
        span = " to ".join(dict.fromkeys(f"{each:.3g}" for each in (low, high)))
        parts = [f"{copula} copula", factors, f"asset correlation {span}"]
        if (lacking := np.isnan(self._own)).any():
            parts[-1] += " (Basel's)" if lacking.all() else " (Basel's where none is given)"
        if given.between is not None and not book.has_one_factor:
            parts.append(f"{'about ' * int(low < high)}{given.between:g} between sectors")
        if given.random_lgd is not None:
            parts.append("random recovery")
        if self._links is not None:
            parts.append(f"{len(self._links.rise):,} link{'s' * (len(self._links.rise) != 1)}")
        return ", ".join(parts)

    def _named(self) -> Grouping:
        """A row with no name is a firm of its own."""
        rows = self._rows
        word = "row" if rows.is_typed else "line"
        places = f"{word} " + pl.Series(self._table.lines).cast(pl.String)
        if rows.firm is None:
            self._table.readings.append("each row as a firm (--column firm=NAME joins them)")
            return grouping(places.filter(pl.Series(self._used)))
        if rows.headings[rows.firm].casefold() != "firm":
            self._table.readings.append(f"the firms from {rows.headings[rows.firm]}")
        found = grouping(rows.labels(rows.firm).fill_null(places).filter(pl.Series(self._used)))
        self._doubt_names(pl.Series(found.names))
        return found

    def _doubt_names(self, names: pl.Series) -> None:
        """Funds add words such as MTN to some of an issuer's bonds."""
        stems = names.str.extract(r"^(\S+ .+?)(?: (?:MTN|144A|REGS|\([^()]*\)))+$")
        if len(longer := names.filter(stems.is_in(names.implode()))):
            self._table.findings.append(
                f"Names like {longer[0]} ({len(longer):,} in all) are other firms here than those "
                "without the last word. If they default together, give them one name."
            )

    def _read_sectors(self) -> Grouping:
        """Of each firm. They matter only where the correlation differs across them."""
        given = self._given
        if given.between is None and given.correlations is None:
            return Grouping([""], np.zeros(len(self.names), np.intp))
        labels = self._rows.labels(self._table.require("sector")).filter(pl.Series(self._used))
        if labels.has_nulls() and given.correlations is None:
            where = self._rows.where(np.flatnonzero(self._used)[labels.is_null().to_numpy()])
            self._table.findings.append(f"Blank sectors, as on {where}, count as one sector.")
        spellings = {sector_key(name): name for name in labels.drop_nulls().unique().sort()}
        alike = {name: spellings[sector_key(name)] for name in labels.drop_nulls().unique()}
        names, codes = grouping(labels.replace(alike), "")
        found = self._of_firms(codes.astype(float), "sector").astype(np.intp)
        kept, codes = np.unique(found, return_inverse=True)
        return Grouping([names[at] for at in kept], codes)

    def _of_firms(self, values: Floats, what: str) -> Floats:
        """A blank gives way to what the firm's other rows say."""
        own = values[self._largest]
        stated = np.full(len(own), np.nan)
        np.fmax.at(stated, self._codes, values)
        own = np.where(np.isnan(own), stated, own)
        if len(torn := np.unique(self._codes[np.abs(values - own[self._codes]) > 1e-9])):
            self._table.findings.append(
                f"The rows of {listed([self.names[at] for at in torn], 3)} differ in their {what}; "
                "a firm has that of its largest."
            )
        return own

    def _even_factors(self, own: Floats) -> Floats:
        """Where the firms' correlations differ, `between` is that of two with the average one."""
        count, between = len(self._sectors.names), self._given.between
        if between is None:
            return np.ones((count, count))
        within = float(np.average(own[self._codes], weights=self.exposure))
        if between > within + 1e-12:
            remedy = f"must be no more than the correlation within a sector, which is {within:.4g}"
            raise refuse("between", between, remedy)
        share = 1.0 if between > within - 1e-12 else between / within
        return np.where(np.eye(count, dtype=bool), 1.0, share)

    def _read_links(self) -> Links | None:
        if self._given.links is None:
            return None
        if self._rows.firm is None:
            self._table.require("firm")
        read = read_links(self._given.links, self.names, self._table.options)
        self._heed(read)
        return Links(read.counterparty, read.firm, read.jump)

    def _heed(self, read: MarketData) -> None:
        self._table.findings += read.remarks()
        self._table.readings += read.readings
