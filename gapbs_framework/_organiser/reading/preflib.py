"""PrefLib's files of orders (.soc, .soi, .toc, .toi) and of categories (.cat). Voters are bins, and alternatives items.

The format is specified at https://preflib.org/format.
"""

import re
from dataclasses import replace
from typing import TypeGuard

import numpy as np
import pandas as pd

from gapbs_framework._core.building import check_pair_count
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.text import listed, quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import RULED_OUT, folded
from gapbs_framework._organiser.reading.cells.delimited import Delimited
from gapbs_framework._organiser.reading.cells.source import Source
from gapbs_framework._organiser.reading.forms import Reports
from gapbs_framework.errors import InputError

_TYPES = ("soc", "soi", "toc", "toi", "cat")
_TYPE_LINE = re.compile(rb"\s*(?:#[^\n]*\n)*?# *DATA TYPE: *(?:soc|soi|toc|toi|cat|wmd) *\n")
_CLASS = r"(?:[0-9]{1,9}|\{\s*(?:[0-9]{1,9}(?:\s*,\s*[0-9]{1,9})*)?\s*\})"
_PREFERENCE = re.compile(rf"([0-9]{{1,15}})\s*:\s*((?:{_CLASS}(?:\s*,\s*{_CLASS})*)?)")


def is_preflib(source: Source) -> TypeGuard[Delimited]:
    """By its ending, or by the line that states its type."""
    if not isinstance(source, Delimited):
        return False
    return _ending(source) in _TYPES or _TYPE_LINE.match(source.data[:10_000]) is not None


def preflib_table(source: Delimited, reading: Reading) -> Reports:
    """Each voter's ranks. Tied alternatives share one, and a category is a rank. Voters are called 1, 2, ..."""
    options, lines = reading.options, list(source.lines())
    facts = {
        " ".join(key.upper().split()): text.strip()
        for key, _, text in (line[1:].partition(":") for _, line in lines if line[0] == "#")
    }
    kind = facts.get("DATA TYPE", _ending(source)).lower()
    if kind not in _TYPES or _ending(source) in set(_TYPES) - {kind}:
        raise InputError(
            f"{source.name} says that its DATA TYPE is {quoted(kind)}. That must be its ending, and one of "
            f"{listed(_TYPES)}"
        )
    if options.choices or options.cells not in (None, "rank") or (options.grades and kind != "cat"):
        raise InputError(
            f"{source.name} is a PrefLib file and holds ranks, so --choice, --cells and --grade do not apply"
        )
    items = _names(source, facts, "ALTERNATIVE", "ALTERNATIVES")
    numbers = _category_numbers(source, facts, reading) if kind == "cat" else None
    counts, voters, wishes = 0, [], list[tuple[int, str, float]]()
    for row, line in (entry for entry in lines if entry[1][0] != "#"):
        count, classes = _preference(f"{source.name}, row {row}", line, kind, items, numbers)
        levels = numbers or range(1, len(classes) + 1)
        own = [(row, items[x], level) for level, tied in zip(levels, classes, strict=True) for x in tied]
        check_pair_count(max(counts + count, len(wishes) + count * len(own)), options.max_pairs)
        voters.append(np.arange(counts + 1, counts + count + 1).repeat(len(own)))
        wishes += own * count
        counts += count
    if not counts or facts.get("NUMBER VOTERS", str(counts)) != str(counts):
        raise InputError(
            f"{source.name} may be cut off: its rows add up to {counts:,} voters, and its NUMBER VOTERS is "
            f"{facts.get('NUMBER VOTERS', 'missing')}"
        )
    column = "score" if reading.answers.kind == "score" else "rank"
    frame = pd.DataFrame(wishes, columns=["row", "item", column]).astype({column: float}).set_index("row")
    frame = frame.assign(bin=np.concatenate(voters).astype(str), cannot=frame[column] == RULED_OUT)
    if options.max_items is None and not reading.accounts.keys() & {"bins", "pairs"}:
        reading.options = replace(options, max_items=1)
        source.note("each voter gets at most one item. --max-items N changes that.")
    reading.applied |= {"cells", "no"} if kind == "cat" else {"cells"}
    reading.record("reports", Account(source, f"a PrefLib file of the type {kind}", None, counts))
    bins = Sheet(source.name, pd.DataFrame({"bin": np.arange(1, counts + 1).astype(str)}), source.faults)
    return Reports(Sheet(source.name, frame, source.faults), bins, list(items.values()), is_list=True)


def _ending(source: Delimited) -> str:
    return source.name.lower().rpartition(".")[2] if "." in source.name else ""


def _names(source: Delimited, facts: dict[str, str], one: str, many: str) -> dict[int, str]:
    """Of the alternatives or the categories, by their numbers."""
    found = ((re.fullmatch(rf"{one} NAME ([0-9]{{1,9}})", key), name) for key, name in facts.items())
    names = dict(sorted((int(key[1]), name or key[1]) for key, name in found if key))
    if not names:
        raise InputError(
            f"{source.name} has no line '# {one} NAME 1: ...'. It may be in PrefLib's older format; get the current "
            "file"
        )
    if (stated := facts.get(f"NUMBER {many}", str(len(names)))) != str(len(names)):
        raise InputError(
            f"{source.name} names {len(names):,} {many.lower()}, but its NUMBER {many} is {quoted(stated)}"
        )
    labels = pd.Index(names.values())
    if labels.has_duplicates:
        raise InputError(f"{source.name}: two {many.lower()} are called {quoted(labels[labels.duplicated()][0])}")
    return names


def _category_numbers(source: Delimited, facts: dict[str, str], reading: Reading) -> list[float]:
    """Each category's rank, or its grade if the user gave those."""
    names, options = list(_names(source, facts, "CATEGORY", "CATEGORIES").values()), reading.options
    grades = {folded(word): float(grade) for word, grade in options.grades.items()}
    refused = [name for name in names if reading.answers.is_refusal(name)]
    lacking = [name for name in names if grades and folded(name) not in grades and name not in refused]
    if lacking or (options.no and not refused):
        raise InputError(
            f"{source.name} has the categories {some(names, 20)}. --no must name some of them, and --grade all the "
            "others"
        )
    if not (grades or refused):
        source.note(
            f"the categories {some(names, 20)} are ranks, and a voter may get an item of any. To rule "
            "one out, give --no CATEGORY."
        )
    return [RULED_OUT if name in refused else grades.get(folded(name), k + 1.0) for k, name in enumerate(names)]


def _preference(
    place: str, line: str, kind: str, items: dict[int, str], categories: list[float] | None
) -> tuple[int, list[list[int]]]:
    """How many voters gave it, and its classes of equally good alternatives."""
    found = _PREFERENCE.fullmatch(line)
    if found is None:
        raise InputError(f"{place}: {quoted(line)} is not a count and a preference, such as '13: 1,{{4,3}},2'")
    classes = [list(map(int, re.findall("[0-9]+", tied))) for tied in re.findall(_CLASS, found[2])]
    named = [number for tied in classes for number in tied]
    faults = {
        "names an alternative that the header does not": not items.keys() >= set(named),
        "names an alternative twice": len(set(named)) < len(named),
        f"has a tie, which the type {kind} does not allow": kind in ("soc", "soi") and len(named) > len(classes),
        f"leaves out an alternative, which the type {kind} does not allow": kind in ("soc", "toc")
        and len(named) < len(items),
        "has an empty class, which only the type cat allows": categories is None and not all(classes),
        "does not have one entry for each category": categories is not None and len(classes) != len(categories),
    }
    for fault in (fault for fault, holds in faults.items() if holds):
        raise InputError(f"{place}: {quoted(line)} {fault}")
    return int(found[1]), classes
