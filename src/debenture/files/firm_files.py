"""Firm files, in TOML or in JSON of the same shape."""

import difflib
import json
import re
import tomllib
from pathlib import Path
from typing import Any, BinaryIO

import tomli_w

from debenture.errors import InputError, refuse
from debenture.examples import example_names, example_text
from debenture.files.disk import FilePath, checked_suffix, decode, write_whole
from debenture.files.linked_files import with_files_read, with_paths_from
from debenture.model.edits import as_typed
from debenture.model.firm import Firm

FIRM_SUFFIXES = (".toml", ".json")
_MOST_BYTES = 10_000_000
_DEEPEST = 20
# Python's TOML parser takes a time that grows as the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"""(?m)^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){{{_DEEPEST}}}"""
)
_PATH = re.compile(r"""(\b(?:curve|history)"?[ \t]*+[=:][ \t]*+)("[^"\n]*+"|'[^'\n]*+')""")
_ESCAPED = re.compile(r'"(?:[^\\]|\\[\\/]|\\u[\da-fA-F]{4}|\\U[\da-fA-F]{8})*"')


def load(path: FilePath) -> Firm:
    """Read a firm file in TOML or JSON, in any Unicode encoding and with any line ends."""
    return with_files_read(_open(path))


def _open(path: FilePath) -> Firm:
    try:
        with Path(path).open("rb") as file:
            firm = read_firm(file, str(path))
    except OSError as error:
        raise refuse(
            str(path), None, f"cannot be read ({error.strerror}); check the path"
        ) from None
    return with_paths_from(Path(path).parent, firm)


def save(firm: Firm, path: FilePath) -> None:
    """Write a firm file. The extension, .toml or .json, picks the format."""
    as_json = checked_suffix(path, FIRM_SUFFIXES) == ".json"
    write_whole(path, firm_text(firm, as_json=as_json).encode())


def example(name: str) -> Firm:
    """One of the example firms, such as "cao-wei" or "lehman-2008"."""
    return _parse(example_text(name), name)


def find_firm(source: Firm | FilePath) -> Firm:
    """A firm as it is, a firm file, or failing that the example of this name.

    The files that it names are not read yet, since the firm's date may still be set.
    """
    if isinstance(source, Firm):
        return source
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise refuse(
            "firm", source, "must be a Firm, the path of a firm file, or an example's name"
        )
    names = example_names()
    if source in names and not Path(source).is_file():
        return example(str(source))
    try:
        return _open(source)
    except InputError as error:
        if not isinstance(error.__context__, FileNotFoundError):
            raise
    nearest = difflib.get_close_matches(str(source), names, n=1)
    hint = f'did you mean "{nearest[0]}"?' if nearest else f"the examples are {', '.join(names)}"
    raise refuse("firm", str(source), f"there is no such file or example; {hint}")


def read_firm(stream: BinaryIO, source: str) -> Firm:
    data = stream.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        remedy = f"is over {_MOST_BYTES:,} bytes, too large for a firm file; check the path"
        raise refuse(source, None, remedy)
    return _parse(decode(data, source), source)


def firm_text(firm: Firm, *, as_json: bool) -> str:
    tables = as_typed(with_files_read(firm))
    if as_json:
        return json.dumps(tables, indent=2, ensure_ascii=False) + "\n"
    return tomli_w.dumps(tables)


def _parse(text: str, source: str) -> Firm:
    if not text.strip():
        raise refuse(
            source, None, "is empty; `debenture example merton` prints a firm file to start from"
        )
    too_deep = refuse(source, None, f"is nested over {_DEEPEST} levels deep; check the path")
    if _LONG_KEY.search(text):
        raise too_deep
    text = _PATH.sub(lambda found: found[1] + _with_slashes(found[2]), text)
    try:
        is_json = text.lstrip().startswith("{")
        tables = (
            json.loads(text, object_pairs_hook=_each_key_once) if is_json else tomllib.loads(text)
        )
    except InputError:
        raise
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _syntax_error(error, text, source) from None
    if _is_deeper(tables, _DEEPEST):
        raise too_deep
    is_fit = "observations" in tables and isinstance(tables.get("firm"), dict)
    return Firm(**(tables["firm"] if is_fit else tables))


def _with_slashes(quoted: str) -> str:
    """A Windows path, as pasted or with its backslashes doubled, in the form all systems take."""
    return quoted.replace("\\\\" if _ESCAPED.fullmatch(quoted) else "\\", "/")


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_deeper(each, levels - 1) for each in inner)


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise refuse(key, value, "is given twice in one table; keep one")
        table[key] = value
    return table


def _syntax_error(error: ValueError, text: str, source: str) -> InputError:
    lines = text.rstrip().split("\n")
    found = re.search(r"line (\d+)", str(error))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:120]
    if "\\" in line:
        hint = "write each backslash twice"
    elif not line.isascii():
        hint = "use plain quotes and signs, and save the file as UTF-8"
    elif re.search(r"\d[, ]\d|[=:]\s*-?\.\d", line):
        hint = "write numbers like 0.05 and 13756, with a decimal point and no thousands mark"
    elif re.search(r"=\s*([A-Za-z]|[^\"#]*(%|bp))", line):
        hint = 'put words and percentages in quotes, as "covenant" or "6%"'
    else:
        hint = "mend or remove this line"
    return refuse(f"{source}, line {number}", None, f"{error} in `{line}`; {hint}")
