"""Finished chunks, kept on disk so that a run that was stopped can go on."""

import json
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from debenture.errors import refuse
from debenture.files.disk import hidden_beside, refusing_failed_writes

_RECORD = "run.json"


class Parts:
    """Each is known by its first row. With no folder they stay in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._frames: dict[int, pl.DataFrame] = {}
        self._saved = {int(path.stem) for path in folder.glob("[0-9]*.arrow")} if folder else set()

    @classmethod
    def beside(cls, output: Path, record: Mapping[str, str], restart: bool) -> "Parts":
        """For an output that is `claimed`. Parts of a run with another `record` are refused."""
        folder = hidden_beside(output, ".debenture-run")
        if not restart and cls(folder)._saved:
            try:
                before = json.loads((folder / _RECORD).read_bytes())
            except (OSError, ValueError):
                before = {}
            if changed := [key for key in record if before.get(key) != record[key]]:
                remedy = (
                    f"an unfinished run is saved for it, and the {' and '.join(changed)} changed "
                    "since; go back to what it had, or give --restart to discard it"
                )
                raise refuse("output", str(output), remedy)
            return cls(folder)
        shutil.rmtree(folder, ignore_errors=True)
        with refusing_failed_writes(output):
            folder.mkdir()
            (folder / _RECORD).write_bytes(json.dumps(record).encode())
        return cls(folder)

    def __len__(self) -> int:
        return len(self._saved)

    def has(self, start: int) -> bool:
        """A part that a power cut left short is done again."""
        if start not in self._saved:
            return False
        try:
            pl.read_ipc_schema(self._path(start))
        except (OSError, pl.exceptions.PolarsError):
            return False
        return True

    def add(self, start: int, frame: pl.DataFrame) -> None:
        if self._folder is None:
            self._frames[start] = frame
        else:
            partial = self._folder / "partial"
            with refusing_failed_writes(self._folder):
                frame.write_ipc(partial, compression="lz4")
                partial.replace(self._path(start))
        self._saved.add(start)

    def frames(self, columns: list[str]) -> Iterator[pl.DataFrame]:
        for start in sorted(self._saved):
            if self._folder is None:
                yield self._frames[start][columns]
            else:
                yield pl.read_ipc(self._path(start).read_bytes(), columns=columns)[columns]

    def table(self) -> pl.LazyFrame:
        starts = sorted(self._saved)
        if self._folder is None:
            return pl.concat(self._frames[start] for start in starts).lazy()
        return pl.scan_ipc([self._path(start).absolute() for start in starts], glob=False)

    def discard(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, start: int) -> Path:
        return (self._folder or Path()) / f"{start:012}.arrow"
