"""One issuer's bonds for a fit, with the terms of those that are not plain."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

from debenture.errors import InputError
from debenture.files.tables import names
from debenture.files.tables.bond_options import OPTION_ROLES
from debenture.files.tables.bond_sheet import read_bond_sheet
from debenture.files.tables.bonds import read_bond_quotes
from debenture.files.tables.missing_terms import AssumedCall
from debenture.files.tables.options import TableOptions, pairs
from debenture.files.tables.sources import read_cells
from debenture.fitting.bond_sheet import BondSheet
from debenture.fitting.market import BondQuotes


def read_issuers_bonds(
    source: Any, options: TableOptions, calls: Any, assume_call: AssumedCall | None
) -> tuple[BondQuotes, BondSheet | None]:
    """There is no sheet where every bond is taken as plain."""
    cells = read_cells(source, options.sheet)
    own = options.rekeyed(lambda role: None if role in OPTION_ROLES else role)
    quotes = read_bond_quotes(deepcopy(cells), own)
    is_asked = calls is not None or assume_call is not None
    has_terms = any(role in OPTION_ROLES for role, _ in pairs(options.column)) or any(
        names.is_named(label, role)
        for each in cells.labels
        for label in each
        for role in OPTION_ROLES
    )
    if quotes.date is None or (quotes.plain.all() and not (is_asked or has_terms)):
        return quotes, None
    dated = replace(options, date=options.date or str(quotes.date))
    try:
        sheet = read_bond_sheet(cells, dated, calls=calls, assume_call=assume_call).bonds
    except InputError as error:
        if is_asked:
            raise
        unread = f"The bonds' options are not read: {error.problems[0]}."
        return replace(quotes, findings=(*quotes.findings, unread)), None
    if not is_asked:
        return quotes, sheet
    readings = tuple(each for each in quotes.readings if not each.startswith("no bond as callable"))
    findings = tuple(dict.fromkeys([*quotes.findings, *sheet.findings]))
    return replace(quotes, readings=readings, findings=findings), sheet
