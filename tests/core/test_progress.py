import threading
import time

import pytest

from gapbs_framework._core import progress as module
from gapbs_framework._core.progress import Bar, Working, progress


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.delenv("GAPBS_PROGRESS", raising=False)
    for name, seconds in {"_QUIET_SECONDS": 0.02, "_TICK_SECONDS": 0.005, "_LOG_SECONDS": 0}.items():
        monkeypatch.setattr(module, name, seconds)


def wait_for(words, capsys):
    shown, deadline = "", time.monotonic() + 30
    while words not in shown:
        assert time.monotonic() < deadline, shown
        time.sleep(0.005)
        shown += capsys.readouterr().err
    return shown


def test_a_long_step_shows_while_it_lasts(capsys):
    with Working("allocating"):
        wait_for("allocating, 00:0", capsys)
    assert "gapbs progress" not in [thread.name for thread in threading.enumerate()]


def test_the_last_of_many_steps_is_not_said_to_be_nearly_over(capsys):
    with Working("allocating"):
        for step in progress(range(300), "taking turns"):
            if step == 299:
                shown = wait_for("taking turns, 299 of 300 done", capsys)
    assert "100%" not in shown
    assert "left" not in shown


def test_the_outermost_count_shows(capsys):
    with Bar("auditing", "reports") as bar:
        bar.show(7, 10)
        for _ in progress(range(1), "taking turns"):
            assert "taking turns" not in wait_for("auditing, 7 reports", capsys)


@pytest.mark.parametrize(("variable", "quiet"), [("0", 0), ("1", 3600)])
def test_nothing_shows_if_it_is_turned_off_or_the_work_is_quick(variable, quiet, monkeypatch, capsys):
    monkeypatch.setenv("GAPBS_PROGRESS", variable)
    monkeypatch.setattr(module, "_QUIET_SECONDS", quiet)
    assert list(progress("abc", "letters")) == list("abc")
    assert capsys.readouterr().err == ""


def test_a_loop_that_is_left_early_stops_its_clock():
    for _ in progress(range(5), "letters"):
        break
    assert "gapbs progress" not in [thread.name for thread in threading.enumerate()]
