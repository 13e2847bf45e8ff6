"""The command on files: reading without loss, and writing for spreadsheets."""

import contextlib
import io
import json
import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.equity_panel import DATA
from debenture import screen
from debenture.cli import main
from debenture.files import table_files
from debenture.files.tables import streams

TABLE = """firm,id,equity,equity_volatility,debt,rate,exposure,sector
=1+1,001234,50,0.4,100,-0.002,10,banks
007,000001,"1,500.5",0.5,2000,0.03,20,@mines

slipped,5,1,500,0.5,2000,0.03,20,mines
short,6,50
"two
lines",000007,60,0.4,100,0.03,30,banks
"""
NAMES = ["=1+1", "007", "slipped", "short", "two\nlines"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "firms.csv").write_text(TABLE)


@pytest.mark.filterwarnings("ignore:Some lines")
@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
def test_every_format_keeps_names_zeros_and_rows(suffix, tmp_path):
    assert main(["screen", "firms.csv", "--output", f"out.{suffix}"]) == 1
    assert {path.name for path in tmp_path.iterdir()} == {"firms.csv", f"out.{suffix}"}
    rows = screen(f"out.{suffix}")
    assert rows["firm"].to_list() == NAMES and rows["id"][0] == "001234"
    assert rows["status_input"].to_list() == ["ok", "ok", "refused", "refused", "ok"]
    assert "more cells" in rows["message_input"][2]
    assert rows["cds_bp_input"][1] == pytest.approx(rows["cds_bp"][1], rel=1e-14)
    if suffix == "xlsx":
        with zipfile.ZipFile("out.xlsx") as book:
            assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
    if suffix == "csv":
        text = (tmp_path / "out.csv").read_text()
        assert "\n'=1+1,001234,50,0.4,100,-0.002," in text and ",'@mines," in text


def test_rows_are_piped_and_totals_are_written(capfd):
    arguments = ["screen", "firms.csv", "--by", "sector", "--scenario", "fall:equity=-30%"]
    assert main([*arguments, "--totals", "totals.csv"]) == 1
    printed = capfd.readouterr()
    rows, totals = pl.read_csv(io.StringIO(printed.out)), pl.read_csv("totals.csv")
    assert totals["expected_loss_fall"][-1] == pytest.approx(rows["expected_loss_fall"].sum())
    assert "3 ok, 2 refused" in printed.err and "banks" in printed.err
    assert main([*arguments, "--json"]) == 1
    whole = json.loads(capfd.readouterr().out)
    assert [row["firm"] for row in whole["rows"]] == NAMES
    assert whole["totals"][-1]["expected_loss"] == totals["expected_loss"][-1]


@pytest.mark.filterwarnings("ignore:Some lines")
@pytest.mark.parametrize("style", ["plain", "european"])
def test_a_streamed_file_gives_the_rows_of_one_read_whole(style, tmp_path, monkeypatch):
    header, odd = TABLE.split("\n", 1)
    clean = "".join(f"f{n},{n:05},{50 + n}.5,0.4,100,0.03,1,x\n" for n in range(150))
    text = f'Nightly run\n\n{header}\n{clean}{odd}{clean}5" disk,1,5,0.4,9,0.03,1,x\n{clean}'
    if style == "european":
        text = text.translate(str.maketrans(",.", ";,")).replace("\n", "\r\n")
    (tmp_path / "firms.csv").write_bytes(text.strip().encode())
    whole = screen("firms.csv")
    monkeypatch.setattr(streams, "_BLOCK_BYTES", 700)
    monkeypatch.setattr(streams, "read_cells", None)
    assert_frame_equal(screen("firms.csv"), whole, check_exact=True)
    assert whole.height == 456 and (whole["status"] == "ok").sum() >= 453


@pytest.mark.parametrize(("equity", "status"), [(110, "refused"), (500, "ok")])
def test_a_row_of_totals_is_told_from_a_firm_of_that_name(equity, status, tmp_path):
    rows = [
        "firm,equity,vol,debt,rate",
        "A,50,.4,9,.03",
        "B,60,.4,9,.03",
        f"Total,{equity},.8,18,.06",
    ]
    (tmp_path / "firms.csv").write_text("\n".join(rows))
    assert screen("firms.csv")["status"].to_list() == ["ok", "ok", status]


def test_too_many_rows_for_a_sheet_are_refused_before_any_work(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(table_files, "EXCEL_ROWS", 4)
    monkeypatch.setattr("debenture.portfolio.screen.screening.Screening.run", None)
    assert main(["screen", "firms.csv", "--output", "out.xlsx"]) == 2
    assert "a sheet holds 4 rows" in capsys.readouterr().err
    assert main(["screen", "firms.csv", "--output", "firms.csv"]) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["firms.csv"]


def test_standard_output_may_take_only_text():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["screen", "firms.csv", "--tolerance", "1bp"]) == 1
    assert pl.read_csv(printed.getvalue().encode())["firm"][1:].to_list() == NAMES[1:]


def test_small_losses_and_remarks_are_shown(tmp_path, capfd):
    (tmp_path / "a.csv").write_text("equity,vol,debt,rate,exposure\n50,.4,100,.03,5\n5,.4,0,0,5\n")
    assert main(["screen", "a.csv", "--output", "out.parquet"]) == 0
    rows, printed = pl.read_parquet("out.parquet"), capfd.readouterr()
    assert f"{rows['expected_loss'][0]:.3g}" in printed.out and "1 ok: with a remark" in printed.err
    assert rows["vol"].to_list() == [0.4, 0.4]


@pytest.mark.parametrize(("second", "exposures"), [("A", [5, 5]), ("B", [10])])
def test_a_firms_dates_are_not_added_up_across_files(second, exposures, tmp_path):
    for day, firm in ((1, "A"), (2, second)):
        row = f"2024-03-0{day},{firm},50,0.4,100,0.03,5"
        (tmp_path / f"{day}.csv").write_text(f"date,firm,equity,vol,debt,rate,exposure\n{row}\n")
    assert main(["screen", "1.csv", "2.csv", "--output", "out.csv", "--totals", "sums.csv"]) == 0
    assert pl.read_csv("sums.csv")["exposure"].to_list() == exposures


def test_files_with_different_columns_are_joined(tmp_path):
    (tmp_path / "a.csv").write_text("Ticker,equity,vol,debt,rate,note\nA,50,0.4,100,0.03,x\n")
    row = {"equity": [50], "equity_volatility": 0.4, "debt": 100, "rate": 0.03}
    pl.DataFrame(row).write_parquet("B.parquet")
    rows = screen(["a.csv", "B.parquet"])
    assert rows["firm", "note"].rows() == [("A", "x"), ("B", None)]
    assert rows["cds_bp"][0] == rows["cds_bp"][1]


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the market data")
def test_a_real_panel_goes_through_with_its_refusals_explained():
    arguments = ["screen", str(DATA / "corporates"), "--method", "snapshot", "--threads", "1"]
    assert main([*arguments, "--output", "out.parquet"]) == 1
    rows = pl.read_parquet("out.parquet")
    reasons = rows.filter(status="refused")["message"].str.extract(r"^(\w+):").value_counts()
    assert rows.height == 7 * 757 and dict(reasons.rows()) == {"window": 7 * 9, "rate": 7 * 6}


@pytest.mark.parametrize("first", ["Acme,#N/A,#N/A,#N/A,#N/A,USD", "BP,,,,,", "R,,,,,", ",,,,,EUR"])
def test_a_first_row_with_no_figures_is_no_part_of_the_header(first, tmp_path):
    lines = ["firm,equity,vol,debt,rate,currency", first, "A,50,0.4,100,0.03,USD"]
    (tmp_path / "first.csv").write_text("\n".join(lines))
    assert screen("first.csv")["status"].to_list() == ["refused", "ok"]


def test_a_row_of_units_is_part_of_the_header(tmp_path):
    lines = ["firm,equity,vol,debt,rate", "unit,USD bn,%,USD m,%", "A,0.05,40,100,3"]
    (tmp_path / "units.csv").write_text("\n".join(lines))
    plain = screen({"equity": [50], "vol": 0.4, "debt": 100, "rate": 0.03})
    assert screen("units.csv")["cds_bp"].to_list() == pytest.approx(plain["cds_bp"].tolist())


def test_a_total_above_a_note_is_no_firm(tmp_path):
    rows = (f"{name},{size},0.4,100,0.03" for name, size in (("A", 20), ("B", 30), ("Total", 50)))
    (tmp_path / "sum.csv").write_text("\n".join(["firm,equity,vol,debt,rate", *rows, "Source: x"]))
    assert screen("sum.csv")["status"].to_list() == ["ok", "ok", "refused", "refused"]


def test_python_logs_how_the_table_was_read(caplog):
    firms = {"equity (millions)": [50], "equity_volatility": [0.4], "debt (billions)": [0.1]}
    with caplog.at_level("INFO", "debenture"):
        screen(firms, rate=0.03)
    note = "Read as: debt (billions) in billions; results in millions."
    assert ("debenture", 20, note) in caplog.record_tuples
