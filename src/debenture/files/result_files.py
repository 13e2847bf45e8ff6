"""Results as JSON, or as a table in CSV, TSV, Excel or Parquet."""

from typing import Any

from debenture.analysis.results import Result, Row
from debenture.files.disk import FilePath, checked_suffix, write_whole

RESULT_SUFFIXES = (".json", ".csv", ".tsv", ".xlsx", ".parquet")


def result_json(result: Result) -> str:
    return result._json() + "\n"


def write_result(result: Result, path: FilePath) -> None:
    if checked_suffix(path, RESULT_SUFFIXES) == ".json":
        write_whole(path, result_json(result).encode())
    else:
        from debenture.files.table_files import write_table

        write_table(frame_of(result.rows()).lazy(), path)


def frame_of(rows: list[Row]) -> Any:
    import polars

    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return polars.DataFrame({name: _column([row.get(name) for row in rows]) for name in names})


def _column(values: list[Any]) -> list[Any]:
    """Numbers, unless a sweep has mixed in words such as "continuous"."""
    numeric = all(value is None or type(value) in (int, float) for value in values)
    return [None if value is None else float(value) if numeric else str(value) for value in values]
