"""Exit statuses, and the messages that go with them."""

import os
import subprocess
import sys

import pytest

from boundcalc.features.catalogue import command as catalogue_commands


@pytest.mark.parametrize("error", [KeyError("x"), RecursionError("deep\n" * 99), MemoryError()])
def test_our_own_fault_exits_with_three(run, monkeypatch, error):
    def broken(**_):
        raise error

    monkeypatch.setattr(catalogue_commands, "theorems", broken)
    result = run("list", status=3)
    assert not result.stdout
    assert len(result.stderr.splitlines()) == 2
    assert type(error).__name__ in result.stderr


def test_a_broken_installation_exits_with_three():
    script = "import sys; sys.modules['click'] = None; from boundcalc.__main__ import main; main()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (3, False)


@pytest.mark.skipif(os.name != "posix", reason="pipes break differently elsewhere")
def test_a_closed_pipe_is_no_violation():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "boundcalc", "--help"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("compare --p 3 --delta 1e-6 --sigma 2", "--sigma-2"),
        ("eval mean-clipped --sigma 2", "--sigma-2"),
        ("show mean-clipped --sigma 2", "--sigma-2"),
        ("solve mean-clipped --for sigma", "--sigma-2"),
        ("check mean-clipped --sigma 2", "--sigma-2"),
        ("map samples -o unused.png --sigma 2", "--sigma-2"),
        ("eval pr-covariance --sigma-2 2", "--Sigma"),
        ("compare --p 3 --delta 1e-6 --G 2", "--G-2"),
        ("compare --p 3 --delta 1e-6 --R 2", "--R-0"),
    ],
)
def test_a_near_miss_names_the_flag_that_was_meant(refused, line, meant):
    assert meant in refused(line)


def test_help_promises_no_more_of_a_seed_than_numpy_does(run):
    assert "one version of numpy" in " ".join(run("simulate --help").stdout.split())
