"""One seed gives one result, wherever the trials run. Clusters here listen on loopback only."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import types

import numpy as np
import pytest
from distributed import Client, LocalCluster

import boundcalc as bc
from boundcalc.base import progress
from boundcalc.simulator import backends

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


@pytest.mark.slow
def test_worker_processes(here):
    assert np.array_equal(errors(workers=2), here)
    assert len(set(here)) > 0.9 * len(here)
    assert not np.array_equal(errors(N=50, seed=8), errors(N=50))


@pytest.mark.slow
def test_a_method_sees_the_same_noise_in_any_company():
    assert np.array_equal(errors(N=300), errors(N=300, method="DC,U,WG"))


@pytest.mark.slow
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


HIDE_BOUNDCALC = "import sys; sys.modules['boundcalc'] = None"
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.mark.slow
def test_a_cluster_that_cannot_run_the_job_says_why(refused, monkeypatch):
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        address, lock = cluster.scheduler_address, threading.Lock()
        with pytest.raises(bc.InputError, match="cannot send"):
            errors(scheduler=address, noise=lambda rng, shape: lock, eta=1, lam=1)
        with pytest.raises(bc.InputError, match="No module named 'only_here'"):
            errors(scheduler=address, noise=local_sampler(monkeypatch), eta=1, lam=1)
        with Client(cluster, set_as_default=False) as client:
            client.run(exec, "import boundcalc; boundcalc.__version__ = '0.0'", {})
            assert "has boundcalc 0.0" in refused(f"simulate --N 9 --scheduler {address}")
            client.run(exec, HIDE_BOUNDCALC, {})
        for line in ("simulate --N 9", "check fuk-nagaev-tail"):
            assert "lacks boundcalc" in refused(f"{line} --scheduler {address}")


def local_sampler(monkeypatch):
    """A function that pickles by its name, which no other process can import."""
    module = types.ModuleType("only_here")
    exec("def draw(rng, shape): return rng.normal(size=shape)", vars(module))
    monkeypatch.setitem(sys.modules, "only_here", module)
    return module.draw


@pytest.mark.slow
def test_workers_under_spawn(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "spawn")
    assert np.array_equal(errors(N=50, workers=2), errors(N=50))
    for noise in (lambda rng, shape: rng.normal(size=shape), local_sampler(monkeypatch)):
        with pytest.raises(bc.InputError, match="top level of a module"):
            errors(N=50, workers=2, noise=noise, eta=1, lam=1)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    asked = []

    def pool(workers, *rest):
        asked.append(workers)
        return backends.InlineExecutor()

    monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", pool)
    monkeypatch.setattr(backends, "sys", types.SimpleNamespace(platform="win32"))
    with backends.in_processes("a job", 100) as backend:
        assert (asked, backend.width) == ([61], 122)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(backends, "CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(bc.InputError, match="cannot reach"):
            errors(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.slow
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
    monkeypatch.setattr(progress, "_DELAY", 0)
    errors(N=5)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys, "ps1", ">>> ", raising=False)
    errors(N=5)
    assert "trials: 33%" in capsys.readouterr().err
