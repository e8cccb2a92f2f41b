"""Runs the command in a pseudo-terminal, and types what a user would."""

import os
import re
import sys

import pytest

UP, DOWN, ENTER = "\x1b[A", "\x1b[B", "\r"


def at_terminal(arguments, *steps, timeout=90):
    """Type each step's keys once its text is on the screen. Return the exit status and all that was shown."""
    pexpect = pytest.importorskip("pexpect")
    env = os.environ | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
    command, screen = ["-m", "gapbs_framework", *arguments.split()], ""
    with pexpect.spawn(sys.executable, command, env=env, encoding="utf-8", dimensions=(40, 200)) as child:
        child.delaybeforesend = None
        for text, keys in steps:
            is_shown = child.expect_exact([pexpect.EOF, pexpect.TIMEOUT, text], timeout=timeout) == 2
            screen += child.before
            assert is_shown, f"{text!r} was not shown, after:\n{_without_codes(screen)}"
            screen += text
            child.send(keys)
        child.expect(pexpect.EOF, timeout=timeout)
        screen += child.before
    return child.exitstatus, _without_codes(screen)


def _without_codes(screen):
    return re.sub(r"\x1b\[[?\d;]*[a-zA-Z]", "", screen)
