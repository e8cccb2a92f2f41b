"""List the installed mechanisms, rounders and rules, and what each declares."""

import argparse
import inspect
import textwrap
from typing import TYPE_CHECKING, Any, TextIO

from gapbs_framework._cli.output import SUCCESS, print_json
from gapbs_framework._core.text import plain
from gapbs_framework.errors import PluginError

if TYPE_CHECKING:
    from gapbs_framework._core.registry import Registry

_LISTS = ("needs", "handles", "columns")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS, RULES

    registries: list[Registry[Any]] = [MECHANISMS, ROUNDERS, RULES]
    kinds = {f"{registry.noun}s": [_entry(registry, name) for name in registry.names()] for registry in registries}
    if arguments.json:
        print_json(kinds, out)
    else:
        sections = ["\n".join([kind.capitalize(), *map(_text, entries)]) for kind, entries in kinds.items()]
        print(*sections, sep="\n\n", file=out)
    return SUCCESS


def _entry(registry: "Registry[Any]", name: str) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": name, "packages": registry.packages(name)}
    try:
        plugin = registry.load(name)
    except PluginError as error:
        return entry | {"error": str(error)}
    parameters = inspect.signature(plugin).parameters.values()
    options = {parameter.name for parameter in parameters}
    public = [name for name in dir(plugin) if not name.startswith("_") and name not in options]
    return entry | {
        "summary": " ".join(inspect.cleandoc(plugin.__doc__ or "").partition("\n\n")[0].split()),
        **{key: _names(getattr(plugin, key, ())) for key in _LISTS},
        "declares": [name for name in public if getattr(plugin, name, None) is True],
        "options": [p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in parameters],
    }


def _names(declared: object) -> list[str]:
    """An option or a property may have the name of such a list, as `needs` does in the rule `qualified`."""
    if isinstance(declared, set | frozenset):
        return sorted(map(str, declared))
    return list(map(str, declared)) if isinstance(declared, tuple | list) else []


def _text(entry: dict[str, Any]) -> str:
    lines = [f"BROKEN: {entry['error']}" if "error" in entry else entry["summary"]]
    lines += [f"{key}: {', '.join(entry[key])}" for key in (*_LISTS, "declares", "options") if entry.get(key)]
    packages = ", ".join(f"{name} {version}" for name, version in entry["packages"].items())
    wrapped = [textwrap.indent(textwrap.fill(plain(line), 94), " " * 6) for line in lines if line]
    return "\n".join([plain(f"  {entry['name']} ({packages})"), *wrapped])
