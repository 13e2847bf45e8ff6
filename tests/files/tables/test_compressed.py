import gzip
import io
import sys
from types import SimpleNamespace

import polars as pl
import pytest

import debenture
from debenture.errors import InputError
from debenture.files.tables import sources, streams
from debenture.files.tables.options import TableOptions
from debenture.files.tables.table import Table

TEXT = ("firm\tequity\n" + "".join(f"f{at}\t{at + 0.5}\n" for at in range(3000))).encode()
PACKED = gzip.compress(TEXT)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(streams, "_BLOCK_BYTES", 8000)


def streamed(path):
    stream = streams.open_stream(path, TableOptions())
    return stream.rows, [block.frame for block in stream.blocks(None)]


def test_a_compressed_table_is_read_from_a_file_or_a_pipe(saved, monkeypatch):
    plain = Table(saved(TEXT)).frame
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(PACKED)))
    assert Table("-").frame.equals(plain)
    assert Table(saved(gzip.compress(TEXT[:999]) + gzip.compress(TEXT[999:]))).frame.equals(plain)


def test_a_large_one_is_streamed(saved, small_blocks):
    rows, frames = streamed(saved(gzip.compress(TEXT[:-1])))
    assert (rows, len(frames) > 3) == (3000, True)
    assert pl.concat(frames).equals(Table(saved(TEXT)).frame)


@pytest.mark.parametrize("read", [Table, streamed])
@pytest.mark.parametrize(
    "data", [PACKED[:2], PACKED[:-900], PACKED[:-8] + bytes(8), PACKED[:40] + PACKED[90:]]
)
def test_a_damaged_one_is_refused(saved, small_blocks, read, data):
    with pytest.raises(InputError, match="damaged or incomplete gzip"):
        read(saved(data))


@pytest.mark.parametrize("read", [Table, streamed])
def test_one_that_unpacks_to_too_much_is_refused(saved, small_blocks, monkeypatch, read):
    for module in (sources, streams):
        monkeypatch.setattr(module, "MOST_BYTES", 20_000)
    with pytest.raises(InputError, match=r"over [\d,]+ bytes"):
        read(saved(gzip.compress(b"firm,equity\n" + b"a,1\n" * 20_000)))


def test_a_folders_compressed_tables_are_screened(tmp_path):
    text = b"equity,debt,equity_volatility\n50,40,0.35\n"
    (tmp_path / "acme.csv.gz").write_bytes(gzip.compress(text))
    assert debenture.screen(tmp_path, rate=0.03)["status"].to_list() == ["ok"]
    (tmp_path / "acme.csv").write_bytes(text)
    assert debenture.screen(tmp_path, rate=0.03).height == 1
