import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gapbs_framework._cli import main
from tests.support.data import DEFAULT_DATA

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--data", type=Path, default=DEFAULT_DATA, help="the folder with orlib/ and adwords/")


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
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        launched = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield launched
        launched.close()
