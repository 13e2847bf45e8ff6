"""The reading flags, shared out between a history and the files of its debt, shares and rate."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from debenture.errors import refuse
from debenture.files.tables import names
from debenture.files.tables.layout import Cells
from debenture.files.tables.options import TableOptions, pairs
from debenture.files.tables.sources import read_cells
from debenture.files.tables.workbooks import UnclearSheetError

MAIN = ""
_IN_ANY_FILE = ("date", "firm")


Opened = tuple[Cells, TableOptions]


def open_together(
    table: Any, sides: Mapping[str, Any], given: set[str], options: TableOptions
) -> dict[str, Opened]:
    """By role, with the history under `MAIN`. `given` are the roles that are not the history's.

    A heading of dates, of firms or in --where is for each file that has it. One that no file has is
    left to the history, to be refused.
    """
    files = {MAIN: read_cells(table, options.sheet)}
    for role, source in sides.items():
        is_same = isinstance(source, str | os.PathLike) and os.fspath(source) == files[MAIN].source
        files[role] = open_side(source, role, None if is_same else options.sheet)

    def having(heading: str) -> list[str]:
        return [role for role, file in files.items() if has(file, heading)] or [MAIN]

    def owners(key: str, heading: str) -> list[str]:
        return [key] if key in given else having(heading) if key in _IN_ANY_FILE else [MAIN]

    def options_of(role: str) -> TableOptions:
        return replace(
            options,
            column={k: v for k, v in pairs(options.column) if role in owners(k, v)},
            unit={k: v for k, v in pairs(options.unit) if role == (k if k in given else MAIN)},
            where={k: v for k, v in pairs(options.where) if role in having(k)},
            issuer=options.issuer if role == MAIN else None,
            date=None,
        )

    return {role: (file, options_of(role)) for role, file in files.items()}


def has(file: Cells, heading: str) -> bool:
    headings = (each for labels in file.labels for each in (*labels, " ".join(labels)))
    return names.plain(heading) in {*map(names.plain, headings)} - {""}


def open_side(source: Any, role: str, shared: str | int | None) -> Cells:
    for sheet in dict.fromkeys((None, role, shared)):
        with suppress(UnclearSheetError):
            return read_cells(source, sheet)
    remedy = f'has several sheets; name the one to use "{role}", or save it on its own'
    raise refuse(role, str(source), remedy)
