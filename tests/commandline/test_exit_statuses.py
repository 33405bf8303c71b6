"""Exit statuses, and the messages that go with them."""

import os
import subprocess
import sys

import pytest

from boundcalc.cli import cli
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


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "line", ["--help", pytest.param("eval 1/N --N 2 --json", marks=pytest.mark.slow)]
)
def test_a_full_disk_is_not_our_fault(line):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "boundcalc", *line.split()]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "Error: cannot write the output: the disk is full\n"


# click drops colour codes by itself where it writes to no terminal. This one sets a window's title.
TITLE_CODE = "\x1b]0;title\x07"


@pytest.mark.parametrize("line", ["fit", "compare --from", "show", "compare", "simulate --noise"])
def test_an_error_escapes_terminal_codes(refused, line):
    message = refused(line, f"{TITLE_CODE}run.log")
    assert "\x1b" not in message
    assert "\x07" not in message
    assert r"\x1b" in message


def test_help_lists_each_command_under_a_question(run):
    groups = run("--help").stdout.split("this message and exit.\n\n")[1].split("\n\n")
    assert all(group.splitlines()[0].endswith("?") for group in groups)
    listed = [line.split()[0] for group in groups for line in group.splitlines()[1:]]
    assert listed == cli.list_commands(None)
