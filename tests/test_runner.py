"""One seed gives one result, wherever the trials run. Clusters here listen on loopback only."""

import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from distributed import Client, LocalCluster

import boundcalc as bc
from boundcalc.base import progress
from boundcalc.simulator import runner

JOB = {
    "model": "convex",
    "method": "WG",
    "N": 17_000,
    "trials": 4100,
    "noise": "rademacher",
    "seed": 7,
}


def errors(**more):
    return bc.simulate(**{**JOB, **more}).methods["WG"].errors


@pytest.fixture(scope="module")
def here():
    return errors()


def test_worker_processes(here):
    assert np.array_equal(errors(workers=2), here)
    assert len(set(here)) > 0.9 * len(here)
    assert not np.array_equal(errors(N=50, seed=8), errors(N=50))


def test_a_method_sees_the_same_noise_in_any_company():
    assert np.array_equal(errors(N=300), errors(N=300, method="DC,U,WG"))


def test_a_dask_cluster_also_with_a_worker_killed(here):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(**options, silence_logs=50) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        assert np.array_equal(errors(scheduler=cluster.scheduler_address), here)
        victims, killed_at = list(client.run(os.getpid).values())[:1], []

        def kill(task, done):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)
                killed_at.append(done)

        with progress.listening(kill):
            assert np.array_equal(errors(scheduler=cluster.scheduler_address), here)
        assert 0 < killed_at[0] < 0.5


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(runner, "_CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(bc.InputError, match="cannot reach"):
            errors(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize("workers", [1, 2])
def test_long_work_shows_progress_and_stops_on_ctrl_c(workers):
    command = [
        sys.executable,
        "-m",
        "boundcalc",
        "simulate",
        "--N",
        "1e9",
        "--workers",
        str(workers),
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            first = process.stderr.readline()
            os.killpg(process.pid, signal.SIGINT)
            output, rest = process.communicate(timeout=60)
        finally:
            process.kill()
    assert "%" in first
    assert (process.returncode, output) == (130, "")
    assert "Stopped" in rest
    assert "Traceback" not in rest


def test_progress_shows_at_a_prompt_but_not_in_a_script(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    errors(N=5)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys, "ps1", ">>> ", raising=False)
    errors(N=5)
    assert "trials: 33%" in capsys.readouterr().err
