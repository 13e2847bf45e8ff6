import io
import json
import os
import subprocess
import sys

import pytest

import debenture
from debenture.cli import main
from debenture.examples import example_names, example_text


@pytest.fixture
def run(capsys):
    def command(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return command


def in_new_process(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | environment,
    )


def test_the_main_job(run):
    status, out, _ = run("curve lehman-2008")
    assert status == 0
    assert any(
        line.split()[:1] == ["5"] and line.split()[-2:] == ["1,129.97", "278"]
        for line in out.splitlines()
    )
    status, out, _ = run("price cao-wei --verify")
    assert status == 0
    assert "every figure agrees" in out
    assert "second scheme" in out
    assert "risk-neutral" in out


@pytest.mark.parametrize("name", example_names())
def test_json_is_the_result_s_to_dict(run, name):
    status, out, err = run(f"price {name} --json")
    assert (status, json.loads(out)) == (0, debenture.price(name).to_dict())
    assert "warning" not in err


def test_the_json_fields_that_are_promised(run):
    price, curve = (
        json.loads(run(f"{command} merton --json")[1]) for command in ("price", "curve")
    )
    assert price["format"] == curve["format"] == 1
    assert price.keys() >= {"engine", "assets", "barrier", "claims"}
    assert list(price["claims"]) == ["senior", "junior", "equity", "default_costs", "tax_shield"]
    debt = (
        "value error default_free face coupon yield spread_bp spread_bp_error default_probability "
        "expected_recovery"
    )
    assert price["claims"]["senior"].keys() >= set(debt.split())
    point = (
        "maturity default_probability default_probability_error spread_bp spread_bp_error cds_bp "
        "cds_bp_error"
    )
    assert curve["points"][0].keys() >= set(point.split())


def test_a_firm_from_standard_input(run, monkeypatch):
    monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO(example_text("merton").encode("utf-16")))
    )
    assert run("price - --set assets.volatility=30%") == run(
        "price merton --set assets.volatility=0.3"
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("price cao-wie", 'did you mean "cao-wei"'),
        ("price merton --set assets.volatility=20", '"20%"'),
        ("price merton --set assets.volatility=nan", "finite"),
        ("price merton --set assets.volatility", "KEY=VALUE"),
        ("price merton --output claims.doc", ".csv"),
        ("price merton --output no/such/folder.csv", "no folder"),
        ("price merton --seed many", "many"),
        ("price merton --sed 1", "--sed"),
        ("price cao-wei --engine closed-form", "an option beside debt"),
        ("curve merton --maturities 1,-3", "maturities = -3"),
        ("curve merton --maturities 5:1:1", "START:STOP:STEP"),
        ("sweep merton --vary assets.vol=0.1,0.2", "volatility"),
        ("sweep merton --vary assets.value=90,99 --vary tax_rate=0 --combine step", "same number"),
        ("example mertn", "merton"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(run, line, words):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert words in err


def test_a_sweep_that_is_done_in_part_exits_with_1(run):
    status, out, err = run("sweep black-cox --vary assets.value=20:100:40 --json")
    runs = json.loads(out)["runs"]
    assert status == 1
    assert [(r["inputs"]["assets.value"], r["status"]) for r in runs] == [
        (20, "refused"),
        (60, "ok"),
        (100, "ok"),
    ]
    assert "barrier" in err


def test_names_are_not_read_as_markup_and_nothing_is_cut_off(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    out = run("price merton --set debt.junior.name=[/bold]x")[1]
    assert "[/bold]x" in out
    assert f"{debenture.price('merton').claims['junior'].spread_bp:.3f}" in out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "absent"),
    [
        ("--help", "numpy scipy numba polars pydantic"),
        ("sweep --help", "numpy scipy numba polars pydantic"),
        ("curve lehman-2008", "numba polars"),
        ("price briys-de-varenne", "numba polars"),
    ],
)
def test_heavy_libraries_are_imported_only_when_used(line, absent):
    code = (
        f"import sys; from debenture.cli import main; main({line.split()}); print(*sys.modules, "
        "file=sys.stderr)"
    )
    imported = set(in_new_process(code).stderr.split())
    assert "cyclopts" in imported
    assert not imported & set(absent.split())


@pytest.mark.slow
def test_the_simulation_is_compiled_once_even_with_no_home_to_write_to(tmp_path):
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "folder")
    environment = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "DEBENTURE_CACHE_DIR", "NUMBA_CACHE_DIR"), nowhere
    )
    code = "import debenture; print(debenture.price('cao-wei'))"
    first, second = (in_new_process(code, TMPDIR=str(tmp_path), **environment) for _ in range(2))
    assert first.stderr.count("Compiling") == 1
    assert (second.stderr, second.stdout) == ("", first.stdout)
