import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gapbs_framework._cli import main
from tests.support.browser import CHROMIUM, chromium
from tests.support.data import DEFAULT_DATA

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, default=DEFAULT_DATA, help="the folder with orlib/, adwords/ and seats/")


@pytest.fixture(scope="session")
def data(request):
    folder = request.config.getoption("--data")
    if not (folder / "orlib").is_dir():
        pytest.skip("the public benchmark data is absent; give its folder with --data")
    return folder


@pytest.fixture
def gapbs(capsys):
    """Run the command in this process. Returns the exit status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with chromium() as launched:
        yield launched
