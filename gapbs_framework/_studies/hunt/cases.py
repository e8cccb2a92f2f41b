"""A tiny market as plain matrices, which are easy to edit; and the same market as Python or as tables."""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, Pairs, fits
from gapbs_framework._core.forms import Terms, own_terms
from gapbs_framework._core.frames import wishing
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.reports import including, with_every_pair
from gapbs_framework._core.rows import write_rows
from gapbs_framework._core.tables import FromAnswers, Tables
from gapbs_framework._studies.liar import reporting
from gapbs_framework._studies.reports import UNLISTED, Reports, Scale, as_stated, changed
from gapbs_framework.errors import InputError

_Option = TypeVar("_Option")


def pick(rng: np.random.Generator, options: Sequence[_Option]) -> _Option:
    """One of the options. `rng.choice` takes twenty times as long."""
    return options[int(rng.random() * len(options))]


def weighted(rng: np.random.Generator, weights: dict[_Option, float]) -> _Option:
    """One of the keys, with a chance in proportion to its weight."""
    ticket = rng.random() * sum(weights.values())
    for option, weight in weights.items():  # noqa: B007
        ticket -= weight
        if ticket < 0:
            break
    return option


_WORST_RANK = 1000
ITEM_COLUMNS = {"supply": (1, 2, 3), "clash": (-1, 0, 1)}  # what edits put there; the first is the plainest


class Kind(NamedTuple):
    """What a market declares. A mechanism takes or refuses a market by this."""

    values: Literal["by-pair", "by-item", "density", "size", "rank", "score"]  # with "size", value = size
    sizes: Literal["by-pair", "by-item", "counted"]
    form: Literal["catalogue", "bids", "no-pairs"]
    seats: bool = False
    clashes: bool = False
    rules: Literal["", "nested", "upper", "lower"] = ""
    duty: bool = False

    @property
    def scale(self) -> Scale:
        """What a bin states about each item on its list."""
        return self.values if self.values in ("rank", "score") else "tick"

    @property
    def wishes(self) -> bool:
        """Whether the bins state the values."""
        return self.scale != "tick"

    def needs_only(self, features: Collection[str]) -> bool:
        """Whether these features cover its columns of the items."""
        return (not self.seats or "seats" in features) and (not self.clashes or "clashes" in features)

    @property
    def item_columns(self) -> dict[str, bool]:
        """Which of the `ITEM_COLUMNS` vary."""
        return {"supply": self.seats, "clash": self.clashes}

    @property
    def is_possible(self) -> bool:
        """Whether tables can declare it."""
        if self.form == "no-pairs" and "by-pair" in (self.values, self.sizes):
            return False
        return self.form != "bids" if self.wishes else not self.duty


def random_item_columns(rng: np.random.Generator, kind: Kind, items: int) -> tuple[Ints, Ints]:
    """The `ITEM_COLUMNS` for a case of this kind."""
    supply, clash = np.ones(items, dtype=np.int64), np.full(items, -1)
    if kind.seats or rng.random() < 0.08:
        supply[rng.permutation(items)[: pick(rng, (0, 0, 1, items))]] = 2
        supply[pick(rng, range(items))] = pick(rng, (2, 3))
    if kind.clashes:
        if rng.random() < 0.5:
            clash[:] = rng.integers(-1, max(1, items // 2), items)
        clash[rng.permutation(items)[:2]] = 0
    return supply, clash


class Limit(NamedTuple):
    """One row of a rule: the weights of the pairs that are given add up to a number between the bounds."""

    weight: Floats
    lower: float
    upper: float
    or_none: bool = False

    def form(self, name: str) -> Terms:
        """The rule as a market holds it."""
        bin, item = (axis.astype(np.int64) for axis in np.nonzero(self.weight))
        bounds: dict[str, Any] = {"lower": [self.lower], "upper": [self.upper], "or_none": self.or_none}
        return Terms(np.zeros_like(bin), bin, item, self.weight[bin, item], names=[""], name=name, **bounds)


class Lie(NamedTuple):
    """How a bin's report differs from its truth. So it still makes sense after a change to the market."""

    bin: int
    flips: Bools  # the items that it hides or claims
    numbers: Floats  # NaN where it states the true one

    @classmethod
    def flipping(cls, bin: int, flips: Bools) -> "Lie":
        """Another list, with true numbers."""
        return cls(bin, flips, np.full(len(flips), np.nan))

    @classmethod
    def telling(cls, bin: int, reports: Reports, report: Floats) -> "Lie":
        """The lie that gives this report."""
        listed = report > UNLISTED
        return cls(bin, listed != reports.listed, np.where(listed, report, np.nan))

    def report(self, reports: Reports) -> Floats:
        """What the bin says."""
        listing = reports.listing(reports.listed ^ self.flips)
        return np.where(np.isnan(self.numbers) | (listing == UNLISTED), listing, self.numbers)


@dataclass(frozen=True, eq=False)
class Case:
    """Matrices are bins x items. Where a number depends on the item only, its matrix has one row."""

    kind: Kind
    value: Floats  # or the density by item, or the rank; unused where value = size
    size: Floats  # all 1 in a counted market
    capacity: Floats
    listed: Bools  # the pairs that exist
    reported: Bools  # some of those
    supply: Ints  # each item's seats if the kind has seats, and else its quantity
    clash: Ints  # -1 for none
    fixed: Bools  # the pairs that are given beforehand, if they fit
    limits: tuple[Limit, ...] = ()
    capped: bool = False  # each bin declares its largest size as `max_size`
    lie: Lie | None = None
    items_from_answers: bool = False  # there is no table of items, if it would hold nothing but their labels
    generated: Market | None = None  # the user's own market. It is never edited, or it might leave its domain.
    seed: int = 0  # that the generator made it from

    @classmethod
    def of(cls, market: Market, seed: int | None = None) -> "Case":
        """The numbers and reports of a market. With no seed it can be edited, and must declare nothing."""
        tables = tables_of(market)
        pairs, shape = tables.pairs, (len(tables.bins), len(tables.items))
        value, size = np.ones(shape), np.ones(shape)
        listed, reported, fixed = np.full(shape, tables.all_pairs), np.zeros(shape, bool), np.zeros(shape, bool)
        cells, stated = (pairs.bin, pairs.item), np.nan_to_num(tables.wishes.stated) if tables.wishes else pairs.value
        value[cells], size[cells], listed[cells], reported[cells] = stated, pairs.size, True, tables.asked
        form: Literal["catalogue", "bids"] = "catalogue" if market.meets("catalogue") else "bids"
        kind = Kind(tables.wishes.kind if tables.wishes else "by-pair", "by-pair", form, duty=market.meets("duty"))
        case = cls(kind, value, size, market.capacity, listed, reported, market.seats, market.clash, fixed)
        return case if seed is None else replace(case, generated=market, seed=seed)

    def as_python(self) -> str:
        """A program that leaves its market in the variable `market`."""
        if self.generated is None:
            return as_python(self.market)
        call = f"generator(numpy.random.default_rng({self.seed}))"
        try:
            return f"# From {call}\n{as_python(self.market)}"
        except InputError:
            return f"market = {call}"

    def picked(self, bins: Ints, items: Ints) -> "Case":
        """The case with just these bins and items, in this order."""
        value, size = ((cells[bins] if len(cells) > 1 else cells)[:, items] for cells in (self.value, self.size))
        listed, reported, fixed = (cells[bins][:, items] for cells in (self.listed, self.reported, self.fixed))
        limits = tuple(limit._replace(weight=limit.weight[bins][:, items]) for limit in self.limits)
        lie = self.lie and Lie(bins.tolist().index(self.lie.bin), self.lie.flips[items], self.lie.numbers[items])
        columns = self.supply[items], self.clash[items], fixed
        less = Case(self.kind, value, size, self.capacity[bins], listed, reported, *columns, limits, self.capped, lie)
        return replace(less, items_from_answers=self.items_from_answers)

    def with_entry(self, name: str, where: Any, entry: object) -> "Case":
        """The case with a change to the array of this name."""
        return replace(self, **{name: changed(getattr(self, name), where, entry)})

    def with_limits(self, at: int, *limits: Limit) -> "Case":
        """The case with these limits, or none, in place of the one at this position."""
        return replace(self, limits=(*self.limits[:at], *limits, *self.limits[at + 1 :]))

    def reports(self, bin: int) -> Reports:
        """A bin's true report, over all items."""
        kind = self.kind
        numbers = as_stated(self._stated[bin], kind.scale) if kind.wishes else 1.0
        return Reports(np.where(self.reported[bin], numbers, UNLISTED), kind.scale, kind.duty)

    def reporting(self, bin: int, report: Floats) -> "Case":
        """The case in which this report is the bin's truth."""
        if self.generated is not None:
            return Case.of(reporting(self.generated, bin, np.arange(len(report)), report), self.seed)
        named, value = report > UNLISTED, self.value
        if self.kind.wishes:
            value = changed(value, (bin, named), as_stated(report[named], self.kind.scale))
        return replace(self, reported=changed(self.reported, bin, named), value=value, lie=None)

    @property
    def fixable(self) -> Bools:
        """The pairs that have a value and a size, ticked or not."""
        return self.reported if self.kind.form == "bids" else self.listed

    def has_room_for(self, chosen: Bools) -> bool:
        """Whether these pairs keep the capacities, the items' supply and the clashes."""
        rivals = self.clash[:, None] == np.arange(self.clash.max() + 1)
        fitting = fits(np.where(chosen, self.size, 0).sum(axis=1), self.capacity).all()
        return bool(fitting and (chosen.sum(axis=0) <= self.supply).all() and (chosen.astype(int) @ rivals <= 1).all())

    @cached_property
    def worth(self) -> Floats:
        """The value of each pair."""
        if not self.kind.wishes:
            return self._given_values
        pairs = tables_of(self.market).pairs
        return changed(np.zeros(self.listed.shape), (pairs.bin, pairs.item), pairs.value)

    @cached_property
    def market(self) -> Market:
        """The market, as `Market.from_frames` would give it."""
        if self.generated is not None:
            return self.generated
        kind, (bins, items) = self.kind, self.listed.shape
        size = self.size * np.ones((bins, 1))
        cells = np.nonzero(self.listed if kind.form == "catalogue" else self.reported)
        bin, item = (np.ascontiguousarray(axis, dtype=np.int64) for axis in cells)
        counted, clash = kind.sizes == "counted", [None if label < 0 else label for label in self.clash.tolist()]
        tables = Tables(
            bins=_labels(bins),
            capacity=self.capacity,
            max_size=size.max(axis=1) if self.capped and not counted else np.full(bins, np.inf),
            items=_labels(items),
            quantity=np.ones(items, dtype=np.int64) if kind.seats else self.supply,
            pairs=Pairs(bin, item, self._given_values[cells], size[cells]),
            reported=self.reported[cells] if kind.form == "catalogue" else None,
            budgeted=(kind.values, kind.sizes) == ("size", "by-pair"),
            item_columns=self._declared(),
            seats=self.supply if kind.seats and self.supply.max() > 1 else None,
            clash=tuple(clash) if clash.count(None) < items else None,
            counted=counted,
            all_pairs=kind.form == "no-pairs",
            rules=tuple(limit.form(f"rule {at + 1}") for at, limit in enumerate(self.limits)),
            from_answers=FromAnswers(items=self.items_from_answers and self._needs_no_table_of_items()),
        )
        if kind.scale != "tick":
            stated = np.where(self.reported, self._stated, np.nan)[cells]
            tables = wishing(tables, kind.scale, stated, duty=kind.duty)
        return Market(self._with_fixed(tables))

    @cached_property
    def _stated(self) -> Floats:
        return np.clip(np.round(self.value), 1, _WORST_RANK) if self.kind.values == "rank" else self.value

    @cached_property
    def _given_values(self) -> Floats:
        """The operator's. With wishes it gives none, so an item is worth its size until they take its place."""
        values = "size" if self.kind.wishes else self.kind.values
        worth = self.size if values == "size" else self.value * self.size if values == "density" else self.value
        return worth * np.ones(self.listed.shape)

    def _needs_no_table_of_items(self) -> bool:
        kind, declared = self.kind, self._declared()
        if kind.form == "catalogue" or kind.duty or kind.rules or (declared and kind.sizes != "counted"):
            return False
        columns = self.supply == 1, self.clash < 0, self.reported.any(axis=0), *(c == 1 for c in declared.values())
        return all(column.all() for column in columns)

    def _with_fixed(self, tables: Tables) -> Tables:
        """Fixed pairs that do not fit would be refused, so then there are none."""
        fixed = self.fixed & self.fixable
        if not (fixed.any() and self.has_room_for(fixed)):
            return tables
        if not all(fits(limit.weight[fixed].sum(), max(0, limit.upper)) for limit in self.limits):
            return tables
        bin, item = (axis.astype(np.int64) for axis in np.nonzero(fixed))
        tables = including(tables, bin, item) if tables.all_pairs else tables
        return replace(tables, fixed=np.bincount(tables.scope.positions(bin, item), minlength=len(tables.pairs)))

    def _declared(self) -> dict[str, Floats]:
        values, sizes = self.kind.values, self.kind.sizes
        declared = {} if sizes == "by-pair" else {"size": self.size[0]}
        if values == "by-item" or (values in ("size", "rank", "score") and declared):
            declared["value"] = self._given_values[0]
        return {"density": self.value[0]} if values == "density" else declared


@cache
def _labels(count: int) -> pd.Index:
    return pd.RangeIndex(count)


def as_python(market: Market) -> str:
    """A program that leaves this market in the variable `market`."""
    rules = _rules(market)
    lines = ["import pandas as pd", f"from gapbs_framework import {'Market, Rule' if rules else 'Market'}"]
    if rules:
        lines.append(
            "from gapbs_framework.plugin import Terms\n\nclass Limits(Rule):\n    def write_rows(self, market):"
        )
        lines += [f"        {line}" for rule in rules for line in _rule_lines(rule)]
    lines += ["", "market = Market.from_frames("]
    for name, given in _frames(market).items():
        if isinstance(given, pd.DataFrame):
            columns = ", ".join(f"{json.dumps(column)}: {_short(given[column])}" for column in given)
            lines.append(f"    {name}=pd.DataFrame({{{columns}}}),")
        else:
            lines.append(f"    {name}={given!r},")
    if rules:
        lines.append("    rules=[Limits()],")
    return "\n".join([*lines, ")"])


def as_tables(market: Market) -> dict[str, pd.DataFrame]:
    """The tables that `Market.read` takes. A rule is a row of `limits`, which reads columns of the pairs."""
    tables, rules = tables_of(market), _rules(market)
    frames = {name: given for name, given in _frames(market).items() if isinstance(given, pd.DataFrame)}
    if not rules:
        return frames
    every_pair = frames["bins"][["bin"]].merge(frames["items"][["item"]], how="cross")
    pairs = frames["pairs"] = frames.get("pairs", every_pair).copy()
    cells = tables.bins.get_indexer(pd.Index(pairs["bin"])), tables.items.get_indexer(pd.Index(pairs["item"]))
    limits = []
    for rule in rules:
        weight = np.zeros((len(tables.bins), len(tables.items)))
        weight[rule.bin, rule.item] = rule.coefficient
        limit = {
            "name": rule.name,
            "min": rule.lower[0],
            "max": rule.upper[0],
            "or_none": "yes" if rule.or_none else "",
        }
        picks = tables.is_catalogue and weight[cells].any()  # only such a limit can nest, or take negative weights
        if picks:
            pairs[f"in {rule.name}"], limit["where"] = np.where(weight[cells], "yes", "no"), f"in {rule.name}=yes"
        if not picks or (rule.coefficient != 1).any():
            pairs[rule.name], limit["of"] = weight[cells], rule.name
        limits.append(limit)
    return frames | {"limits": pd.DataFrame(limits).replace([-np.inf, np.inf], np.nan)}


def _frames(market: Market) -> dict[str, Any]:
    """The arguments of `Market.from_frames`, but for the rules."""
    frames = {name: given for name, given in market.to_frames().items() if name != "rules"}
    if not market.meets("public-items") and not tables_of(market).rules and list(frames["items"]) == ["item"]:
        del frames["items"]
    return frames


def _rules(market: Market) -> list[Terms]:
    """A rule for each row."""
    tables, limits = tables_of(market), list[Terms]()
    scope = (with_every_pair(tables) if tables.all_pairs else tables).scope
    for form in tables.rules:
        if isinstance(form, Terms) and len(own_terms(form)[0].lower):
            raise InputError(f"the rule {form.name!r} has variables of its own, so no table can hold it")
        if isinstance(form, Terms) and len(form.names) == 1 and (form.bin >= 0).all() and (form.item >= 0).all():
            limits.append(replace(form, name=f"rule {len(limits) + 1}"))
            continue
        rows = write_rows([replace(form, or_none=False)], scope)
        weights = np.zeros((len(rows), len(tables.bins), len(tables.items)))
        weights[rows.row, scope.bin[rows.column], scope.item[rows.column]] = rows.coefficient
        for weight, lower, upper in zip(weights, rows.lower, rows.upper, strict=True):
            limits.append(Limit(weight, lower, upper, form.or_none).form(f"rule {len(limits) + 1}"))
    return limits


def _rule_lines(rule: Terms) -> list[str]:
    terms = zip(_short(rule.coefficient), rule.bin, rule.item, strict=True)
    total = " + ".join(f"{weight} x[{bin}, {item}]".removeprefix("1 ") for weight, bin, item in terms) or "0"
    lower, upper = _short([rule.lower[0], rule.upper[0]])
    meaning = " <= ".join(str(part) for part in (lower, total, upper) if part not in (-np.inf, np.inf))
    arrays = ", ".join(str(_short(array)) for array in (rule.row, rule.bin, rule.item, rule.coefficient))
    bounds = f"lower=[{lower}], upper=[{upper}]".replace("-inf", 'float("-inf")').replace("[inf", '[float("inf")')
    options = f'names=[""], name="{rule.name}"'
    if rule.or_none:
        meaning, options = f"{meaning}, or 0", f"{options}, or_none=True"
    return [f"# {meaning}", f"yield Terms({arrays}, {bounds}, {options})"]


def _short(cells: Iterable[Any]) -> list[Any]:
    plain = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return [c if not isinstance(c, float) else None if np.isnan(c) else int(c) if c.is_integer() else c for c in plain]
