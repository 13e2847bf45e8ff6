"""Which cells of an .xlsx sheet are formatted as percentages. fastexcel gives no formats."""

import io
import re
import zipfile
from collections import defaultdict
from xml.etree import ElementTree

_BUILT_IN = ("9", "10")  # 0% and 0.00%
_LITERAL = r'"[^"]*"|[\\_*].|\[[^\]]*\]'  # here a % is only shown, and scales nothing


def percent_cells(data: bytes, title: str) -> dict[int, list[int]]:
    """The rows in each column, both counted from 0."""
    found: dict[int, list[int]] = defaultdict(list)
    if not data.startswith(b"PK"):
        return found
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/styles.xml" not in archive.namelist() or not (styles := _styles(archive)):
            return found
        sheet = archive.read(_part(archive, title))
    cell = rb"""<(?:\w+:)?c(?=[^>]*\ss=["'](?:%b)["'])[^>]*\sr=["']([A-Z]+)(\d+)"""
    for letters, row in re.findall(cell % "|".join(styles).encode(), sheet):
        column = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
        found[column - 1].append(int(row) - 1)
    return found


def _styles(archive: zipfile.ZipFile) -> list[str]:
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = dict.fromkeys(_BUILT_IN, "%") | {
        each.get("numFmtId", ""): re.sub(_LITERAL, "", each.get("formatCode", ""))
        for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return [str(at) for at, style in styles if "%" in formats.get(style.get("numFmtId", ""), "")]


def _part(archive: zipfile.ZipFile, title: str) -> str:
    book, links = (
        ElementTree.fromstring(archive.read(name))
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    sheets = {each.get("name"): each for each in book.iterfind("{*}sheets/{*}sheet")}
    link = next(value for key, value in sheets[title].items() if key.endswith("}id"))
    target = {each.get("Id"): each.get("Target", "") for each in links}[link]
    return target[1:] if target.startswith("/") else f"xl/{target}"
