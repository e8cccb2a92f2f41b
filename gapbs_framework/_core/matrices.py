"""Markets as researchers write them down: bins x items matrices, or lists of ranked items."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import Bools, Floats, Pairs
from gapbs_framework._core.sheet import Faults, natural_order, number_faults
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, quoted
from gapbs_framework.errors import InputError


def matrix_tables(values: ArrayLike, sizes: ArrayLike, capacities: ArrayLike, reports: ArrayLike | None) -> Tables:
    """The catalogue that holds every cell that is not masked, with labels 0, 1, ..."""
    faults = Faults()
    given = _aligned({"values": values, "sizes": sizes, "capacities": capacities, "reports": reports})
    value, size = _numbers("values", given["values"], 2), _numbers("sizes", given["sizes"], 2)
    capacity = _numbers("capacities", given["capacities"], 1)
    mask = np.ones(value.shape) if reports is None else _numbers("reports", given["reports"], 2)
    exists = ~_masked(values, value)
    if size.shape == value.shape:
        exists &= ~_masked(sizes, size)
        value[~exists] = size[~exists] = 0  # what stands opposite a masked cell does not matter
    for name, array in {"values": value, "sizes": size, "capacities": capacity, "reports": mask}.items():
        for problem, wrong in {"is NaN": np.isnan(array), **number_faults(array)}.items():
            _flag(faults, name, wrong, problem)
    _flag(faults, "capacities", _masked(capacities, capacity), "is masked")
    _flag(faults, "reports", (mask > 0) & (mask != 1), "is neither true nor false")
    bins, items = value.shape
    for name, array in {"sizes": size, "reports": mask, "capacities": capacity}.items():
        if array.shape != value.shape[: array.ndim]:
            faults.add(f"{name} has the shape {array.shape}, but values has {bins} bins and {items} items")
    if size.shape == value.shape:
        _flag(faults, "sizes", exists & (size == 0) & (value != 0), "is zero")
    faults.raise_if_any()
    pairs = Pairs(np.repeat(np.arange(bins), items), np.tile(np.arange(items), bins), value.ravel(), size.ravel())
    return Tables(
        bins=pd.RangeIndex(bins),
        capacity=capacity,
        max_size=np.full(bins, np.inf),
        items=pd.RangeIndex(items),
        quantity=np.ones(items, dtype=np.int64),
        pairs=pairs[exists.ravel()],
        reported=mask[exists] > 0,
    )


def ranking_frames(rankings: Any, seats: Any, max_items: Any, items: Any) -> tuple[dict[str, Any], bool]:
    """The arguments of `Market.from_frames`, and whether the list of items is the operator's own."""
    if not isinstance(rankings, Mapping):
        raise InputError(f"rankings gives each bin a list, as in {{'Ash': ['a', 'b']}}, not {type(rankings).__name__}")
    ranked = []
    for bin, ranking in rankings.items():
        if isinstance(ranking, str | Set | Mapping) or not isinstance(ranking, Iterable):
            raise InputError(f"the ranking of bin {quoted(bin)} must be a list, best first, not {quoted(ranking)}")
        for rank, entry in enumerate(ranking, start=1):
            ranked += [(bin, item, rank) for item in (entry if isinstance(entry, list | tuple | Set) else [entry])]
    wishes = pd.DataFrame(ranked, columns=["bin", "item", "rank"])
    wishes.index = pd.Index([f"{bin}, rank {rank}" for bin, _, rank in ranked])  # for messages
    own = items if items is not None else seats if isinstance(seats, Mapping) else None
    named = pd.Index(list(dict.fromkeys(wishes["item"].tolist())))
    labels = {"bin": list(rankings), "item": list(named[natural_order(named)] if own is None else own)}

    def table(kind: str, name: str, given: Any) -> pd.DataFrame:
        if isinstance(given, Mapping) and (odd := [quoted(label) for label in set(given) ^ set(labels[kind])]):
            raise InputError(f"{name} must give a number for each {kind}, and no other. See {listed(sorted(odd))}")
        numbers = [given[label] if isinstance(given, Mapping) else given for label in labels[kind]]
        return pd.DataFrame({kind: labels[kind], name: numbers})

    tables = {"bins": table("bin", "max_items", max_items), "items": table("item", "seats", seats)}
    return tables | {"wishes": wishes}, own is not None


def _aligned(given: dict[str, Any]) -> dict[str, Any]:
    """Put DataFrames and Series in the order of the first that has labels. Places 0, 1, ... match any labels."""
    given = {name: _stacked(one) for name, one in given.items()}
    aligned = dict(given)
    for axis, kind in enumerate(("bins", "items")):
        labelled = {
            name: one.axes[axis]
            for name, one in given.items()
            if isinstance(one, pd.DataFrame | pd.Series) and one.ndim > axis
        }
        first = None
        for name, labels in labelled.items():
            if first is None or (_is_plain(labelled[first]) and not _is_shuffle(labels, labelled[first])):
                first = name
            elif _is_shuffle(labels, labelled[first]):
                aligned[name] = aligned[name].take(labels.get_indexer(labelled[first]), axis=axis)
            elif not (labels.equals(labelled[first]) or _is_plain(labels)):
                odd = [quoted(label) for label in labels.symmetric_difference(labelled[first], sort=False)[:5]]
                how = f"only one has {listed(odd)}" if odd else "some stand twice, and in another order"
                raise InputError(
                    f"{name} and {first} have different labels for the {kind}: {how}. Give them the same labels, or "
                    "pass .to_numpy() to match them by place"
                )
    return aligned


def _stacked(given: Any) -> Any:
    """A list of Series with the same labels is a DataFrame."""
    rows = given if isinstance(given, list | tuple) else ()
    if rows and all(isinstance(row, pd.Series) and _is_shuffle(row.index, rows[0].index) for row in rows):
        return pd.DataFrame([row.reindex(rows[0].index).to_numpy() for row in rows], columns=rows[0].index)
    return given


def _is_plain(labels: pd.Index) -> bool:
    return labels.equals(pd.RangeIndex(len(labels)))


def _is_shuffle(labels: pd.Index, other: pd.Index) -> bool:
    return labels.is_unique and other.is_unique and len(labels) == len(other) and bool(labels.isin(other).all())


def _masked(given: Any, numbers: Floats) -> Bools:
    if isinstance(given, np.ma.MaskedArray | list | tuple):
        return np.ma.getmaskarray(np.ma.asarray(given))
    return np.zeros(numbers.shape, dtype=bool)


def _numbers(name: str, given: Any, dimensions: int) -> Floats:
    shape = "a matrix of numbers, bins x items" if dimensions == 2 else "a list of numbers, one for each bin"
    try:
        array: Floats = np.asarray(np.ma.filled(np.ma.asarray(given, dtype=np.float64), 0))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be {shape}: {error}") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} must be {shape}, but has the shape {array.shape}")
    return array + 0.0  # a copy, in which -0.0 is 0.0


def _flag(faults: Faults, name: str, wrong: Bools, problem: str) -> None:
    def describe(cell: int) -> str:
        place = zip(("bin", "item"), np.unravel_index(cell, wrong.shape), strict=False)
        return f"{name}, {', '.join(f'{axis} {at}' for axis, at in place)}: the number {problem}"

    faults.add_each(np.flatnonzero(wrong), describe)
