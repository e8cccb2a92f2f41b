"""The table `limits`, each row of which asks for the rule `limit`."""

from typing import Any

import pandas as pd

from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._tables.columns import Request

LIMIT_COLUMNS = ("name", "per", "where", "of", "min", "max", "or_none")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "x", "1", "1.0"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "0.0"), False
)


def read_limits(limits: Sheet) -> tuple[Request, ...]:
    """An empty cell leaves its option out. A column that is misspelt would loosen a limit, so it is a fault."""
    for column in limits.frame.columns.difference(list(LIMIT_COLUMNS), sort=False):
        limits.faults.add(f"{limits.name}: unknown column {quoted(column)}. Its columns are {listed(LIMIT_COLUMNS)}")
    requests = []
    for at, row in enumerate(limits.frame.to_dict("records")):
        options = {str(name): cell for name, cell in row.items() if name in LIMIT_COLUMNS and not _is_empty(cell)}
        place = f"{limits.name}, {limits.row(at)}"
        if "or_none" in options:
            options["or_none"] = _ANSWERS.get(str(options["or_none"]).strip().lower())
            if options["or_none"] is None:
                limits.faults.add(f"{place}: or_none {limits.cell(at, 'or_none')} is neither yes nor no")
        for name in options.keys() & {"min", "max"}:
            options[name] = _number_or_name(options[name])
        if "name" in options:
            options["name"] = str(options["name"])
        if options:
            requests.append(Request("limit", options, place))
    return tuple(requests)


def _is_empty(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def _number_or_name(cell: Any) -> Any:
    try:
        return float(cell) if isinstance(cell, str) else cell
    except ValueError:
        return cell
