"""What can be imitated of Windows: its paths, code pages, file locks and missing functions."""

import codecs
import datetime
import errno
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import polars as pl
import pytest
from packaging.requirements import Requirement

import debenture
from debenture import InputError
from debenture.cli import main

FIRM = """name = "Łódź 株式会社"
[rates]
model = "curve"
curve = {path}
[assets]
value = 100
volatility = 0.3
[[debt]]
face = 50
maturity = 4
"""
# The libraries load first, since their Linux builds need what is then taken away.
WITHOUT_POSIX = """
import os, signal, sys
import cyclopts, filelock, numba, platformdirs, polars, rich.console, scipy.optimize, scipy.stats
for name in "fork getuid geteuid getgid killpg nice sched_getaffinity sysconf uname".split():
    vars(os).pop(name, None)
for name in "SIGHUP SIGKILL SIGPIPE SIGALRM pthread_kill pthread_sigmask siginterrupt".split():
    vars(signal).pop(name, None)
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "termios"]))
from debenture.cli import main
sys.exit(main())
"""
FIRMS = {"equity": [50.0], "equity_volatility": [0.4], "debt": [70.0], "rate": [0.035]}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_curve(path, folder="new/tables"):
    Path(folder).mkdir(parents=True)
    Path(folder, "rates.csv").write_bytes(b"tenor,zero rate (%)\r\n1,3.5\r\n10,3.5\r\n")
    Path("firm.toml").write_text(FIRM.format(path=path), encoding="utf-8")


@pytest.mark.parametrize(
    ("path", "folder"),
    [
        (r'"new\tables\rates.csv"', "new/tables"),
        (r'".\new\tables\rates.csv"', "new/tables"),
        (r'''"Users\O'Neil\rates.csv"''', "Users/O'Neil"),
        (r'"new\\tables\\rates.csv"', "new/tables"),
        (r'"caf\u00e9\\users\\rates.csv"', "café/users"),
        (r"'new\tables\rates.csv'", "new/tables"),
    ],
)
def test_a_path_may_have_backslashes(path, folder):
    with_curve(path, folder)
    assert debenture.load("firm.toml").rates.curve.zero_rates == (0.035, 0.035)


def test_a_stray_backslash_elsewhere_gets_its_remedy():
    Path("firm.toml").write_bytes(rb'name = "A\S"')
    with pytest.raises(InputError, match="write each backslash twice"):
        debenture.load("firm.toml")


def run_as_on_windows(line):
    narrow = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0", "PYTHONTZPATH": ""}
    strict = ["-X", "warn_default_encoding", "-W", "always::EncodingWarning"]
    command = [sys.executable, *strict, "-c", WITHOUT_POSIX, *line.split()]
    run = subprocess.run(command, env=os.environ | narrow, capture_output=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert str(Path(debenture.__file__).parent).encode() not in run.stderr
    return run.stdout.decode("utf-8")


@pytest.mark.slow
def test_a_pipe_gets_utf_8_with_nothing_that_only_posix_has():
    with_curve(r'"new\tables\rates.csv"')
    assert "Łódź 株式会社" in run_as_on_windows("price firm.toml --output result.json")
    assert json.loads(Path("result.json").read_bytes())["name"] == "Łódź 株式会社"


@pytest.mark.slow
def test_time_zones_need_none_of_the_systems():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    needs = {each.name: each for each in map(Requirement, project["project"]["dependencies"])}
    assert needs["tzdata"].marker.evaluate({"sys_platform": "win32"})
    pytest.importorskip("tzdata")
    late = pl.Series([datetime.datetime(2025, 3, 4, 23)]).dt.replace_time_zone("America/Chicago")
    pl.DataFrame(FIRMS | {"date": late}).write_parquet("firms.parquet")
    run_as_on_windows("screen firms.parquet --output rows.xlsx")
    assert str(pl.read_excel("rows.xlsx")["date"][0]).startswith("2025-03-04")


@pytest.mark.parametrize(
    ("heading", "name", "is_marked"),
    [("firm", "Nestlé", True), ("Société", "A", True), ("ID", "A", True), ("firm", "A", False)],
)
def test_csv_has_a_byte_order_mark_only_where_excel_needs_one(heading, name, is_marked):
    pl.DataFrame({heading: [name]} | FIRMS).write_csv("firms.csv")
    assert main(["screen", "firms.csv", "--output", "rows.csv"]) == 0
    written = Path("rows.csv").read_bytes()
    assert written.startswith(codecs.BOM_UTF8) == is_marked
    assert written.decode("utf-8-sig").splitlines()[1].startswith(f"{name},")
    assert main(["screen", "rows.csv", "--output", "again.parquet"]) == 0
    assert pl.read_parquet("again.parquet")[heading].to_list() == [name]


def deny(monkeypatch, method, times):
    """As Windows does while another program has the file open."""
    usual, left = getattr(Path, method), [None] * times

    def denied(path, *arguments, **keywords):
        target = arguments[0] if method == "replace" else path
        if Path(target).name == "result.csv" and left:
            left.pop()
            raise PermissionError(errno.EACCES, "Access is denied")
        return usual(path, *arguments, **keywords)

    monkeypatch.setattr(Path, method, denied)


@pytest.mark.parametrize("method", ["open", "replace"])
def test_an_output_that_is_open_in_excel_is_named_and_kept(method, monkeypatch, capsys):
    Path("result.csv").write_bytes(b"old")
    with monkeypatch.context() as patch:
        deny(patch, method, 1000)
        assert main(["price", "merton", "--output", "result.csv"]) == 2
    assert "such as Excel; close it" in capsys.readouterr().err
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [("result.csv", b"old")]


def test_a_virus_scanner_is_waited_for(monkeypatch):
    Path("result.csv").write_bytes(b"old")
    deny(monkeypatch, "replace", 2)
    assert main(["price", "merton", "--output", "result.csv"]) == 0
    assert "value" in pl.read_csv("result.csv").columns
