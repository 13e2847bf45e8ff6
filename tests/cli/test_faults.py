"""Signals, closed pipes, full disks and hostile names: each ends in one line, with nothing lost."""

import csv
import errno
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import filelock
import pytest

import debenture
from debenture.cli import main
from debenture.examples import example_text
from debenture.files.disk import write_whole

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, limits or devices")
HEADINGS = "firm,sector,equity,equity_volatility,debt,rate,exposure\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("firms.csv").write_text(HEADINGS + "A,steel,1000,0.45,2000,0.04,10\n" * 5000)


def files():
    return {path.name for path in Path().iterdir()} - {"firms.csv"}


@contextmanager
def started(line, before="", **options):
    """The command in a process group of its own, as a terminal would start it."""
    script = (
        "import signal, sys, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"{before}\nfrom debenture.cli import main; sys.exit(main())"
    )
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    command = [sys.executable, "-c", script, *line.split()]
    with subprocess.Popen(command, start_new_session=True, **options) as run:
        try:
            yield run
        finally:
            run.kill()


def ending(run):
    said = run.stderr.read().splitlines()
    return run.wait(), [line for line in said if not line.startswith(("Compiling", "Pricing"))]


def interrupted(run, pause=0.0):
    """Ctrl-C, once the command has printed a line. Gives the seconds that it took to end."""
    assert run.stdout.readline()
    time.sleep(pause)
    began = time.monotonic()
    os.killpg(run.pid, signal.SIGINT)
    status, said = ending(run)
    assert status in (130, -signal.SIGINT)  # a shell shows both as 130
    assert [line.split()[0] for line in said] == ["Stopped."]
    return time.monotonic() - began


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("module", "fate"), [("cyclopts", "raise"), ("numpy", "raise ImportError"), ("numpy", "pass")]
)
def test_ctrl_c_at_start_up_whatever_an_import_makes_of_it(module, fate):
    before = f"""
class Slow:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try: print(flush=True); time.sleep(60)
            except KeyboardInterrupt: {fate}
sys.meta_path.insert(0, Slow())"""
    with started("price merton", before) as run:
        assert interrupted(run) < 10


@pytest.mark.slow
@posix
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_is_heard_inside_a_grid(threads):
    before = """
from debenture.cli import stopping; stopping._TIME_TO_TIDY = 600
from debenture.engines.finite_difference import densities
march = densities.march
def endless(motion, barrier, step, reading, start, stop):
    march(motion, barrier, step, reading, start, stop)
    if start.size > 5000:
        print(flush=True)
        march(motion, barrier, step, reading.repeat(200_000 // len(reading)), start, stop)
    return march(motion, barrier, step, reading, start, stop)
densities.march, densities._WORTH_A_THREAD = endless, 0"""
    line = "price longstaff-schwartz --engine finite-difference --set default.grace_period=0.5"
    with started(f"{line} --threads {threads} --output out.json", before) as run:
        assert interrupted(run, pause=0.3) < 3
    assert files() == set()


@pytest.mark.slow
@posix
@pytest.mark.parametrize("workers", ["", "--cluster local"])
def test_ctrl_c_is_not_echoed_by_the_workers(workers):
    before = """
from debenture.portfolio.parts import Parts
Parts.add = lambda *_: print(flush=True)"""
    line = f"screen firms.csv --model black-cox --engine monte-carlo --threads 2 {workers}"
    with started(line, before) as run:
        interrupted(run)


@pytest.mark.slow
@posix
def test_ctrl_c_ends_a_wait_for_standard_input():
    before = """
from debenture.files.tables import sources
whole = sources._whole
def announced(*given):
    print(flush=True)
    return whole(*given)
sources._whole = announced"""
    with started("screen -", before, stdin=subprocess.PIPE) as run:
        assert interrupted(run, pause=0.3) < 10


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    "line", ["screen firms.csv", "screen firms.csv --output out.csv", "price merton", "schema"]
)
def test_a_reader_that_leaves_ends_the_command_quietly(line):
    with started(line) as run:
        run.stdout.close()
        assert ending(run) == (141, [])
    assert files() == ({"out.csv"} if "--output" in line else set())


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("line", ["screen firms.csv", "price merton", "price merton --json", "-h"])
def test_a_full_disk_on_standard_output(line):
    with Path("/dev/full").open("w") as full, started(line, stdout=full) as run:
        status, (said,) = ending(run)
    assert status == 2
    assert said.startswith("error: standard output: cannot be written (No space left")


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx"])
def test_a_table_that_does_not_fit_leaves_the_old_one(name):
    Path(name).write_text("old")
    before = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))"
    with started(f"price merton --output {name}", before) as run:
        status, (said,) = ending(run)
    assert status == 2
    assert said.startswith(f'error: output = "{name}": cannot be written (File too large)')
    assert (files(), Path(name).read_text()) == ({name}, "old")


HALF_WRITTEN = """
from debenture.files.disk import replacing
with replacing("out.csv") as partial:
    partial.write_text("half"); print(flush=True); time.sleep(600)"""


@pytest.mark.parametrize("name", ["out.csv", "other.json"])
def test_what_a_killed_run_left_is_cleared_by_the_next_in_that_folder(name):
    with started("", HALF_WRITTEN) as run:
        assert run.stdout.readline()
    assert len(files()) == 2
    assert main(["price", "merton", "--output", name]) == 0
    assert files() == {name}


def test_a_file_that_is_being_written_is_left_to_its_run(capsys):
    with started("", HALF_WRITTEN) as run:
        assert run.stdout.readline()
        theirs = files()
        assert main(["price", "merton", "--output", "other.json"]) == 0
        assert main(["price", "merton", "--output", "out.csv"]) == 2
        assert files() == theirs | {"other.json"}
    (said,) = capsys.readouterr().err.splitlines()
    assert said.startswith('error: output = "out.csv": another run is writing it')


def test_a_file_of_the_longest_name_is_written():
    write_whole(name := "n" * 250 + ".csv", b"whole")
    assert (files(), Path(name).read_bytes()) == ({name}, b"whole")


def test_a_drive_without_locks_is_still_written_to(monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", unsupported)
    write_whole("out.csv", b"whole")
    assert Path("out.csv").read_bytes() == b"whole"


def screened_with_cache(before=""):
    Path("firms.csv").write_text(HEADINGS + "A,steel,1000,0.45,2000,0.04,10\n")
    environment = os.environ | {"DEBENTURE_CACHE_DIR": str(Path("cache").resolve())}
    with started("screen firms.csv", before, env=environment) as run:
        rows, said = run.communicate()
    assert run.returncode == 0
    return rows, said


@pytest.mark.slow
def test_a_damaged_kernel_cache_is_compiled_again():
    rows, _ = screened_with_cache()
    for pattern, share in [("*.nbc", 0.5), ("*.nbi", 0.0)]:
        for path in Path("cache").rglob(pattern):
            os.truncate(path, int(share * path.stat().st_size))
        again, said = screened_with_cache()
        assert (again, said.count("was damaged"), said.count("Compiling")) == (rows, 1, 1)
    again, said = screened_with_cache()
    assert (again, said.count("was damaged"), said.count("Compiling")) == (rows, 0, 0)


@pytest.mark.slow
@posix
def test_a_kernel_cache_with_no_room_stops_nothing():
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))"
    rows, said = screened_with_cache(limit)
    assert ",ok," in rows
    assert said.count("cannot keep") == 1


def test_an_example_replaces_a_file_only_by_force(capsys):
    line = ["example", "merton", "--output", "firm.toml"]
    assert (main(line), main(line)) == (0, 0)  # the same text again loses nothing
    Path("firm.toml").write_text("my work")
    assert main(line) == 2
    assert "--force" in capsys.readouterr().err
    assert Path("firm.toml").read_text() == "my work"
    assert main([*line, "--force"]) == 0
    assert Path("firm.toml").read_text() == example_text("merton")


@pytest.mark.parametrize("name", ["=1+1", "@SUM(1)", "+cmd", "-2+3"])
@pytest.mark.parametrize(
    "line",
    [
        "price firm.toml",
        "risk firm.toml",
        "sweep firm.toml --vary rates.rate=-0.01,0.05",
        "screen firms.csv",
        "screen firms.csv --by sector --output rows.csv --totals",
    ],
)
def test_no_name_in_a_csv_file_runs_as_a_formula(line, name):
    Path("firm.toml").write_text(example_text("merton").replace('"junior"', f'"{name}"'))
    Path("firms.csv").write_text(f"{HEADINGS}{name},{name},1000,0.45,2000,0.04,10\n")
    assert main([*line.split(), *["--output"] * ("--totals" not in line), "out.csv"]) == 0
    cells = {cell for row in csv.reader(Path("out.csv").read_text().splitlines()) for cell in row}
    assert f"'{name}" in cells
    assert [cell for cell in cells if cell.startswith((name, "'-0"))] == []


@pytest.mark.slow
@pytest.mark.parametrize("code", ["\x1b[2J", "\x1b]0;title\x07", "\x9b2J", "\u202e"])
@pytest.mark.parametrize(
    "line",
    [
        "price firm.json",
        "risk firm.json",
        "report firm.json --no-verify",
        "sweep merton --vary name=a{0},b",
        "price merton --set debt.junior.name=a{0}",
        "price merton --unknown{0}",
        "screen firms.csv --by sector",
    ],
)
def test_an_escape_code_in_a_name_is_spelled_out_on_the_terminal(line, code, capsys, monkeypatch):
    debenture.save(debenture.example("merton").model_copy(update={"name": code}), "firm.json")
    Path("firms.csv").write_text(f"{HEADINGS}a{code},b{code},1000,0.45,2000,0.04,10\n", "utf-8")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TTY_COMPATIBLE", "0")  # so that rich adds no codes of its own
    main(line.format(code).split())
    shown = "".join(capsys.readouterr())
    assert code[0] not in shown
    assert ascii(code[0])[1:-1] in shown
