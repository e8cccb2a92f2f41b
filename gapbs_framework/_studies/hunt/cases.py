"""A tiny market as plain matrices, which are easy to edit; and the same market as Python or as tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, Pairs, fits
from gapbs_framework._core.forms import Terms
from gapbs_framework._core.frames import wishing
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.reports import including
from gapbs_framework._core.tables import Tables
from gapbs_framework._studies.reports import UNLISTED, Reports, Scale, as_stated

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


def tidy(amounts: Floats, digits: int) -> Floats:
    """The numbers to so many significant digits, so that a person can read them and a file can hold them."""
    return np.array([float(f"{amount:.{digits}g}") for amount in amounts.ravel().tolist()]).reshape(amounts.shape)


_WORST_RANK = 1000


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

    @property
    def is_possible(self) -> bool:
        """Whether tables can declare it."""
        if self.form == "no-pairs" and "by-pair" in (self.values, self.sizes):
            return False
        return self.form != "bids" if self.wishes else not self.duty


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

    @classmethod
    def of(cls, market: Market) -> "Case":
        """The numbers and reports of a market that declares nothing."""
        tables = tables_of(market)
        rows, shape = tables.pairs, (len(market.bins), len(market.items))
        value, size, listed, reported = np.ones(shape), np.ones(shape), np.zeros(shape, bool), np.zeros(shape, bool)
        cells = rows.bin, rows.item
        value[cells], size[cells], listed[cells], reported[cells] = rows.value, rows.size, True, tables.asked
        kind = Kind("by-pair", "by-pair", "catalogue" if market.meets("catalogue") else "bids")
        return cls(
            kind, value, size, market.capacity, listed, reported, market.seats, market.clash, np.zeros(shape, bool)
        )

    def picked(self, bins: Ints, items: Ints) -> "Case":
        """The case with just these bins and items, in this order."""
        value, size = ((cells[bins] if len(cells) > 1 else cells)[:, items] for cells in (self.value, self.size))
        listed, reported, fixed = (cells[bins][:, items] for cells in (self.listed, self.reported, self.fixed))
        limits = tuple(limit._replace(weight=limit.weight[bins][:, items]) for limit in self.limits)
        lie = self.lie and Lie(bins.tolist().index(self.lie.bin), self.lie.flips[items], self.lie.numbers[items])
        columns = self.supply[items], self.clash[items], fixed
        return Case(self.kind, value, size, self.capacity[bins], listed, reported, *columns, limits, self.capped, lie)

    def reports(self, bin: int) -> Reports:
        """A bin's true report, over all items."""
        kind = self.kind
        numbers = as_stated(self._stated[bin], kind.scale) if kind.wishes else 1.0
        return Reports(np.where(self.reported[bin], numbers, UNLISTED), kind.scale, kind.duty)

    def reporting(self, bin: int, report: Floats) -> "Case":
        """The case in which this report is the bin's truth."""
        reported, value = self.reported.copy(), self.value.copy()
        reported[bin] = report > UNLISTED
        if self.kind.wishes:
            value[bin, reported[bin]] = as_stated(report[reported[bin]], self.kind.scale)
        return replace(self, reported=reported, value=value, lie=None)

    @property
    def fixable(self) -> Bools:
        """The pairs that have a value and a size, ticked or not."""
        return self.reported if self.kind.form == "bids" else self.listed

    def has_room_for(self, chosen: Bools) -> bool:
        """Whether these pairs keep the capacities, the items' supply and the clashes."""
        rivals = self.clash[:, None] == np.arange(self.clash.max() + 1)
        fitting = fits((chosen * self.size).sum(axis=1), self.capacity).all()
        return bool(fitting and (chosen.sum(axis=0) <= self.supply).all() and (1 * chosen @ rivals <= 1).all())

    @cached_property
    def worth(self) -> Floats:
        """The value of each pair."""
        if not self.kind.wishes:
            return self._given_values
        rows, worth = tables_of(self.market).pairs, np.zeros(self.listed.shape)
        worth[rows.bin, rows.item] = rows.value
        return worth

    @cached_property
    def market(self) -> Market:
        """The market, as `Market.from_frames` would give it."""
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
