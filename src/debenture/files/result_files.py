"""Results as JSON, or as a table in CSV, TSV, Excel or Parquet."""

import io
import json
from typing import Any

from debenture.analysis.results import Result, Row
from debenture.files.disk import FilePath, checked_suffix, write_whole

RESULT_SUFFIXES = (".json", ".csv", ".tsv", ".xlsx", ".parquet")


def result_json(result: Result) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False, default=str) + "\n"


def write_result(result: Result, path: FilePath) -> None:
    suffix = checked_suffix(path, RESULT_SUFFIXES)
    write_whole(
        path, result_json(result).encode() if suffix == ".json" else _table(result.rows(), suffix)
    )


def _table(rows: list[Row], suffix: str) -> bytes:
    import polars

    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    frame = polars.DataFrame({name: _column([row.get(name) for row in rows]) for name in names})
    buffer = io.BytesIO()
    if suffix == ".parquet":
        frame.write_parquet(buffer)
    elif suffix == ".xlsx":
        frame.write_excel(buffer, autofit=True, dtype_formats={polars.Float64: "General"})
    else:
        frame.write_csv(buffer, separator="\t" if suffix == ".tsv" else ",")
    return buffer.getvalue()


def _column(values: list[Any]) -> list[Any]:
    """Numbers, unless a sweep has mixed in words such as "continuous"."""
    numeric = all(value is None or type(value) in (int, float) for value in values)
    return [None if value is None else float(value) if numeric else str(value) for value in values]
