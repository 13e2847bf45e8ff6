"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import errno
import hashlib
import os
import re
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from debenture.errors import DebentureWarning, refuse

FilePath = str | os.PathLike[str]

_CHINESE_HEADINGS = ("日期", "代码", "收盘", "市值", "负债", "Stkcd", "ts_code", "WINDCODE")
# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_LOCK, _PARTIAL = ".debenture-lock", ".debenture-partial"
_PATIENCE = 1.0  # seconds, for a writer that is just finishing
_LONGEST_NAME = 200  # bytes, which leaves room for those endings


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


def is_gbk(data: bytes) -> bool:
    """Whether it starts with the headings of a Chinese vendor, and is not in UTF-8."""
    start = data[:4096]
    has_words = any(word.encode("gbk") in start for word in _CHINESE_HEADINGS)
    return has_words and "\ufffd" in start.decode(errors="replace")[:-1]


def _decode_code_page(data: bytes, source: str) -> str:
    from charset_normalizer import from_bytes

    if is_gbk(data):
        with suppress(UnicodeDecodeError):
            return data.decode("gb18030")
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


def refuse_overwriting(
    path: FilePath | None, what: str, *others: object, key: str = "output"
) -> None:
    """Those of the `others` that are paths are `what` this one must not replace."""
    files = (os.path.expanduser(each) for each in others if isinstance(each, str | os.PathLike))  # noqa: PTH111
    if path is not None and os.path.realpath(path) in map(os.path.realpath, files):
        raise refuse(key, str(path), f"is {what}; write the result elsewhere")


def write_whole(path: FilePath, data: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(data)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is whole."""
    target = Path(path).resolve()
    partial = hidden_beside(target, _PARTIAL)
    with claimed(path), refusing_failed_writes(path):
        try:
            yield partial
            if target.is_file():
                partial.chmod(target.stat().st_mode)
            _patiently(lambda: partial.replace(target), path)
        finally:
            with suppress(OSError):
                partial.chmod(0o600)  # Windows deletes no read-only file
            partial.unlink(missing_ok=True)


def _patiently(attempt: Callable[[], object], path: FilePath) -> None:
    """Windows denies access to a file that is open: briefly, if a virus scanner has it."""
    latest = time.monotonic() + _PATIENCE
    while True:
        try:
            attempt()
            return
        except PermissionError:
            if not os.access(path, os.W_OK):
                raise
            if time.monotonic() > latest:
                remedy = "is open in another program, such as Excel; close it, or write elsewhere"
                raise refuse("output", str(path), remedy) from None
            time.sleep(0.1)


@contextmanager
def claimed(path: FilePath | None) -> Iterator[None]:
    """Keep other runs from writing `path`, and clear away what killed ones left in its folder."""
    if path is None:
        yield
        return
    from filelock import Timeout

    lock = hidden_beside(Path(path).resolve(), _LOCK)
    with ExitStack() as stack:
        with refusing_failed_writes(path):
            if Path(path).is_file() and os.access(path, os.W_OK):
                _patiently(lambda: Path(path).open("r+b").close(), path)
            left = [each for each in lock.parent.glob(f".*{_LOCK}") if each != lock]
            try:
                stack.enter_context(_holding(lock, _PATIENCE))
            except Timeout:
                remedy = "another run is writing it; wait for that one, stop it, or write elsewhere"
                raise refuse("output", str(path), remedy) from None
            except OSError as error:
                if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):  # a drive with no locks
                    raise
        for other in left:
            with suppress(OSError), _holding(other, 0.0):
                pass
        yield


@contextmanager
def _holding(path: Path, patience: float) -> Iterator[None]:
    """The system frees the lock of a run that dies. A thread may take its own lock again."""
    from filelock import FileLock

    lock = FileLock(path, is_singleton=True)
    with lock.acquire(timeout=patience):
        if lock.lock_counter > 1:
            yield
            return
        try:
            path.with_suffix(_PARTIAL).unlink(missing_ok=True)
            yield
        finally:
            # Deleted while it is held, so that it is no one else's. Windows refuses, and there
            # filelock deletes it afterwards.
            with suppress(OSError):
                path.unlink()


def hidden_beside(path: Path, ending: str) -> Path:
    name = os.fsencode(path.name)
    stem = path.name if len(name) <= _LONGEST_NAME else hashlib.sha256(name).hexdigest()
    return path.with_name(f".{stem}{ending}")


@contextmanager
def refusing_failed_writes(path: FilePath) -> Iterator[None]:
    try:
        with numbered_errors():
            yield
    except OSError as error:
        remedy = f"cannot be written ({error.strerror or error}); choose another place"
        raise refuse("output", str(path), remedy) from None


@contextmanager
def numbered_errors() -> Iterator[None]:
    """polars gives the system's error as text alone, and not always in an `OSError`."""
    try:
        yield
    except Exception as error:
        found = re.search(r"([^:]*) \(os error (\d+)\)", str(error))
        if found is None:
            raise
        number = int(found[2])
        raise OSError(number, found[1].strip(), None, number) from None  # Windows reads the last
