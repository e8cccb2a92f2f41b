"""The framework is at the bottom: it loads little, and knows neither the layers above nor its own plugins."""

import ast
import json
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest

from tests.support.data import ROOT

RUN = """
import json, sys
import pandas as pd
from gapbs_framework import Market, Pipeline

pairs = pd.DataFrame({{"bin": ["a", "a", "b", "b"], "item": ["x", "y", "x", "y"], "value": [3, 1, 2, 2], "size": 1.5}})
wishes = pairs[["bin", "item"]].assign(rank=[1, 2, 1, 2])
markets = {{
    "values": Market.from_frames(pairs, pd.DataFrame({{"bin": ["a", "b"], "capacity": 2}})),
    "ranks": Market.from_frames(wishes=wishes, items=["x", "y"], max_items=1),
}}
result = Pipeline.parse({text!r}).run(markets[{market!r}], seed=1)
result.assignment, result.marginals, result.expected_values, str(result.guarantee)
print(json.dumps({{name: getattr(module, "__file__", "") for name, module in sys.modules.items()}}))
"""


@pytest.mark.parametrize(
    ("text", "market", "plugins"),
    [
        ("default", "ranks", {"default", "priority"}),
        ("serial", "values", {"serial"}),
        ("stable", "values", {"default", "stable", "slots"}),
    ],
)
def test_a_run_from_frames_loads_only_the_core_and_its_own_plugins(text, market, plugins):
    program = RUN.format(text=text, market=market)
    loaded = json.loads(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout)
    ours = {name: Path(file) for name, file in loaded.items() if name.startswith("gapbs_")}
    parts = {tuple(name.split(".")[:2]) for name in ours if "." in name}
    assert {part for package, part in parts if package == "gapbs_plugins"} - {"_common"} == plugins
    assert {part for _, part in parts}.isdisjoint({"_organiser", "_studies", "_cli", "testing"})
    assert sum(len(file.read_text(encoding="utf-8").splitlines()) for file in ours.values()) < 9_000
    assert "jinja2" not in loaded


def source(*folders):
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    return {file.relative_to(ROOT).as_posix(): file.read_text(encoding="utf-8") for file in files}


def test_the_core_names_a_plugin_only_where_an_option_or_a_stored_text_was_promised():
    names = {entry.name for entry in distribution("gapbs-framework").entry_points if entry.group.startswith("gapbs.")}
    names -= {"default", "limit", "lp", "equal-density", "multiple-knapsack", "stable"}  # these have other meanings too
    named = {
        (Path(file).name, node.value)
        for file, text in source("gapbs_framework/_core").items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Constant) and node.value in names
    }
    assert named == {("parts.py", "slots"), ("frames.py", "no-overlap")}


def test_few_files_know_what_a_clash_is():
    files = [file for file, text in source("gapbs_framework").items() if "clash" in text.lower()]
    assert len(files) <= 20, files
