"""The reference pages cover what is exported. They take the other modules whole."""

import re

import pytest

import gapbs_framework
from gapbs_framework import plugin
from gapbs_framework._cli.commands import COMMANDS
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS
from tests.support.data import ROOT


@pytest.mark.parametrize("module", [gapbs_framework, plugin])
def test_every_export_has_its_entry(module):
    text = "".join((ROOT / "docs" / "reference" / page).read_text() for page in ("api.md", "plugin-api.md"))
    entries = re.findall(r"^::: gapbs_framework\.(\w+)$", text, re.MULTILINE)
    entries += re.search(r"members: \[(.*)\]", text)[1].split(", ") + re.findall(r"`(\w+)`", text)
    assert set(module.__all__) - set(entries) == set()


def test_every_command_has_its_help():
    shown = re.findall(r"<!-- help (\w+) -->", (ROOT / "docs" / "reference" / "command.md").read_text())
    assert sorted(shown) == sorted(COMMANDS)


@pytest.mark.parametrize("registry", [MECHANISMS, ROUNDERS])
def test_the_table_of_built_in_plugins_says_what_they_declare(registry):
    text = (ROOT / "docs" / "reference" / "api.md").read_text()
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    for name in registry.names():
        if "gapbs-framework" in registry.packages(name):
            built = registry.resolve(name)
            assert [
                name,
                type(built).__name__,
                ", ".join(getattr(built, "needs", ())),
                ", ".join(built.handles),
            ] in rows
