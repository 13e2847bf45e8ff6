"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import os
import secrets
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from debenture.errors import DebentureWarning, refuse

FilePath = str | os.PathLike[str]

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, source: str) -> str:
    """Text with no byte-order mark and with plain spaces and line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _decode_code_page(data, source)
    if "\0" in text:
        raise refuse(source, None, "this is not a text file; save it as plain text in UTF-8")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_code_page(data: bytes, source: str) -> str:
    from charset_normalizer import from_bytes

    guesses = from_bytes(data)
    # A few accents fit many code pages equally well. Then the commonest is the best guess.
    western = (guess for guess in guesses if "cp1252" in guess.could_be_from_charset)
    guess = next(western, guesses.best())
    if guess is None:
        raise refuse(source, None, "this is not text in any known encoding; save it as UTF-8")
    message = (
        f"{source} is not in Unicode, so accented letters in names may be misread. Save it as "
        "UTF-8."
    )
    warnings.warn(message, DebentureWarning, stacklevel=2)
    return str(guess)


def checked_suffix(path: FilePath, known: Collection[str], key: str = "output") -> str:
    """The extension of a file that is about to be written, checked before any work is done."""
    target = Path(path)
    if target.suffix.lower() not in known:
        raise refuse(key, str(path), f"the extension picks the format; use {', '.join(known)}")
    if not target.parent.is_dir():
        raise refuse(key, str(path), f"there is no folder {target.parent}; create it first")
    return target.suffix.lower()


def write_whole(path: FilePath, data: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(data)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is whole."""
    target = Path(path).resolve()
    partial = target.with_name(f".debenture-{secrets.token_hex(6)}.partial")
    try:
        try:
            yield partial
            if target.is_file():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise refuse(
            "output",
            str(path),
            f"cannot be written ({error.strerror or error}); choose another place",
        ) from None
