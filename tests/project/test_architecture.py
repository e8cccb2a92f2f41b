"""The core imports no plugin, and plugins use only what third parties can."""

import ast
from importlib import import_module

from tests.project.surface import CORE_MODULES
from tests.support.data import ROOT


def nodes_in(*folders):
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    assert files
    return [(file.name, node) for file in files for node in ast.walk(ast.parse(file.read_text()))]


def imports_in(*folders):
    for file, node in nodes_in(*folders):
        if isinstance(node, ast.Import):
            yield from ((file, alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((file, node.module or "", alias.name) for alias in node.names)


PLUGINS = "plugins/gapbs_plugins", "plugins/example/gapbs_example"


def test_the_core_imports_no_plugin():
    banned = ("gapbs_plugins", "gapbs_example", "plugins")
    assert [entry for entry in imports_in("gapbs_framework") if entry[1].startswith(banned)] == []
    texts = [(file, node.value) for file, node in nodes_in("gapbs_framework") if isinstance(node, ast.Constant)]
    assert [entry for entry in texts if "gapbs_plugins" in str(entry[1])] == []


def test_plugins_import_only_public_names_of_the_core():
    used = [entry for entry in imports_in(*PLUGINS) if entry[1].startswith("gapbs_framework")]
    assert used
    for file, module, name in used:
        assert module in CORE_MODULES, file
        assert name in import_module(module).__all__, file


def test_plugins_touch_no_private_attribute_but_their_own():
    private = [
        (file, node)
        for file, node in nodes_in(*PLUGINS)
        if isinstance(node, ast.Attribute) and node.attr.startswith("_")
    ]
    assert [(file, node.attr) for file, node in private if ast.unparse(node.value) not in ("self", "object")] == []
