from pathlib import Path

import polars
import pytest

import debenture
from debenture import InputError
from debenture.examples import example_names, example_text

TEXT = example_text("cao-wei").replace("Cao and Wei's base case", "Société Générale")


def loaded(tmp_path, data):
    path = tmp_path / "firm.toml"
    path.write_bytes(data)
    return debenture.load(path)


@pytest.mark.parametrize("ends", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_and_line_end(tmp_path, encoding, ends):
    assert loaded(tmp_path, TEXT.replace("\n", ends).encode(encoding)) == loaded(
        tmp_path, TEXT.encode()
    )


def test_a_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(debenture.DebentureWarning, match="not in Unicode"):
        assert loaded(tmp_path, TEXT.encode("cp1252")).name == "Société Générale"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"[rates]\nrate = 0,05\n", r"line 2(?s:.*)rate = 0,05(?s:.*)decimal point"),
        (b'{"rates": {"rate": 0.1, "rate": 0.2}}', "given twice"),
        (b'{"rates": {"rate": NaN}}', "rates.rate = nan"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
        (b"a = " + b"[" * 5000, "nested"),
    ],
    ids=range(6),
)
def test_a_damaged_file_is_explained(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, data)


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("name", example_names())
def test_a_saved_firm_loads_the_same(tmp_path, name, suffix):
    path = tmp_path / f"firm{suffix}"
    debenture.save(debenture.example(name), path)
    assert debenture.load(path) == debenture.example(name)
    assert "format" in path.read_text()


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        (".csv", polars.read_csv),
        (".tsv", lambda path: polars.read_csv(path, separator="\t")),
        (".parquet", polars.read_parquet),
        (".xlsx", polars.read_excel),
    ],
)
def test_results_are_written_as_tables(tmp_path, suffix, read):
    path = tmp_path / f"claims{suffix}"
    result = debenture.price("merton", set={"debt.junior.name": "=1+1"}, output=path)
    table = read(path)
    guard = {"=1+1": "'=1+1"} if suffix in (".csv", ".tsv") else {}
    assert table["claim"].to_list() == [guard.get(name, name) for name in result.claims]
    assert table["value"].to_list() == pytest.approx(
        [c.value for c in result.claims.values()], rel=1e-15
    )


def test_a_result_never_replaces_its_own_firm_file(tmp_path):
    debenture.save(debenture.example("merton"), tmp_path / "firm.json")
    with pytest.raises(InputError, match="the firm file itself"):
        debenture.price(tmp_path / "firm.json", output=tmp_path / "firm.json")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "result.json"
    path.write_text("old")

    def full_disk(self, data):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(InputError, match="No space left"):
        debenture.price("merton", output=path)
    assert [(entry, entry.read_text()) for entry in tmp_path.iterdir()] == [(path, "old")]
