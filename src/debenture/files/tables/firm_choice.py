"""Whose rows a table holds: telling firms apart, picking one, and linking it to another table."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.table import Table
from debenture.files.vendors.ids import LASTING, id_columns, id_key
from debenture.fitting.market import Flags, listed


def lasting_id(table: Table) -> int | None:
    """The column of a code that outlasts a ticker, unless the user has named the firms."""
    if "firm" in table.chosen or "firm" in table.vendors.places:
        return None
    columns = id_columns(table.vendors.places, LASTING).values()
    filled = pl.sum_horizontal(pl.all().is_not_null()) > 1  # unlike a note below the table
    full = table.frame.select(filled).to_series().to_numpy()
    return next((at for at in columns if not (full & table.blank(at)).any()), None)


def keep_one_firm(table: Table, flag: str) -> str | None:
    """Keep the chosen firm's rows, or the only firm's, and return its name."""
    wanted = table.options.firm or table.options.issuer
    roles = ("issuer", "firm") if flag == "--issuer" else ("firm",)
    lasting = lasting_id(table) if flag == "--firm" else None
    columns = list(table.found(*roles).values())
    if lasting is not None:
        columns.insert(0, lasting)
    if not columns:
        if wanted and not table.firms_columns():
            if named := {labels[1] for labels in table.labels if len(labels) > 1 and table.by_firm}:
                raise refuse(
                    flag, wanted, f"is not in {table.source}, which has {listed(sorted(named))}"
                )
            table.readings.append(f"all rows as those of {wanted}")
        return wanted
    if wanted:
        aliases = frozenset().union(*names.USUAL["firm"])
        more = [at for at in table.columns if names.plain(table.heading(at)) in aliases]
        more += id_columns(table.vendors.places).values()
        if lasting is None or (rows := _matching(table, columns + more, wanted)) is None:
            table.keep_matching(columns[-1:] * (lasting is not None) + columns + more, wanted, flag)
        else:
            _keep_with_classes_told(table, np.isin(table.text(lasting), table.text(lasting)[rows]))
    spellings, counts = np.unique(table.text(columns[0]), return_counts=True)
    key = names.folded if lasting is None else id_key
    firms = {key(str(name)): str(name) for name in spellings[np.argsort(counts)] if name}
    if len(firms) > 1:
        if wanted:
            flag = f"{flag} and a name from these"
        raise table.refusal(
            f"holds {len(firms)} firms ({listed(sorted(firms.values()), 20)}); pick one with {flag}"
        )
    name = next(iter(firms.values()), None)
    return name if lasting is None else str(table.text(columns[-1])[-1]) or name


def _matching(table: Table, columns: list[int], wanted: str) -> Flags | None:
    found = (_has_id(table, at, {id_key(wanted)}) for at in columns)
    return next((rows for rows in found if rows.any()), None)


def _has_id(table: Table, column: int, keys: set[str] | frozenset[str], kind: str = "") -> Flags:
    spellings, places = np.unique(table.text(column), return_inverse=True)
    return np.array([id_key(str(each), kind) in keys for each in spellings])[places]


def _keep_with_classes_told(table: Table, rows: Flags) -> None:
    places = table.vendors.places
    if places.keys() >= {"permno", "permco"}:
        shares, company = table.text(places["permno"]), table.text(places["permco"])
        if (others := np.isin(company, company[rows]) & (company != "") & ~rows).any():
            table.findings.append(
                f"The company also has the shares of PERMNO {listed(np.unique(shares[others]))}, "
                "which the market value leaves out. Add them up in a column named equity."
            )
    table.keep(rows)


def firm_ids(table: Table) -> dict[str, frozenset[str]]:
    """Of the one firm that is left, by kind."""
    return {
        kind: frozenset(id_key(str(code), kind) for code in np.unique(codes))
        for kind, at in id_columns(table.vendors.places).items()
        if len(codes := table.text(at)[~table.blank(at)])
    }


def link(table: Table, ids: Mapping[str, frozenset[str]]) -> None:
    """Narrow a side table to the firm with these ids, where either table has a vendor's code."""
    own, lasting, wanted = id_columns(table.vendors.places), lasting_id(table), table.options.firm
    shared = [kind for kind in own if kind in ids and not table.blank(own[kind]).all()]
    if "firm" in table.chosen or not (wanted and (shared or lasting is not None)):
        return
    if shared:
        kind = shared[0]
        if not (rows := _has_id(table, own[kind], ids[kind], kind)).any():
            if kind not in LASTING:
                return
            there = listed(np.unique(table.text(own[kind])), 20)
            raise table.refusal(f"has no {kind} {listed(sorted(ids[kind]))}, but only {there}")
        table.keep(rows)
    elif lasting is not None:
        is_code = any(id_key(wanted) in ids.get(kind, ()) for kind in LASTING)
        columns = [at for at in (table.find("firm"), *own.values()) if at is not None]
        columns = [at for at in columns if not (is_code and at in own.values())]
        if _matching(table, columns, wanted) is not None:
            return
        if len(firms := np.unique(table.text(lasting))) > 1:
            raise table.refusal(
                f"holds {len(firms)} firms, and no id that links one to {wanted}; add "
                f"a column of {' or '.join(ids) or 'tickers'}, or keep one firm's rows"
            )
        only = table.text(columns[0] if columns else lasting)[-1]
        table.findings.append(f"No id links the two tables, so {only} is taken to be {wanted}.")
    table.options = replace(table.options, firm=None)


def case_doubt(firms: pl.Series) -> str | None:
    """Names that differ only in case stay apart, as some tickers must."""
    firms = firms.drop_nulls().unique(maintain_order=True)
    lower = firms.str.to_lowercase()
    if (alike := lower.filter(lower.is_duplicated())).is_empty():
        return None
    one, other = firms.filter(lower == alike[0])[:2]
    return (
        f"Names that differ only in case, as {one} and {other}, are taken as different firms. "
        "If they are one, spell them alike."
    )
