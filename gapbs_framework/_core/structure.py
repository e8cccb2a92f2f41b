"""What public data says about a market's structure, and the witnesses where a structure is lacking.

Limits that nest make a counted market a flow. For that, each row must count pairs, and belong to one of two trees. On
the bins' side are rows about one bin, and rows about several bins with all items. On the items' side are rows about one
item, and rows about some items with all bins. Two rows of a side nest if they share no pair, or if one holds all the
pairs of the other.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, Pairs, frozen, joined
from gapbs_framework._core.forms import Form, Sums, Terms, is_upper_limit, own_terms
from gapbs_framework._core.rows import cells, distinct, members
from gapbs_framework._core.text import quoted

if TYPE_CHECKING:
    from gapbs_framework._core.tables import Tables


Trait: TypeAlias = Literal[
    "catalogue",
    "budgeted",
    "multiple-knapsack",
    "equal-density",
    "item-sizes",
    "item-values",
    "counted",
    "sign-up",
    "upper-limits",
    "nested-limits",
    "duty",
    "public-bins",
    "public-items",
    "public-limits",
    "public-rules",
]
Feature: TypeAlias = Literal["seats", "clashes", "rules", "wishes"]


@dataclass(frozen=True)
class Structure:
    """Facts that no report can change."""

    traits: frozenset[Trait]
    features: frozenset[Feature]
    density: Floats | None  # by row of the items table
    clash: Ints  # by row of the items table; -1 where the item clashes with nothing
    smallest: Floats  # by bin: no usable size is below this
    largest: Floats  # by bin: no usable size is above this


def public_structure(tables: "Tables", full_capacity: Floats, clash: Ints, forms: Sequence[Form]) -> Structure:
    """Read the structure from the declarations, and from the catalogue if there is one. Never from bids or wishes.

    The tables are what the fixed pairs leave. Those count towards the rules, so the rules meet the `full_capacity`.
    """
    holds: dict[Trait, bool] = {"catalogue": tables.is_catalogue, "budgeted": tables.budgeted}
    declared = tables.item_columns
    density = np.ones(len(tables.items)) if tables.budgeted else declared.get("density")
    limit = np.minimum(tables.capacity, tables.max_size)
    smallest, largest = np.zeros(len(limit)), limit
    offered = (tables.supply > 0) & (declared.get("value", 1) > 0) & (declared.get("size", 1) > 0)
    known = {name: declared[name][offered] for name in ("value", "size") if name in declared}  # all that can occur
    holds |= {"item-values": "value" in known, "item-sizes": "size" in known}
    if len(known) == 2:
        density = declared["value"] / np.where(declared["size"] > 0, declared["size"], 1)
    if "size" in known:
        sizes = np.append(0.0, np.sort(known["size"]))
        largest = sizes[sizes.searchsorted(limit * (1 + TOLERANCE), side="right") - 1]
        smallest = np.minimum(largest, sizes[:2].max())
    if tables.reported is not None:
        pairs = tables.pairs[tables.usable]
        first, known = _first_of_item(pairs, len(tables.items)), {"value": pairs.value, "size": pairs.size}
        shown: list[Trait] = ["item-sizes"] if tables.wishes else ["item-values", "item-sizes"]
        for trait in shown:
            holds[trait] = holds[trait] or not len(_disagreeing(pairs, first, trait))
        by_item = holds["item-values"] and holds["item-sizes"]
        if density is None and not tables.wishes and (by_item or not len(_disagreeing(pairs, first, "equal-density"))):
            density = np.zeros(len(tables.items))
            density[pairs.item] = pairs.value[first] / pairs.size[first]
        smallest, largest = np.full(len(limit), np.inf), np.zeros(len(limit))
        np.minimum.at(smallest, pairs.bin, pairs.size)
        np.maximum.at(largest, pairs.bin, pairs.size)
        smallest = np.minimum(smallest, largest)
    if tables.wishes:
        known.pop("value", None)
    holds["budgeted"] |= tables.is_catalogue and len(known) == 2 and bool((known["value"] == known["size"]).all())
    holds["multiple-knapsack"] = holds["item-values"] and holds["item-sizes"]
    holds["equal-density"] = density is not None
    holds["counted"] = "size" in known and bool((known["size"] == 1).all() and (tables.capacity % 1 == 0).all())
    holds["sign-up"] = len(known) == 2 and all((numbers == numbers[:1]).all() for numbers in known.values())
    holds["upper-limits"] = all(map(is_upper_limit, forms))
    holds["nested-limits"] = holds["counted"] and limits_nest(forms, replace(tables, capacity=full_capacity))
    holds["duty"] = tables.wishes is not None and tables.wishes.duty
    answers = tables.from_answers
    holds |= {
        "public-bins": not (answers.bins or answers.names),
        "public-items": not (answers.items or answers.headers),
    }
    holds |= {"public-limits": not answers.limits, "public-rules": not answers.rules}
    has: dict[Feature, bool] = {"seats": tables.seats is not None and bool((tables.seats > 1).any())}
    has |= {"clashes": bool((clash >= 0).any()), "rules": bool(tables.rules), "wishes": tables.wishes is not None}
    return Structure(
        frozenset(trait for trait in holds if holds[trait]),
        frozenset(feature for feature in has if has[feature]),
        density,
        clash,
        frozen(smallest),
        frozen(largest),
    )


def handled(declared: Iterable[Feature]) -> frozenset[Feature]:
    """The features that a plugin's `handles` covers. A clash is a rule like any other."""
    features = frozenset(declared)
    return features | {"clashes"} if "rules" in features else features


def witnesses(tables: "Tables", trait: Trait, most: int = 2) -> list[str]:
    """Sentences that name pairs which contradict the trait."""
    pairs = tables.pairs[tables.usable]

    def pair(at: int) -> str:
        value, size = pairs.value[at], pairs.size[at]
        density = f" (density {value / size:.12g})" if trait == "equal-density" else ""
        return f"value {value:.12g} and size {size:.12g}{density} for bin {quoted(tables.bins[pairs.bin[at]])}"

    def item(at: int) -> str:
        return f"item {quoted(tables.items[pairs.item[at]])}"

    if trait not in ("budgeted", "multiple-knapsack", "equal-density", "item-sizes", "item-values"):
        return []
    if trait == "budgeted":
        return [f"{item(at)} has {pair(at)}" for at in np.flatnonzero(pairs.value != pairs.size)[:most].tolist()]
    first = _first_of_item(pairs, len(tables.items))
    found = _disagreeing(pairs, first, trait)[:most].tolist()
    return [f"{item(at)} has {pair(first[at])}, but {pair(at)}" for at in found]


def _first_of_item(pairs: Pairs, items: int) -> Ints:
    """For each pair, the pair of the same item and the earliest bin."""
    first = np.full(items, len(pairs))
    np.minimum.at(first, pairs.item, np.arange(len(pairs)))
    return first[pairs.item]


def _disagreeing(pairs: Pairs, first: Ints, trait: Trait) -> Ints:
    alone = {"item-values": [pairs.value], "item-sizes": [pairs.size]}
    measures = [pairs.value / pairs.size] if trait == "equal-density" else alone.get(trait, [pairs.value, pairs.size])
    return np.flatnonzero(np.any([np.abs(m - m[first]) > TOLERANCE * m[first] for m in measures], axis=0))


class _Sets(NamedTuple):
    """Sets of bins, or of items, with an entry for each member of each."""

    set: Ints
    member: Ints

    def where(self, wanted: Bools) -> "_Sets":
        """The sets in a mask."""
        return _Sets(self.set[wanted[self.set]], self.member[wanted[self.set]])


class _Side:
    """The rows of one side. Its **owners** are the bins on the bins' side, and the items on the items'."""

    def __init__(self, owners: int, others: int) -> None:
        self._owners, self._others = owners, others
        self.around: list[_Sets] = []  # sets of owners
        self.shared: list[tuple[Ints, _Sets]] = []  # some owners, and the sets of others that each of them has
        self.own: list[tuple[Ints, _Sets]] = []  # the owner of each set, and the sets of others

    def nests(self) -> bool:
        if not _nest(_together(self.around)):
            return False
        # Owners with the same shared sets are checked as one.
        kind = np.zeros(self._owners, dtype=np.int64)
        for owners, _ in self.shared:
            kind *= 2
            kind[owners] += 1
            kind = np.unique(kind, return_inverse=True)[1]
        families: list[list[_Sets]] = [[] for _ in range(kind.max(initial=0) + 1)]
        for owners, sets in self.shared:
            for number in np.unique(kind[owners]).tolist():
                families[number].append(sets)
        shared = [_together(family) for family in families]
        if not all(map(_nest, shared)):
            return False
        own = _together([_Sets(sets.set, owner[sets.set] * self._others + sets.member) for owner, sets in self.own])
        met = np.unique(own.member)
        owner, other = np.divmod(met, max(1, self._others))
        # A shared set matters only where it meets an owner's own sets, so only those of its members are listed.
        listed = _together([_Sets(sets.set, k * self._others + sets.member) for k, sets in enumerate(shared)])
        _, key = np.unique(np.append(kind[owner] * self._others + other, listed.member), return_inverse=True)
        cell, entry = joined(key[: len(met)], key[len(met) :])
        copies, copy = np.unique(listed.set[entry] * self._owners + owner[cell], return_inverse=True)
        size = np.append(np.bincount(listed.set)[copies // max(1, self._owners)], np.bincount(own.set))
        sets = _Sets(np.append(copy, own.set + len(copies)), np.append(met[cell], own.member))
        return _nest(sets, size, known=len(copies))


def limits_nest(forms: Sequence[Form], tables: "Tables") -> bool:
    """Whether the rows are known to form a tree on the bins' side and one on the items' side."""
    if not tables.rules:  # what the table of items states always nests
        return True
    bins, items = _Side(len(tables.bins), len(tables.items)), _Side(len(tables.items), len(tables.bins))
    for form in forms:
        if form.or_none and (form.lower > 0).any():
            return False
        placed = (
            _place_sums(form, tables, bins, items)
            if isinstance(form, Sums)
            else _place_terms(form, tables, bins, items)
        )
        if not placed:
            return False
    return bins.nests() and items.nests()


def _place_sums(form: Sums, tables: "Tables", of_bins: _Side, of_items: _Side) -> bool:
    """Add the rows to their sides. False if one does not count pairs, or belongs to neither side."""
    counted = [_counted(*members(side), len(side)) for side in (form.bins, form.items)]
    if form.of not in ("", "size") or counted[0] is None or counted[1] is None:
        return False
    (bins, bin_unit), (items, item_unit) = counted[0], counted[1]
    bin_count, item_count = (
        np.bincount(bins.set, minlength=len(form.bins)),
        np.bincount(items.set, minlength=len(form.items)),
    )
    one_item, all_items = item_count == 1, (item_count == len(tables.items)) & (item_count > 1)
    some_items = (item_count > 1) & ~all_items
    several, some_bins = bin_count > 1, (bin_count > 1) & (bin_count < len(tables.bins))
    if some_bins.any() and (some_items.any() or (tables.quantity[items.where(one_item).member] > 1).any()):
        return False
    single = bins.where(bin_count == 1)
    most = np.abs(bin_unit[single.set]) * np.abs(item_unit).max(initial=0) * tables.capacity[single.member]
    positive = (bin_unit > 0).all() and (item_unit > 0).all()
    idle = positive & _idle(most, form.lower.max(initial=0), form.upper.min(initial=np.inf))
    of_bins.shared.append((single.member[~idle], items))
    of_items.shared.append((items.where(one_item).member, bins.where(some_bins)))
    if all_items.any():
        of_bins.around.append(bins.where(several))
    if several.any():
        of_items.around.append(items.where(some_items))
    return True


def _place_terms(form: Terms, tables: "Tables", of_bins: _Side, of_items: _Side) -> bool:
    """The same for rows that are written out."""
    width, rows = len(tables.items), len(form.names)
    counted = _counted(*cells(form, width), rows)
    if counted is None or len(own_terms(form)[0].lower):
        return False
    (row, cell), unit = counted
    bins, items = (_Sets(*distinct(row, member)) for member in np.divmod(cell, max(1, width)))
    bin_count, item_count, count = (np.bincount(sets, minlength=rows) for sets in (bins.set, items.set, row))
    bin, item = np.zeros((2, rows), dtype=np.int64)
    bin[bins.set], item[items.set] = bins.member, items.member
    several, all_bins = bin_count > 1, bin_count == len(tables.bins)
    one_item = several & (item_count == 1)
    team = several & ~one_item & (item_count == width)
    group = several & ~one_item & ~team
    if (several & (count < bin_count * item_count)).any() or (group & ~all_bins).any():
        return False
    if (tables.quantity[item[one_item & ~all_bins]] > 1).any():
        return False
    single = bin_count == 1
    single[single] = (unit < 0)[single] | ~_idle(
        unit[single] * tables.capacity[bin[single]], form.lower[single], form.upper[single]
    )
    of_bins.own.append((bin, items.where(single)))
    of_items.own.append((item, bins.where(one_item)))
    of_bins.around.append(bins.where(team))
    of_items.around.append(items.where(group))
    return True


def _idle(most: Floats, lower: Floats, upper: Floats) -> Bools:
    """Whether a row about one bin always holds, given the most that the bin's capacity lets it add up to."""
    return (lower <= 0) & (most <= upper)


def _counted(set: Ints, member: Ints, weight: Floats, count: int) -> tuple[_Sets, Floats] | None:
    """The sets, and the one weight of each of the `count`. None if the weights within a set differ."""
    unit = np.ones(count)
    unit[set] = weight
    return (_Sets(set, member), unit) if (weight == unit[set]).all() else None


def _together(families: Sequence[_Sets]) -> _Sets:
    """One family, in which each set has a number of its own."""
    sets, members, first = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)], 0
    for family in families:
        sets.append(family.set + first)
        members.append(family.member)
        first += int(family.set.max(initial=-1)) + 1
    return _Sets(np.concatenate(sets), np.concatenate(members))


def _nest(sets: _Sets, size: Ints | None = None, known: int = 0) -> bool:
    """Whether the sets nest. The first `known` sets are known to nest, and may be listed in part, if `size` is given.

    Sort each member's sets by falling size. They nest if each set follows the same other set at all of its members.
    """
    size = np.bincount(sets.set) if size is None else size
    order = np.lexsort((sets.set, -size[sets.set], sets.member))
    set, member = sets.set[order], sets.member[order]
    follows = (np.diff(member) == 0) & (np.maximum(set[:-1], set[1:]) >= known)
    links, times = np.unique(set[1:][follows] * len(size) + set[:-1][follows], return_counts=True)
    return bool((times == size[links // max(1, len(size))]).all())
