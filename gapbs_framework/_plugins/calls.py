"""A plugin with its options as text, such as `bucketed(bounds=(0.5, 8))`."""

import ast
import inspect
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gapbs_framework._core.text import quoted
from gapbs_framework._plugins.base import Plugin
from gapbs_framework.errors import InputError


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
    raise InputError(
        f"cannot read {quoted(text.strip())}; write it like bucketed(bounds=(0.5, 8)), with text in quotes"
    )


def format_call(name: str, plugin: Plugin, *, defaults: bool) -> str:
    """The text that `parse_call` reads. Options at their default stand in it only if `defaults` is set."""
    usual = default_options(type(plugin))
    options = {key: getattr(plugin, key) for key in usual if hasattr(plugin, key)}
    return format_options(name, {k: value for k, value in options.items() if defaults or _literal(value) != usual[k]})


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
