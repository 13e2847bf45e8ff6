"""Runs that are killed, and runs on a real Dask cluster that the tests start on the loopback."""

import logging
import os
import signal
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import debenture
from debenture.cli import main
from debenture.engines.monte_carlo import sampling
from debenture.portfolio.parts import Parts
from debenture.portfolio.screen import screening
from tests.helpers import quietly

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")
SIMULATED = {"model": "black-cox", "engine": "monte-carlo"}


@pytest.fixture(scope="module")
def table():
    columns = {"assets.value": np.linspace(120, 200, 12), "assets.volatility": 0.3}
    return pl.DataFrame(columns | {"debt": 100, "rate": 0.03})


@pytest.fixture(scope="module")
def undisturbed(table):
    return debenture.screen(table, threads=1, **SIMULATED)


@pytest.fixture(scope="module")
def client():
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.slow
@pytest.mark.parametrize("stop", [9, 15, 2], ids=["kill-9", "kill", "ctrl-c"])
def test_a_run_keeps_out_a_second_and_resumes_once_killed(
    stop, table, undisturbed, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    table.write_parquet("firms.parquet")
    command = ["screen", "firms.parquet", "--output", "out.parquet", "--model", "black-cox"]
    command += ["--engine", "monte-carlo", "--threads", "1"]
    # The run waits after its third part, so that the signal cannot come too late.
    script = (
        "import sys, time; from debenture.cli import main; from debenture.portfolio import parts\n"
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "add = parts.Parts.add\n"
        "def slow(self, *part):\n"
        "    add(self, *part)\n"
        "    if len(self) == 3: print(flush=True); time.sleep(600)\n"
        "parts.Parts.add = slow; sys.exit(main())"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, *command], **pipes) as run:
        run.stdout.readline()
        second = main([*command, "--set", "recovery.debt=0.3", "--restart"])
        run.send_signal(stop)
        said = run.stderr.read().splitlines()
    assert second == 2
    assert capsys.readouterr().err.startswith('error: output = "out.parquet": another run is')
    assert run.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert said.count("Stopped. The same command goes on from here.") == (stop != signal.SIGKILL)
    assert not (tmp_path / "out.parquet").exists()

    saved = (tmp_path / "firms.parquet").read_bytes()
    assert main([*command, "--seed", "1"]) == 2
    assert "the options changed" in capsys.readouterr().err
    table.with_columns(rate=0.04).write_parquet("firms.parquet")
    assert main(command) == 2
    assert "the input changed" in capsys.readouterr().err
    (tmp_path / "firms.parquet").write_bytes(saved)

    min(tmp_path.glob(".out*/*.arrow")).write_bytes(b"ARROW1")
    priced, price = [], screening.price_chunk

    def counted(plan, chunk):
        priced.append(len(chunk.faults))
        return price(plan, chunk)

    monkeypatch.setattr(screening, "price_chunk", counted)
    assert main(command) == 0
    assert sum(priced) == table.height - 4
    assert_frame_equal(pl.read_parquet("out.parquet"), undisturbed, check_exact=True)
    assert {path.name for path in tmp_path.iterdir()} == {"firms.parquet", "out.parquet"}


@pytest.mark.slow
def test_one_simulation_has_the_same_digits_on_a_cluster(client):
    options, before = {"tolerance": 0.001}, tasks_done(client)
    spread = debenture.price("cao-wei", cluster=client.scheduler.address, **options)
    assert tasks_done(client) > before + 1
    assert spread.to_dict() == debenture.price("cao-wei", **options).to_dict()


@pytest.mark.parametrize(
    "changes",
    [
        {"assets.elasticity": -0.5},
        {"default.grace_period": 0.5},
        {"leverage.policy": "growing", "leverage.growth": 0.02},
        {"default.intensity.hazard": 0.02, "default.intensity.volatility": 0.01},
    ],
    ids=["cev", "grace", "growth", "hazard"],
)
def test_a_kernel_that_is_compiled_apart_runs_on_a_cluster(client, changes, monkeypatch):
    monkeypatch.setattr(sampling, "_JOBS_A_TASK", 1)  # so that even a short run is sent out
    options, before = {"set": changes, "engine": "monte-carlo"}, tasks_done(client)
    spread = quietly(debenture.price, "black-cox", cluster=client, **options)
    assert tasks_done(client) > before + 1
    assert spread.to_dict() == quietly(debenture.price, "black-cox", **options).to_dict()


def has_run(module, kernel):
    return module in sys.modules and bool(getattr(sys.modules[module], kernel).signatures)


def on_a_worker(client, module, kernel):
    return any(client.run(has_run, f"debenture.{module}", kernel).values())


@pytest.mark.parametrize(
    ("engine", "changes", "kernels"),
    [
        (
            "finite-difference",
            {},
            {
                "engines.finite_difference.march": "_compiled",
                "engines.finite_difference.estates": "share_out",
            },
        ),
        (
            "transform",
            {"assets.elasticity": -0.5, "default.debt_basis": "face", "default.debt_cover": 1},
            {"numerics.riccati": "_sweep"},
        ),
        (
            "auto",
            {"default.intensity.hazard": 0.02, "default.intensity.volatility": 0.01},
            {"numerics.quadratic_flow": "_compiled"},
        ),
    ],
    ids=["grid", "cev", "hazard"],
)
def test_a_solver_runs_on_a_cluster(client, engine, changes, kernels):
    vary, options = {"assets.value": [100, 120]}, {"set": changes, "engine": engine}
    spread = quietly(debenture.sweep, "black-cox", vary, cluster=client, **options)
    assert spread.complete
    assert spread.to_dict() == quietly(debenture.sweep, "black-cox", vary, **options).to_dict()
    assert all(on_a_worker(client, *kernel) for kernel in kernels.items())


@pytest.mark.parametrize("kernel", ["_solve", "_invert"])
def test_the_assets_are_solved_from_the_equity_on_a_cluster(client, kernel):
    equity = 500 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.02, 80)))
    days = np.busday_offset("2024-01-02", np.arange(80))
    known = {"equity_volatility": 0.3} if kernel == "_solve" else {"firm": "A", "date": days}
    rows = pl.DataFrame({"equity": equity, "debt": 700, "rate": 0.03} | known)
    options = {} if kernel == "_solve" else {"window": 60}
    spread = quietly(debenture.screen, rows, cluster=client, **options)
    assert spread["status"][-1] == "ok"
    assert_frame_equal(spread, quietly(debenture.screen, rows, **options), check_exact=True)
    assert on_a_worker(client, "formulas.merton", kernel)


@pytest.mark.filterwarnings("ignore:At assets")
def test_a_sweep_has_the_same_digits_on_a_cluster(client):
    vary, before = {"assets.volatility": [0.2, -1, 0.3]}, tasks_done(client)
    options = {"what": "curve", "maturities": [2], "engine": "monte-carlo"}
    spread = debenture.sweep("black-cox", vary, cluster=client, **options)
    assert tasks_done(client) == before + 3
    assert spread.to_dict() == debenture.sweep("black-cox", vary, **options).to_dict()


@pytest.mark.slow
def test_a_worker_killed_midway_changes_no_row(client, table, undisturbed, monkeypatch):
    victim, add = min(client.run(os.getpid).values()), Parts.add

    def add_and_kill(self, *part):
        add(self, *part)
        if len(self) == 1:
            os.kill(victim, signal.SIGKILL)

    monkeypatch.setattr(Parts, "add", add_and_kill)
    rows = debenture.screen(table, cluster=client.scheduler.address, **SIMULATED)
    assert_frame_equal(rows, undisturbed, check_exact=True)
    while len(workers := client.run(os.getpid, on_error="ignore")) < 2:
        time.sleep(0.1)
    assert victim not in workers.values()


@pytest.mark.slow
def test_a_local_cluster_is_started_on_request(table, undisturbed):
    rows = debenture.screen(table[:3], cluster="local", threads=1, **SIMULATED)
    assert_frame_equal(rows, undisturbed[:3], check_exact=True)


@pytest.mark.slow
def test_a_cluster_without_dask_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["price", "merton", "--cluster", "local"]) == 2
    assert "debenture[cluster]" in capsys.readouterr().err


LOKY = """
with workers.on_processes(1) as spread:
    list(spread(abs, [1]))
    print(flush=True)
    time.sleep(60)
"""
AS_ON_WINDOWS = """
def work(parent):
    os.getppid = lambda: parent
    workers._follow(parent)
    print(flush=True)
    time.sleep(60)
multiprocessing.get_context("fork").Process(target=work, args=(os.getpid(),)).start()
"""


@pytest.mark.slow
@pytest.mark.parametrize("script", [LOKY, AS_ON_WINDOWS], ids=["loky", "as on Windows"])
def test_a_worker_does_not_outlive_its_killed_parent(script):
    imports = "import multiprocessing, os, time; from debenture.portfolio import workers"
    with subprocess.Popen([sys.executable, "-c", imports + script], stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"\n"
        run.kill()
        run.communicate(timeout=20)  # the pipe stays open while a worker holds it
    assert run.returncode == -signal.SIGKILL
