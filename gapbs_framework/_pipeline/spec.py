"""Pipelines as text, such as `0.9*priced-menu + 0.1*bucketed(bounds=(0.5, 8))/meta; order=drawn`."""

import ast
import inspect
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gapbs_framework._text import quoted
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import FractionalMechanism, Rounder

DEFAULT, DEFAULT_ROUNDER = "default", "slots"

_TOKEN = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\d[eE]\+\d|.""", re.DOTALL)


class Call(NamedTuple):
    """A plugin's name with its options."""

    name: str
    options: dict[str, Any]


def split_order(text: str) -> tuple[str, str | None]:
    """The text of the parts, and the order if one is stated."""
    parts, *rest = _split(text, ";")
    if not rest:
        return parts, None
    stated = re.fullmatch(r"""\s*order\s*=\s*(['"]?)(\w+)\1\s*""", ";".join(rest))
    if stated is None:
        raise InputError(f"cannot read {quoted(';'.join(rest).strip())}; write it like serial; order=drawn")
    return parts, stated[2]


def with_order(parts: str, order: str | None) -> str:
    """The text that `split_order` reads."""
    return parts if order is None else f"{parts}; order={order}"


def parse_parts(text: str) -> list[tuple[float | None, Call, Call | None]]:
    """The chance, mechanism and rounder of each part of a pipeline."""
    parts = []
    for part in _split(text, "+"):
        *chance, rest = _split(part, "*")
        mechanism, *rounder = _split(rest, "/")
        try:
            share = float(Fraction("*".join(chance).strip())) if chance else None
        except (ValueError, ZeroDivisionError, OverflowError):
            raise InputError(f"cannot read the chance in {quoted(part)}; write it like 0.9*serial") from None
        parts.append((share, parse_call(mechanism), parse_call("/".join(rounder)) if rounder else None))
    return parts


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


def format_call(name: str, plugin: FractionalMechanism | Rounder, *, defaults: bool) -> str:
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


def _split(text: str, separator: str) -> list[str]:
    """Split outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token == "(") - (token == ")")
        if token == separator and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return pieces
