"""What public data says about a market's structure, and the witnesses where a structure is lacking."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from gapbs_framework._arrays import TOLERANCE, Floats, Ints, frozen
from gapbs_framework._market.pairs import Pairs
from gapbs_framework._market.tables import Tables
from gapbs_framework._text import quoted

Trait: TypeAlias = Literal["catalogue", "budgeted", "multiple-knapsack", "equal-density"]


@dataclass(frozen=True)
class Structure:
    """Facts that no report can change."""

    traits: frozenset[Trait]
    density: Floats | None  # by row of the items table
    smallest: Floats  # by bin: no usable size is below this
    largest: Floats  # by bin: no usable size is above this


def public_structure(tables: Tables) -> Structure:
    """Read the structure from the declarations, and from the catalogue if there is one. Never from bids."""
    traits: set[Trait] = {"budgeted"} if tables.budgeted else set()
    declared = tables.item_columns
    density = np.ones(len(tables.items)) if tables.budgeted else declared.get("density")
    limit = np.minimum(tables.capacity, tables.max_size)
    smallest, largest = np.zeros(len(limit)), limit
    if "value" in declared:
        traits.add("multiple-knapsack")
        density = declared["value"] / np.where(declared["size"] > 0, declared["size"], 1)
        sizes = np.append(0.0, np.sort(declared["size"][(declared["value"] > 0) & (tables.quantity > 0)]))
        largest = sizes[sizes.searchsorted(limit * (1 + TOLERANCE), side="right") - 1]
        smallest = np.minimum(largest, sizes[:2].max())
    if tables.reported is not None:
        traits.add("catalogue")
        rows = tables.rows[tables.usable()]
        first = _first_of_item(rows, len(tables.items))
        if (rows.value == rows.size).all():
            traits.add("budgeted")
        if not len(_disagreeing(rows, first, "multiple-knapsack")):
            traits.add("multiple-knapsack")
        if density is None and ("multiple-knapsack" in traits or not len(_disagreeing(rows, first, "equal-density"))):
            density = np.zeros(len(tables.items))
            density[rows.item] = rows.value[first] / rows.size[first]
        smallest, largest = np.full(len(limit), np.inf), np.zeros(len(limit))
        np.minimum.at(smallest, rows.bin, rows.size)
        np.maximum.at(largest, rows.bin, rows.size)
        smallest = np.minimum(smallest, largest)
    if density is not None:
        traits.add("equal-density")
    return Structure(frozenset(traits), density, frozen(smallest), frozen(largest))


def witnesses(tables: Tables, trait: Trait, most: int = 2) -> list[str]:
    """Sentences that name pairs which contradict the trait."""
    rows = tables.rows[tables.usable()]

    def pair(at: int) -> str:
        value, size = rows.value[at], rows.size[at]
        density = f" (density {value / size:.12g})" if trait == "equal-density" else ""
        return f"value {value:.12g} and size {size:.12g}{density} for bin {quoted(tables.bins[rows.bin[at]])}"

    def item(at: int) -> str:
        return f"item {quoted(tables.items[rows.item[at]])}"

    if trait == "catalogue":
        return []
    if trait == "budgeted":
        return [f"{item(at)} has {pair(at)}" for at in np.flatnonzero(rows.value != rows.size)[:most].tolist()]
    first = _first_of_item(rows, len(tables.items))
    found = _disagreeing(rows, first, trait)[:most].tolist()
    return [f"{item(at)} has {pair(first[at])}, but {pair(at)}" for at in found]


def _first_of_item(rows: Pairs, items: int) -> Ints:
    """For each row, the row of the same item and the earliest bin."""
    first = np.full(items, len(rows))
    np.minimum.at(first, rows.item, np.arange(len(rows)))
    return first[rows.item]


def _disagreeing(rows: Pairs, first: Ints, trait: Trait) -> Ints:
    measures = [rows.value / rows.size] if trait == "equal-density" else [rows.value, rows.size]
    return np.flatnonzero(np.any([np.abs(m - m[first]) > TOLERANCE * m[first] for m in measures], axis=0))
