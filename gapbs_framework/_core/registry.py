"""Finds plugins by entry point. Only the plugin that is asked for is imported."""

import difflib
import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import Distribution, EntryPoint, entry_points
from typing import Any, Generic, TypeVar

from stevedore.driver import DriverManager
from stevedore.exception import NoUniqueMatch

from gapbs_framework._core.text import listed, quoted
from gapbs_framework._plugins.base import Plugin
from gapbs_framework.errors import GapbsError, InputError, PluginError

_Kind = TypeVar("_Kind", bound=Plugin)


@cache
def _installed(group: str) -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=group))


@cache
def _package(dist: Distribution) -> tuple[str, str]:
    return dist.name, dist.version  # each of these parses the distribution's whole README


@cache
def _loaded(entry: EntryPoint) -> object:
    """stevedore finds and loads it, unless its cache, which has no documented reset, predates an installation."""
    with suppress(NoUniqueMatch, ImportError, AttributeError):
        (extension,) = DriverManager[object](entry.group, entry.name, on_missing_entrypoints_callback=None)
        if extension.entry_point_target == entry.value:
            return extension.plugin
    return entry.load()


@dataclass(frozen=True)
class Registry(Generic[_Kind]):
    """The plugins of one kind."""

    noun: str
    group: str
    base: type[_Kind]

    def names(self) -> list[str]:
        """Every registered name, whether or not it loads."""
        return sorted({entry.name for entry in _installed(self.group)})

    def packages(self, name: str) -> dict[str, str]:
        """The versions of the distributions that register this name."""
        dists = [entry.dist for entry in _installed(self.group) if entry.name == name and entry.dist]
        return dict(sorted(map(_package, dists)))

    def load(self, name: str) -> type[_Kind]:
        """The class registered under this name."""
        if name not in self.names():
            close = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, self.names(), 1))
            raise InputError(f"unknown {self.noun} {quoted(name)}. Known: {', '.join(self.names()) or 'none'}.{close}")
        packages = listed(list(self.packages(name)))
        entry, *rivals = (entry for entry in _installed(self.group) if entry.name == name)
        if rivals:
            raise PluginError(f"the {self.noun} {name!r} is registered more than once, by {packages}; uninstall one")
        try:
            found = _loaded(entry)
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"the {self.noun} {name!r} of {packages} cannot be loaded: {type(error).__name__}: {error}"
            ) from error
        if not (isinstance(found, type) and issubclass(found, self.base)):
            raise PluginError(f"the {self.noun} {name!r} of {packages} is not a subclass of {self.base.__name__}")
        if inspect.isabstract(found):
            lacking = listed(sorted(found.__abstractmethods__))
            raise PluginError(f"the {self.noun} {name!r} of {packages} does not define {lacking}")
        return found

    def create(self, name: str, options: Mapping[str, Any]) -> _Kind:
        """An instance of the named plugin."""
        plugin = self.load(name)
        signature = inspect.signature(plugin)
        try:
            signature.bind(**options)
        except TypeError as error:
            known = listed(list(signature.parameters)) or "none"
            raise InputError(f"the {self.noun} {name!r} {error}. Its options: {known}") from None
        try:
            return plugin(**options)
        except GapbsError:
            raise
        except Exception as error:
            raise PluginError(f"the {self.noun} {name!r} cannot be set up: {type(error).__name__}: {error}") from error

    def resolve(self, given: object) -> _Kind:
        """A plugin from its name, or the plugin itself."""
        if isinstance(given, str):
            return self.create(given, {})
        if isinstance(given, self.base):
            return given
        hint = f": write {given.__name__}()" if isinstance(given, type) and issubclass(given, self.base) else ""
        raise InputError(f"a {self.noun} is a name or an instance of {self.base.__name__}, not {given!r}{hint}")

    def name_of(self, plugin: _Kind) -> str:
        """The name under which the plugin's class is registered, or else the name of that class."""
        for entry in _installed(self.group):
            module, _, attribute = entry.value.partition(":")
            if getattr(sys.modules.get(module.strip()), attribute.strip(), None) is type(plugin):
                return entry.name
        return type(plugin).__name__
