"""The digest of a market. Operators publish it and saved runs hold it, so the recipe must never change."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gapbs_framework._core.forms import Entries, Form, Groups, Sums, Terms, Variables, amounts_of, own_terms
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.tables import Tables


def digest(tables: Tables) -> str:
    """SHA-256 of the content. What a market does not use leaves no trace, so later features keep earlier digests."""
    pairs, wishes, times = tables.pairs, tables.wishes, tables.times
    header: dict[str, Any] = {
        "bins": portable(tables.bins),
        "items": portable(tables.items),
        "pairs": len(pairs),
        "catalogue": tables.reported is not None,
        "budgeted": tables.budgeted,
        "item_columns": sorted(tables.item_columns),
    }
    optional = {
        "seats": None if tables.seats is None else tables.seats.tolist(),
        "clash": tables.clash,
        "counted": tables.counted,
        "all_pairs": tables.all_pairs,
        "wishes": wishes and [wishes.kind, wishes.duty],
        "fixed": tables.fixed is not None,
        "rules": [stored(form) for form in tables.rules],
        "times": times and times.kind,
        "public_columns": tables.public_columns,
    }
    header |= {name: given for name, given in optional.items() if given}
    found = hashlib.sha256(json.dumps(header, sort_keys=True, separators=(",", ":")).encode())
    arrays: list[Any] = [
        tables.capacity,
        tables.max_size,
        tables.quantity,
        pairs.bin,
        pairs.item,
        pairs.value,
        pairs.size,
    ]
    arrays += [tables.item_columns[name] for name in sorted(tables.item_columns)]
    arrays += [] if tables.reported is None else [tables.reported]
    arrays += [] if tables.fixed is None else [tables.fixed, tables.asked]
    with_gaps = [*([wishes.stated] if wishes else []), *([times.start, times.end] if times else [])]
    arrays += [np.nan_to_num(numbers, nan=np.inf) for numbers in with_gaps]  # NaN has many spellings in bytes
    for array in arrays:
        found.update(np.ascontiguousarray(array, dtype="<f8").data)
    return found.hexdigest()


def stored(form: Form) -> dict[str, Any]:
    """For JSON, which has no infinity: a bound that is not there is null."""
    plain = {"name": form.name, "kind": form.kind, "or_none": bool(form.or_none)}
    plain |= {"lower": _bounds(form.lower), "upper": _bounds(form.upper)}
    if isinstance(form, Sums):
        sides = {"bins": _groups(form.bins), "items": _groups(form.items)}
        return plain | sides | {"of": form.of, "amounts": _lists(amounts_of(form))}
    variables, own = own_terms(form)
    return plain | {
        "names": list(form.names),
        "terms": _lists((form.row, form.bin, form.item, form.coefficient)),
        "variables": [_bounds(variables.lower), _bounds(variables.upper), variables.whole.tolist()],
        "own": _lists(own),
    }


def restored(plain: Mapping[str, Any]) -> Form:
    """The form again. Damaged values raise `ValueError`, `TypeError` or `LookupError`."""
    shared: dict[str, Any] = {"name": str(plain["name"]), "kind": str(plain["kind"]), "or_none": bool(plain["or_none"])}
    shared |= {"lower": _numbers(plain["lower"], -np.inf), "upper": _numbers(plain["upper"], np.inf)}
    if "of" in plain:
        sides = Groups(**plain["bins"]), Groups(**plain["items"])
        return Sums(*sides, of=str(plain["of"]), _amounts=_entries(plain["amounts"]), **shared)
    lower, upper, whole = plain["variables"]
    variables = Variables(_numbers(lower, -np.inf), _numbers(upper, np.inf), np.array(whole, dtype=bool))
    return Terms(*plain["terms"], names=plain["names"], _variables=variables, _own=_entries(plain["own"]), **shared)


def _groups(groups: Groups) -> dict[str, Any]:
    names, weight = groups.names, groups.weight
    return {
        "group": groups.group.tolist(),
        "member": groups.member.tolist(),
        "names": None if names is None else list(names),
        "weight": None if weight is None else weight.tolist(),
    }


def _lists(arrays: Any) -> list[list[Any]]:
    return [array.tolist() for array in arrays]


def _bounds(numbers: Any) -> Any:
    return np.where(np.isinf(numbers), np.array(None), numbers).tolist()


def _numbers(plain: Any, missing: float) -> Any:
    numbers = np.array(plain, dtype=np.float64)
    return np.where(np.isnan(numbers), missing, numbers)


def _entries(plain: Any) -> Entries:
    first, second, number = np.array(plain, dtype=np.float64).reshape(3, -1)
    return Entries(first.astype(np.int64), second.astype(np.int64), number)
