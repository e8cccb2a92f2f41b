"""What public data says about a market's structure, and the witnesses where a structure is lacking."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, Pairs, frozen
from gapbs_framework._core.forms import Form, is_upper_limit
from gapbs_framework._core.nesting import limits_nest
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
