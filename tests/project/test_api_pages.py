"""The reference pages cover what is exported. They take the other modules whole."""

import re

import pytest

import gapbs_framework
from gapbs_framework import plugin
from tests.support.data import ROOT


@pytest.mark.parametrize("module", [gapbs_framework, plugin])
def test_every_export_has_its_entry(module):
    text = "".join((ROOT / "docs" / "reference" / page).read_text() for page in ("api.md", "plugin-api.md"))
    entries = re.findall(r"^::: gapbs_framework\.(\w+)$", text, re.MULTILINE)
    entries += re.search(r"members: \[(.*)\]", text)[1].split(", ") + re.findall(r"`(\w+)`", text)
    assert set(module.__all__) - set(entries) == set()
