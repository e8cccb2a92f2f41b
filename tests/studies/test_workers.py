import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

from gapbs_framework import Market, Pipeline, audit, compare, generators
from gapbs_framework._studies.workers import Failure, Workers
from tests.support.broken import KillsItsWorker
from tests.support.data import ROOT
from tests.support.dying import die_once

MARKETS = [Market.example("teams"), generators.classic("c", 3, 12)]


@pytest.fixture(autouse=True, scope="module")
def workers_find_the_tests():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        yield


@pytest.fixture(scope="module")
def cluster(workers_find_the_tests):
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings) as cluster:
        yield cluster


def run_tasks(tasks, jobs, executor=None):
    with Workers(jobs, executor) as workers:
        return workers.answers(tasks, "")


def study(last, **where):
    table = compare({"a": "default", "b": "lp/meta", "c": "equal-density", "d": last, "e": "stable"}, MARKETS, **where)
    found = audit("lp", MARKETS[1], samples=12, **where)
    return table.drop(columns="seconds").to_csv(), found.manipulations, found.verdicts.to_csv()


@pytest.fixture(scope="module")
def alone():
    results = study("serial")
    assert results[1]
    return results


@pytest.fixture
def killer(tmp_path):
    yield Pipeline(KillsItsWorker(marker=str(tmp_path / "killed"), spared=os.getpid()))
    assert (tmp_path / "killed").exists()


def test_threads_give_the_same_results(alone):
    with ThreadPoolExecutor(2) as pool:
        assert study("serial", executor=pool) == alone


def test_two_processes_give_the_same_results(alone):
    assert study("serial", jobs=2) == alone


def test_dask_gives_the_same_results_though_a_worker_is_killed(alone, killer, cluster):
    with Client(cluster) as client:
        assert study(killer, executor=client.get_executor()) == alone


def test_a_worker_that_is_killed_loses_no_result(tmp_path):
    tasks = [partial(abs, -1), partial(die_once, tmp_path / "killed"), partial(abs, -3)]
    assert run_tasks(tasks, 2) == [1, "survived", 3]


def test_an_executor_that_breaks_loses_no_result(tmp_path):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool, pytest.warns(match="went away"):
        assert run_tasks([partial(die_once, tmp_path / "killed"), partial(abs, -2)], 1, pool) == ["survived", 2]


def test_a_task_that_always_kills_its_worker_fails_alone():
    first, failure, last = run_tasks([partial(abs, -1), partial(os._exit, 9), partial(abs, -3)], 2)
    assert (first, type(failure), "died" in str(failure), last) == (1, Failure, True, 3)


def test_the_command_takes_a_scheduler(gapbs, cluster):
    arguments = "audit", "--example", "gamed", "--mechanism", "optimal"
    assert gapbs(*arguments, "--scheduler", cluster.scheduler_address)[:2] == gapbs(*arguments)[:2]


def test_the_command_finishes_here_when_its_scheduler_goes_away():
    local = "--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "distributed.cli.dask_scheduler", *local], **pipes) as scheduler:
        try:
            address = next(line for line in scheduler.stderr if "Scheduler at" in line).split()[-1]
            arguments = "compare", "--example", "gamed", "--mechanism", "serial", "--json", "--scheduler", address
            command = subprocess.Popen([sys.executable, "-m", "gapbs_framework", *arguments], **pipes)
            assert "no workers yet" in command.stderr.readline()
            time.sleep(0.5)  # the tasks are on their way
        finally:
            scheduler.kill()
    out, err = command.communicate(timeout=120)
    assert (command.returncode, [(row["status"], row["reason"]) for row in json.loads(out)]) == (0, [("ok", "")])
    assert ("this machine does the rest" in err, "Traceback" in err) == (True, False)


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_stops_the_command_cleanly_with_what_it_has(jobs, tmp_path, monkeypatch):
    monkeypatch.delenv("GAPBS_PROGRESS", raising=False)
    (tmp_path / "gap").write_text("2 16 " + "3 " * 32 + "2 " * 32 + "9 9")
    # A test runner in the background passes on an ignored Ctrl-C, which a terminal does not.
    program = (
        "import signal as s; s.signal(2, s.default_int_handler); from gapbs_framework._cli import main; exit(main())"
    )
    command = [sys.executable, "-c", program, "audit", tmp_path / "gap", "--budget", "99999", "--jobs", jobs]
    command += ["--mechanism", "serial"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        shown = ""
        while "auditing" not in shown:  # a bar ends in no newline, and in a log the next one comes ten seconds later
            shown += (letter := process.stderr.read(1))
            assert letter, shown
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert (process.returncode, "interrupted" in out, "Traceback" in err or "Warning" in err) == (130, True, False)
