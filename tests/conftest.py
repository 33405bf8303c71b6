import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from boundcalc.cli import cli

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@pytest.fixture
def run():
    """Runs a command line in this process and checks its exit status."""

    def command(line, *more, status=0, stdin=None):
        arguments = [*line.split(), *map(str, more)]
        runner = CliRunner(env={"BOUNDCALC_DEBUG": None if status == 3 else "1"})
        result = runner.invoke(cli, arguments, input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return command


@pytest.fixture
def run_json(run):
    def command(line, *more, **options):
        return json.loads(run(line, *more, "--json", **options).stdout, parse_constant=_refuse)

    return command


@pytest.fixture
def refused(run):
    """The message of a command that must exit with status 2 and print no result."""

    def command(line, *more, **options):
        result = run(line, *more, status=2, **options)
        assert not result.stdout
        return " ".join(result.stderr.split())

    return command


@pytest.fixture
def real_data():
    """Other people's logs, which are not part of the project. See tests/data/README.md."""
    folder = os.environ.get("BOUNDCALC_REAL_DATA")
    if not folder:
        pytest.skip("BOUNDCALC_REAL_DATA is not set")
    return Path(folder)
