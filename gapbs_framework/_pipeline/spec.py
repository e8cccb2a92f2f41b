"""Pipelines as text, such as `0.9*priced-menu + 0.1*bucketed(bounds=(0.5, 8))/meta; order=drawn`."""

import re
from fractions import Fraction

from gapbs_framework._core.text import quoted
from gapbs_framework._plugins.calls import Call, parse_call
from gapbs_framework.errors import InputError

DEFAULT, DEFAULT_ROUNDER = "default", "slots"

_TOKEN = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\d[eE]\+\d|.""", re.DOTALL)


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
