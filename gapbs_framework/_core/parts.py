"""The parts of a pipeline, and their text, such as `0.9*default + 0.1*mechanism(option=2)/rounder; order=drawn`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gapbs_framework._core.contract import capacities_of, scales_of
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS, FractionalMechanism, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.registry import (
    Call,
    declared,
    default_options,
    format_call,
    format_options,
    parse_call,
    the_default,
)
from gapbs_framework._core.text import listed, quoted
from gapbs_framework.errors import InputError

DEFAULT = "default"
USUAL_ROUNDER = "slots"  # short texts leave it out, and the full texts of commitments have it where none is named

_TOKEN = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\d[eE]\+\d|.""", re.DOTALL)


def split_order(text: str) -> tuple[str, str | None]:
    """The text of the parts, and the order if one is stated."""
    parts, *rest = _split(text, ";")
    if not rest:
        return parts, None
    stated = re.fullmatch(r"""\s*order\s*=\s*(['"]?)(\w+)\1\s*""", ";".join(rest))
    if stated is None:
        raise InputError(f"cannot read {quoted(';'.join(rest).strip())}; write it like default; order=drawn")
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
            raise InputError(f"cannot read the chance in {quoted(part)}; write it like 0.9*default") from None
        parts.append((share, parse_call(mechanism), parse_call("/".join(rounder)) if rounder else None))
    return parts


def is_mix(text: str) -> bool:
    """Whether its parts have chances."""
    return len(_split(text, "*")) > 1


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


class Choice(NamedTuple):
    """What the default chose, and why."""

    mechanism: str
    rounder: Rounder | None
    reason: str
    options: Mapping[str, Any] = {}


DefaultRule = Callable[[Market, Rounder | None], Choice]


def default_choice(market: Market, rounder: Rounder | None) -> Choice:
    """Ask the default, which sees only what is public."""
    public = market.public
    if not public.meets("public-limits"):  # room for everything, so that a typed limit cannot make a pair unusable
        tables = tables_of(public)
        capacity = np.full(len(tables.bins), 1e15 if tables.counted else 1e15 + 0.5)  # whole only where it must be
        public = Market(replace(tables, capacity=capacity, max_size=capacity))
    if rounder is not None:  # so that a fault of the rounder's is reported as such
        capacities_of(rounder, public)
        scales_of(rounder, public)
    return Choice(*the_default().choose(public, rounder))


@dataclass(frozen=True, eq=False)
class Part:
    """One mechanism with its rounder. The mechanism is None until the default has chosen it."""

    mechanism: FractionalMechanism | None
    rounder: Rounder | None  # with None, one that fits is found if there is something to round
    chance: float | None = None  # None outside a mix
    options: Mapping[str, Any] = field(default_factory=dict)  # for the mechanism that the default will choose
    reason: str = ""  # why the default chose so

    @property
    def shuffles_bins(self) -> bool:
        """Whether an option gives the mechanism an order of its own."""
        return declared(self.mechanism, "order_seed") is not None or self.options.get("order_seed") is not None

    def text(self, *, defaults: bool) -> str:
        """What `parse_parts` reads. Options at their default stand in it only if `defaults` is set."""
        if self.mechanism is None:
            text = format_options(DEFAULT, self.options)
        else:
            text = format_call(MECHANISMS.name_of(self.mechanism), self.mechanism, defaults=defaults)
        if self.rounder is not None:
            rounder = format_call(ROUNDERS.name_of(self.rounder), self.rounder, defaults=defaults)
            text += f"/{rounder}" if self.mechanism is None or defaults or rounder != USUAL_ROUNDER else ""
        return text if self.chance is None else f"{self.chance!r}*{text}"

    def resolved(self, market: Market, rule: DefaultRule) -> "Part":
        """The part with its mechanism known."""
        if self.mechanism is not None:
            return self
        choice = rule(market, self.rounder)
        known = list(default_options(MECHANISMS.load(choice.mechanism))) if self.options else []
        if unknown := [option for option in self.options if option not in known]:
            raise InputError(
                f"for this market the default is {choice.mechanism!r}, which has no option {quoted(unknown[0])}. "
                f"Its options: {listed(known) or 'none'}. Leave the option out, or name a mechanism that has it"
            )
        mechanism = MECHANISMS.create(choice.mechanism, the_default().with_options(choice.options, self.options))
        return Part(mechanism, choice.rounder, self.chance, {}, choice.reason)
