"""The benchmarks are not run by the tests, so these keep them from rotting."""

import re
import runpy
from unittest.mock import patch

import pytest

from gapbs_framework import Market
from tests.benchmarks.large import large_frames
from tests.support.data import ROOT


def test_every_benchmark_command_in_the_manual_exists():
    text = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    commands = re.findall(r"python -m (tests\.benchmarks\.\w+)((?: [a-z][a-z-]*)*)", text)
    assert len(commands) > 5
    for module, sections in commands:
        with patch("tests.benchmarks.harness.run_sections") as run_sections:
            runpy.run_module(module, run_name="__main__")
        assert set(sections.split()) <= run_sections.call_args.args[1].keys()


@pytest.mark.parametrize("kind", ["budgeted", "multiple-knapsack", "general", "catalogue"])
def test_the_large_market_has_its_stated_shape(kind):
    market = Market.from_frames(**large_frames(20_000, kind))
    assert (len(market.catalogue or market.pairs), len(market.items), len(market.bins)) == (20_000, 2000, 20)
    assert kind == "general" or kind in market.traits
