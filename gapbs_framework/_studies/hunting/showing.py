"""Writes a market of the hunt as Python, or as tables. Each of its rules is one row."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.forms import Terms
from gapbs_framework._core.market import Market, tables_of


def as_python(market: Market) -> str:
    """A program that leaves this market in the variable `market`."""
    rules = _rules(market)
    lines = ["import pandas as pd", "from gapbs_framework import Market" + ", Rule" * bool(rules)]
    if rules:
        lines += [
            "from gapbs_framework.plugin import Terms",
            "",
            "class Limits(Rule):",
            "    def write_rows(self, market):",
        ]
        lines += [f"        {line}" for rule in rules for line in _rule_lines(rule)]
    lines += ["", "market = Market.from_frames("]
    for name, given in market.to_frames().items():
        if isinstance(given, pd.DataFrame):
            columns = ", ".join(f'"{column}": {_short(given[column])}' for column in given)
            lines.append(f"    {name}=pd.DataFrame({{{columns}}}),")
        else:
            lines.append(f"    {name}={'[Limits()]' if name == 'rules' else repr(given)},")
    return "\n".join([*lines, ")"])


def as_tables(market: Market) -> dict[str, pd.DataFrame]:
    """The tables that `Market.read` takes. A rule is a row of `limits`, which adds up a column of the pairs."""
    tables, rules = tables_of(market), _rules(market)
    frames = {name: given for name, given in market.to_frames().items() if isinstance(given, pd.DataFrame)}
    if not rules:
        return frames
    every_pair = frames["bins"][["bin"]].merge(frames["items"][["item"]], how="cross")
    pairs = frames["pairs"] = frames.get("pairs", every_pair).copy()
    for rule in rules:
        weight = np.zeros((len(tables.bins), len(tables.items)))
        weight[rule.bin, rule.item] = rule.coefficient
        pairs[rule.name] = weight[pairs["bin"], pairs["item"]]
    limits = [(rule.name, rule.name, rule.lower[0], rule.upper[0], "yes" if rule.or_none else "") for rule in rules]
    frames["limits"] = pd.DataFrame(limits, columns=["name", "of", "min", "max", "or_none"])
    frames["limits"][["min", "max"]] = frames["limits"][["min", "max"]].where(np.isfinite)
    if any((rule.coefficient < 0).any() for rule in rules):  # only a limit that picks its pairs takes negative weights
        pairs["counts"], frames["limits"]["where"] = "always", "counts=always"
    return frames


def _rules(market: Market) -> list[Terms]:
    return [form for form in tables_of(market).rules if isinstance(form, Terms)]


def _rule_lines(rule: Terms) -> list[str]:
    terms = zip(_short(rule.coefficient), rule.bin, rule.item, strict=True)
    total = " + ".join(f"{f'{weight} ' * (weight != 1)}x[{bin}, {item}]" for weight, bin, item in terms) or "0"
    lower, upper = _short([rule.lower[0], rule.upper[0]])
    meaning = f"{lower} <= " * (lower > -np.inf) + total + f" <= {upper}" * (upper < np.inf) + ", or 0" * rule.or_none
    arrays = ", ".join(str(_short(array)) for array in (rule.row, rule.bin, rule.item, rule.coefficient))
    bounds = f"lower=[{lower}], upper=[{upper}]".replace("-inf", 'float("-inf")').replace("[inf", '[float("inf")')
    options = f'names=[""], name="{rule.name}"' + ", or_none=True" * rule.or_none
    return [f"# {meaning}", f"yield Terms({arrays}, {bounds}, {options})"]


def _short(cells: Iterable[Any]) -> list[Any]:
    plain = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return [c if not isinstance(c, float) else None if np.isnan(c) else int(c) if c.is_integer() else c for c in plain]
