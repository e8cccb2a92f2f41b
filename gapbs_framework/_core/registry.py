"""What all plugins share: their options, their text, and how they are found by entry point."""

import ast
import difflib
import inspect
import sys
from abc import ABC
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import Distribution, EntryPoint, entry_points
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from stevedore.driver import DriverManager
from stevedore.exception import NoUniqueMatch

from gapbs_framework._core.text import listed, quoted
from gapbs_framework.errors import GapbsError, InputError, PluginError

_DECLARATIONS = {
    "added_options": (),
    "columns": (),
    "exact_on_any_version": False,
    "order_seed": None,
    "rows_ignore_other_items": False,
    "solver": None,
    "stops_at_time_limit": False,
    "time_limit": None,
}


class Plugin(ABC):  # noqa: B024
    """Options are the constructor's parameters, each kept in an attribute of the same name."""

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in options_of(self).items())
        return f"{type(self).__name__}({options})"


def declared(plugin: object, name: str) -> Any:
    """What a plugin tells the core in one of its optional attributes.

    The base classes have no defaults for these, since a dataclass would take them as the defaults of its options.
    """
    return getattr(plugin, name, _DECLARATIONS[name])


def options_of(plugin: Plugin) -> dict[str, Any]:
    """A plugin's options by name."""
    return {name: getattr(plugin, name) for name in inspect.signature(type(plugin)).parameters if hasattr(plugin, name)}


class Call(NamedTuple):
    """A plugin's name with its options."""

    name: str
    options: dict[str, Any]


def parse_call(text: str) -> Call:
    """Read `name` or `name(option=value, ...)`, in which values are Python literals."""
    name, bracket, arguments = text.strip().partition("(")
    try:
        call = ast.parse(f"f({arguments}" if bracket else "f()", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {str(option.arg): ast.literal_eval(option.value) for option in call.keywords}
            if len(options) == len(call.keywords):  # else an option stands twice
                return Call(name.strip(), options)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise InputError(f"cannot read {quoted(text.strip())}; write it like name(bounds=(0.5, 8)), with text in quotes")


def format_call(name: str, plugin: Plugin, *, defaults: bool) -> str:
    """The text that `parse_call` reads. Options at their default stand in it only if `defaults` is set.

    Even then `added_options` do not, so that a commitment keeps its code when a plugin gains an option.
    """
    usual = default_options(type(plugin))
    options = {key: getattr(plugin, key) for key in usual if hasattr(plugin, key)}
    always = options.keys() - set(declared(plugin, "added_options")) if defaults else set()
    return format_options(
        name, {k: value for k, value in options.items() if k in always or _literal(value) != usual[k]}
    )


@lru_cache(maxsize=256)  # a search for lies plans many thousands of tiny runs
def default_options(plugin: type) -> Mapping[str, str]:
    """Each option of a plugin's class, with its default as text."""
    return {name: _literal(parameter.default) for name, parameter in inspect.signature(plugin).parameters.items()}


def format_options(name: str, options: Mapping[str, Any]) -> str:
    """A name, with these options in brackets."""
    return f"{name}({', '.join(f'{key}={_literal(value)}' for key, value in options.items())})" if options else name


def _literal(value: Any) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return f"<{value.__qualname__}>" if inspect.isroutine(value) else repr(value)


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
        dists = [entry.dist for entry in self._entries(name) if entry.dist]
        return dict(sorted(map(_package, dists)))

    def load(self, name: str) -> type[_Kind]:
        """The class registered under this name."""
        if not self._entries(name):
            close = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, self.names(), 1))
            raise InputError(f"unknown {self.noun} {quoted(name)}. Known: {', '.join(self.names()) or 'none'}.{close}")
        packages = listed(list(self.packages(name)))
        entry, *rivals = self._entries(name)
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
                return entry.name if entry in self._entries(entry.name) else _full_name(entry)
        return type(plugin).__name__

    def built_in(self, name: str) -> str:
        """The name that reaches our own plugin, even if it gave way to another package's."""
        full = f"gapbs-framework:{name}"
        return name if self._entries(full) == self._entries(name) else full

    def _entries(self, name: str) -> list[EntryPoint]:
        """The entry points of this name. A plugin that `gives_way` to another is reached only as PACKAGE:NAME."""
        entries = [one for one in _installed(self.group) if name == (_full_name(one) if ":" in name else one.name)]
        return entries if len(entries) < 2 else [entry for entry in entries if not _gives_way(entry)] or entries


def _full_name(entry: EntryPoint) -> str:
    return f"{_package(entry.dist)[0] if entry.dist else ''}:{entry.name}"


def _gives_way(entry: EntryPoint) -> bool:
    with suppress(Exception, SystemExit):  # `load` reports a plugin that is broken
        return getattr(_loaded(entry), "gives_way", False) is True
    return False


def the_default() -> Any:
    """The module that chooses plugins where the user names none. It lives with the plugins."""
    return _loaded(_installed("gapbs.default")[0])
