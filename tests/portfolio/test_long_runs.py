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
from debenture.portfolio import screening
from debenture.portfolio.parts import Parts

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


@pytest.mark.parametrize("stop", [9, 2], ids=["kill", "ctrl-c"])
def test_a_run_that_is_killed_resumes(stop, table, undisturbed, tmp_path, monkeypatch, capsys):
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
    with subprocess.Popen([sys.executable, "-c", script, *command], stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        run.send_signal(stop)
    assert run.returncode == (130 if stop == signal.SIGINT else -stop)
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


def test_one_simulation_has_the_same_digits_on_a_cluster(client):
    options, before = {"tolerance": 0.001}, tasks_done(client)
    spread = debenture.price("cao-wei", cluster=client.scheduler.address, **options)
    assert tasks_done(client) > before + 1
    assert spread.to_dict() == debenture.price("cao-wei", **options).to_dict()


@pytest.mark.filterwarnings("ignore:At assets")
def test_a_sweep_has_the_same_digits_on_a_cluster(client):
    vary, before = {"assets.volatility": [0.2, -1, 0.3]}, tasks_done(client)
    options = {"what": "curve", "maturities": [2], "engine": "monte-carlo"}
    spread = debenture.sweep("black-cox", vary, cluster=client, **options)
    assert tasks_done(client) == before + 3
    assert spread.to_dict() == debenture.sweep("black-cox", vary, **options).to_dict()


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


def test_a_local_cluster_is_started_on_request(table, undisturbed):
    rows = debenture.screen(table[:3], cluster="local", threads=1, **SIMULATED)
    assert_frame_equal(rows, undisturbed[:3], check_exact=True)


def test_a_cluster_without_dask_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["price", "merton", "--cluster", "local"]) == 2
    assert "debenture[cluster]" in capsys.readouterr().err
