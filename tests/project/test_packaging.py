"""Installs the project into clean environments, away from the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.data import ROOT


def install(folder, *sources):
    """Make an environment that borrows this one's dependencies, so that nothing is downloaded. Return its runner."""
    venv.create(folder / "venv")
    paths = sysconfig.get_paths("venv", {"base": folder / "venv", "platbase": folder / "venv"})
    with open(f"{paths['purelib']}/dependencies.pth", "w") as file:
        file.write(sysconfig.get_path("purelib"))
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}  # it may name the checkout

    def run(program, *arguments, status=0):
        command = [f"{paths['scripts']}/{program}", *arguments]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    run(
        "python",
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--ignore-installed",
        *sources,
    )
    assert str(folder) in run("python", "-c", "import gapbs_framework; print(gapbs_framework.__file__)")
    return run


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def test_a_wheel_runs_an_example_and_the_example_plugin_works_by_name(wheel, tmp_path):
    run = install(tmp_path, wheel, ROOT / "plugins" / "example")
    assert "equal-shares (gapbs-example 0.1.0)" in run("gapbs", "plugins")
    chosen = "--example", "teams", "--mechanism", "equal-shares", "--rounder", "one-bin", "--json"
    assert json.loads(run("gapbs", "allocate", *chosen, "--out", "run"))["pipeline"] == "equal-shares/one-bin"
    assert "Confirmed" in run("gapbs", "verify", "run")
    assert json.loads(run("gapbs", "audit", *chosen, "--claims"))["proven"]
    assert json.loads(run("gapbs", "compare", *chosen))[0]["share"] > 0
    assert "19 passed" in run("python", "-m", "pytest", "-p", "no:cacheprovider", ROOT / "plugins" / "example")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_a_git_url_runs_an_example(tmp_path):
    run = install(tmp_path, f"git+{ROOT.as_uri()}")
    assert json.loads(run("gapbs", "allocate", "--example", "advertisers", "--json"))["expected_welfare"] > 0
