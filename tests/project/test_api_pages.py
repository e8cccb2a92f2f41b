"""The reference pages cover what is exported. They take the other modules whole."""

import re

import pytest

import gapbs_framework
from gapbs_framework import plugin
from gapbs_framework._cli.commands import COMMANDS
from tests.project.composition import table
from tests.support.data import ROOT


@pytest.mark.parametrize("module", [gapbs_framework, plugin])
def test_every_export_has_its_entry(module):
    text = "".join(page.read_text() for page in (ROOT / "docs" / "api").glob("*.md"))
    entries = re.findall(r"^::: gapbs_framework\.(\w+)$", text, re.MULTILINE)
    entries += re.search(r"members: \[(.*)\]", text)[1].split(", ") + re.findall(r"`(\w+)`", text)
    assert set(module.__all__) - set(entries) == set()


def test_every_command_has_its_help():
    shown = re.findall(r"<!-- help (\w+) -->", (ROOT / "docs" / "reference" / "command.md").read_text())
    assert sorted(shown) == sorted(COMMANDS)


def test_the_table_of_what_composes_is_what_the_plugins_declare():
    assert table() in (ROOT / "docs" / "how-to" / "configure.md").read_text()


def test_the_manual_is_short():
    assert sum(len(page.read_text().split()) for page in (ROOT / "docs").rglob("*.md")) < 28_000
