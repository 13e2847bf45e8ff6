"""The terminal's tables and sentences as HTML. All text is escaped here."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

_CLASSES = {"dim": "small", "bold": "strong", "bold green": "good", "bold red": "bad"}
_NARROW = 50  # characters in a row that a phone can show


def asset(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def element(tag: str, text: object, kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return f"<{opening}>{escape(str(text))}</{tag}>"


def paragraph(text: str, kind: str = "") -> str:
    return element("p", text, kind)


def markup(pieces: Iterable[RenderableType]) -> str:
    return "\n".join(
        _table(piece)
        if isinstance(piece, Table)
        else paragraph(str(piece), _CLASSES.get(str(piece.style), ""))
        for piece in pieces
        if isinstance(piece, Table | Text)
    )


def _table(table: Table) -> str:
    headings = [str(column.header).replace("-\n", "-") for column in table.columns]
    columns = [[str(cell) for cell in column.cells] for column in table.columns]
    width = sum(
        2 + max(map(len, [*heading.split(), *cells]), default=0)
        for heading, cells in zip(headings, columns, strict=True)
    )
    rows = (
        "".join(
            f'<td data-heading="{escape(" ".join(heading.split()))}">{escape(cell)}</td>'
            for heading, cell in zip(headings, row, strict=True)
        )
        for row in zip(*columns, strict=True)
    )
    return (
        f'<div class="table"><table class="{"wide" * (width > _NARROW)}">'
        f"<thead><tr>{''.join(element('th', heading) for heading in headings)}</tr></thead>"
        f"<tbody>{''.join(f'<tr>{row}</tr>' for row in rows)}</tbody></table></div>"
    )
