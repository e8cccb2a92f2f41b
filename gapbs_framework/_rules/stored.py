"""A rule's public form as plain values. Digests and saved runs hold it, so it must never change."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gapbs_framework._core.forms import Entries, Form, Groups, Sums, Terms, Variables, amounts_of, own_terms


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
