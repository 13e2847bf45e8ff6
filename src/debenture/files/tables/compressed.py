"""Files that gzip has compressed, which are known by their first bytes."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from debenture.errors import refuse


@contextmanager
def unpacked(file: BinaryIO, name: str) -> Iterator[BinaryIO]:
    """What is inside a compressed file, or else the file itself."""
    is_packed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    if not is_packed:
        yield file
        return
    try:
        with gzip.GzipFile(fileobj=file, mode="rb") as inside:
            yield cast("BinaryIO", inside)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        remedy = "is a damaged or incomplete gzip file; copy or compress it again"
        raise refuse(name, None, remedy) from None


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    with path.open("rb") as file, unpacked(file, str(path)) as inside:
        yield inside


def uncompressed_name(path: Path) -> Path:
    """prices.csv for prices.csv.gz."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
