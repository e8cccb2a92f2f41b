"""Compiles the rules of a market into their public form."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from traceback import walk_tb
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.columns import ColumnFinder, with_public_columns
from gapbs_framework._core.forms import Entries, Form, Sums, Terms, check_positions, moved
from gapbs_framework._core.interfaces import RULES, Rule
from gapbs_framework._core.registry import declared, format_call, options_of, parse_call
from gapbs_framework._core.reports import asking
from gapbs_framework._core.rows import broken, row_name, sums
from gapbs_framework._core.tables import Request, Tables, Times
from gapbs_framework._core.text import number, quoted
from gapbs_framework._core.words import verbatim
from gapbs_framework.errors import GapbsError, InputError, PluginError

Rules = Rule | str | Iterable[Rule | str]


@dataclass(frozen=True, eq=False, repr=False)
class Compiled(Rule):
    """The rules and the times of a market, as `Market.to_frames` gives them."""

    forms: tuple[Form, ...]
    bins: pd.Index
    items: pd.Index
    times: Times | None
    rows_ignore_other_items = True

    def write_rows(self, market: Any) -> Iterator[Form]:
        """They fit the same bins and items in any order, or some of them."""
        for kind, own, labels in (("bin", self.bins, market.bins), ("item", self.items, market.items)):
            for label in labels.difference(own, sort=False)[:1]:
                raise InputError(
                    f"it was compiled for another market, without the {kind} {quoted(label)}. Give the rules again"
                )
        places = market.bins.get_indexer(self.bins), market.items.get_indexer(self.items)
        same = market.bins.equals(self.bins) and market.items.equals(self.items)
        return (form if same else moved(form, *places) for form in self.forms)

    def __repr__(self) -> str:
        return f"<the compiled rules {list(dict.fromkeys(form.name for form in self.forms))}>"


def compile_rules(
    tables: Tables, rules: Rules, public: str | Iterable[str], make_market: Callable[[Tables, ColumnFinder], Any]
) -> Tables:
    """The tables with the rules that they ask for and with these, and with these extra columns as public ones."""
    asked, names = _asked(tables.details.requests, rules), [public] if isinstance(public, str) else list(public)
    if asked or names:
        finder = ColumnFinder(tables, for_rules=True, place="public_columns")
        tables, forms = with_public_columns(finder, names), list(tables.rules)
        market = make_market(_for_rules(tables), finder)
        for rule, place, implied in asked:
            finder.place, notices = place or f"the rule {_text(rule)}", len(finder.faults.notices)
            with _errors_at(finder.place):
                forms += (own := _forms_of(rule, market, finder))
            if isinstance(rule, Compiled) and rule.times is not None:
                at = rule.items.get_indexer(tables.items)
                finder.times = rule.times._replace(start=rule.times.start[at], end=rule.times.end[at])
            if not (
                implied or isinstance(rule, Compiled) or any(map(_has_rows, own)) or finder.faults.notices[notices:]
            ):
                finder.notice("it gives no constraint on this market, so it changes nothing.")
        may_count = not all(declared(rule, "rows_ignore_other_items") for rule, *_ in asked)
        if may_count and (tables.from_answers.items or tables.from_answers.headers):
            tables = replace(tables, from_answers=tables.from_answers._replace(rules=True))
        tables = replace(tables, rules=tuple(forms), times=tables.times or finder.times).with_details(
            requests=(),
            used=tables.details.used | finder.used,
            notices=(*tables.details.notices, *finder.faults.notices),
        )
        finder.faults.warn()
    if tables.fixed is not None:
        _check_fixed(tables)
    return tables


def _has_rows(form: Form) -> bool:
    bounded = bool(np.isfinite(form.lower).any() or np.isfinite(form.upper).any())
    return bounded and (isinstance(form, Terms) or min(len(form.bins), len(form.items)) > 0)


def _check_fixed(tables: Tables) -> None:
    """Refuse fixed pairs that break an upper limit by themselves."""
    limits, x = tables.upper_limits(), tables.fixed_copies.astype(np.float64)
    for row in broken(limits, x)[:1].tolist():
        raise InputError(
            f"the fixed pairs break {row_name(limits, row)}: they add up to {number(sums(limits, x)[row])}, and it "
            f"allows {number(limits.upper[row])}"
        )


def _asked(requests: tuple[Request, ...], rules: Rules) -> list[tuple[Rule, str, bool]]:
    """Each rule, with the `place` and `implied` of its request."""
    if not isinstance(rules, Rule | str | Iterable):
        raise InputError(f"rules is a list of rules or of their texts, not {rules!r}")
    given = [rules] if isinstance(rules, Rule | str) else list(rules)
    with _errors_at(""):
        made = [RULES.create(*parse_call(rule)) if isinstance(rule, str) else RULES.resolve(rule) for rule in given]
    asked = [(rule, "", False) for rule in made]
    for name, options, place, implied in requests:
        if not (implied and name in map(RULES.name_of, made)):
            with _errors_at(place):
                asked.append((RULES.create(RULES.built_in(name), options), place, implied))
    return asked


@contextmanager
def _errors_at(place: str) -> Iterator[None]:
    """Put the place before an error's message. What a rule raised itself stays as written, whatever the nouns."""
    try:
        yield
    except GapbsError as error:
        placed = type(error)(f"{place}: {error}") if place else error
        *_, (raiser, _line) = walk_tb(error.__traceback__)
        is_ours = raiser.f_globals.get("__name__", "").startswith("gapbs_framework.") and "verbatim" not in vars(error)
        raise placed if is_ours else verbatim(placed) from error.__cause__
    except MemoryError:
        raise
    except Exception as error:
        raise verbatim(PluginError(f"{place or 'a rule'} failed: {type(error).__name__}: {error}")) from error


def _for_rules(tables: Tables) -> Tables:
    """No reports, nothing fixed yet, and each item once."""
    tables = replace(tables, fixed=None, rules=()).with_details(notices=(), contacts=None)
    tables = asking(tables, np.zeros(len(tables.pairs), dtype=bool))
    return replace(tables, quantity=np.ones_like(tables.quantity), seats=tables.supply)


def _forms_of(rule: Rule, market: Any, finder: ColumnFinder) -> list[Form]:
    forms = list(rule.write_rows(market))
    if type(rule).constrain is not Rule.constrain:
        from gapbs_framework._core.pyomo_rules import compiled  # Pyomo takes a second to load

        forms.append(compiled(rule.constrain, market, finder))
    elif type(rule).write_rows is Rule.write_rows:
        raise PluginError("it must define constrain or write_rows")
    for form in forms:
        if not isinstance(form, Sums | Terms):
            raise PluginError(f"write_rows must give Sums or Terms, not {type(form).__name__}")
        if form.kind not in ("overlap", "limit", "private", "rule"):
            raise PluginError(f"a kind is 'overlap', 'limit', 'private' or 'rule', not {form.kind!r}")
        check_positions(form, len(market.bins), len(market.items))
    if isinstance(rule, Compiled):
        return forms
    named = [replace(form, name=str(form.name or _text(rule))) for form in forms]
    return [_with_amounts(form, finder) if isinstance(form, Sums) and form.of else form for form in named]


def _text(rule: Rule) -> str:
    """It names the rows, and so is part of the digest. Options stand in it only if their text is short and stable."""
    name = RULES.name_of(rule)
    values = [part for one in options_of(rule).values() for part in (one if isinstance(one, list | tuple) else [one])]
    if not all(isinstance(value, str | int | float | None) for value in values):
        return name
    text = format_call(name, rule, defaults=False)
    return text if len(text) <= 78 else name


def _with_amounts(form: Sums, finder: ColumnFinder) -> Sums:
    """Look up the column that it adds up. Each pair counts for its own number, so bids may state it."""
    found = finder.find(form.of, amount=True)
    if found.has_role and found.name in ("size", "value"):
        return replace(form, of=found.name)
    numbers = np.nan_to_num(finder.cells(found, numbers=True).to_numpy())
    bin, item = found.source.bin, found.source.item
    if (numbers < 0).any() and (form.or_none or bin is not None):
        raise InputError(f"the column {quoted(form.of)} has negative numbers, which this limit cannot add up")
    if bin is not None and item is not None:
        order = np.lexsort((item, bin))
        of = str(found) if form.of in ("size", "value") else form.of  # those two words mean the pairs' own numbers
        return replace(form, of=of, _amounts=Entries(bin[order], item[order], numbers[order]))
    groups = getattr(form, found.table)
    weight = numbers[groups.member] * (1 if groups.weight is None else groups.weight)
    return replace(form, of="", **{found.table: replace(groups, weight=weight)})
