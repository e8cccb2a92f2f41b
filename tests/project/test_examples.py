"""Runs every example in the README and the manual, page by page, as a reader would."""

import io
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import pytest

from gapbs_framework._cli import main
from tests.support.data import ROOT
from tests.support.manual import BLOCK

PAGES = [page for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))] if "```" in page.read_text()]
# These install or test the project itself, or are benchmarks. CI, test_packaging and test_benchmarks cover them.
ELSEWHERE = ("python3 -m ", ". .venv", "pip install .", "python -m tests.benchmarks")


class Reader:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.names = folder, stack, {}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.env = os.environ | {"PATH": path, "PYTHONPATH": str(folder / "installed")}

    def python(self, code):
        with redirect_stdout(io.StringIO()) as out:
            exec(code, self.names)
        return out.getvalue()

    def sh(self, script):
        lines = script.replace("\\\n", " ").replace(" && ", "\n").splitlines()
        return "".join(self.command(line) for line in lines if not line.startswith(ELSEWHERE))

    def command(self, line):
        if line == "pip install -e .":  # into a folder of its own, to leave the environment as it is
            line = "pip install --no-deps --no-build-isolation --no-index --target installed ."
        words = shlex.split(line.removesuffix("&"), comments=True)
        if line.endswith("&"):
            server = self.stack.enter_context(subprocess.Popen(words, env=self.env, start_new_session=True))
            self.stack.callback(os.killpg, server.pid, signal.SIGKILL)
            return ""
        status = int(line.endswith("# exits with 1"))
        if words[0] == "gapbs" and not (self.folder / "installed").exists() and "--scheduler" not in words:
            with redirect_stdout(io.StringIO()) as out:  # in this process, which saves a second or two each
                assert main(words[1:]) == status, f"{line}\n{out.getvalue()}"
            return out.getvalue()
        done = subprocess.run(words, env=self.env, capture_output=True, text=True, check=False, timeout=200)
        assert done.returncode == status, f"{line}\n{done.stdout}{done.stderr}"
        return done.stdout


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text, output = page.read_text().replace("8786", str(free_port())), ""
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == text.count("```")
    with ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        for language, title, content in blocks:
            if title:
                Path(title).parent.mkdir(exist_ok=True)
                Path(title).write_text(content)
            elif language == "text":
                pattern = ".*".join(re.escape(part.strip()) for part in content.split("..."))
                assert re.search(pattern, output, re.DOTALL), f"the page shows\n{content}but the output is\n{output}"
            else:
                output = getattr(reader, language)(content)
    for figure in re.findall(r'savefig\("(.*?)"', text):
        assert Path(figure).read_bytes().startswith(b"\x89PNG")
