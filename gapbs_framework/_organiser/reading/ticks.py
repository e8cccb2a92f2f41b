"""Cells that list labels, such as the items which a bin ticked."""

import re
from collections.abc import Callable

from gapbs_framework._core.sheet import loosely
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.answers import folded
from gapbs_framework._organiser.reading.cells.source import Column, Source
from gapbs_framework._organiser.reading.options import typed

_NONE = {"none", "no", "n/a"}  # if the items are listed, and none is called so
_USUAL, _ANY = r"[;\n]", r"[;,|\n]"


def split_ticks(
    source: Source,
    column: Column,
    known: frozenset[str] | None,
    reading: Reading,
    *,
    commas: bool = True,
    is_day: Callable[[str], bool] | None = None,
) -> list[list[str]]:
    """The labels in each row. `commas` says whether a comma may stand between two labels that no table lists.

    How one cell is split never depends on another, or a bin could change a rival's report by hiding a tick.
    """
    given, answers = source.options.separator, reading.answers
    pattern = re.escape(given.replace("\\n", "\n")) if given else _USUAL if known is None else _ANY
    if not given and known is None and commas:
        _check_separator(source, column, reading)
    answers.has_lists = True
    longest = max((len(re.findall(pattern, label)) for label in known or ()), default=0) + 1
    if given and given.isspace() and known:  # loose labels have lost their spaces
        longest = 10
    if is_day:
        longest = max(longest, 3)  # as in 'Sun, June 6, 2027'

    def is_known(label: str) -> bool:
        return loosely(label) in (known or ()) or bool(is_day and is_day(label))

    codes, cells = column.distinct
    nothing = answers.refusals | _NONE if known else answers.refusals
    ticks = [[] if folded(x) in nothing and not is_known(x) else _labels(x, pattern, is_known, longest) for x in cells]
    return [ticks[code] for code in codes.tolist()]


def _check_separator(source: Source, column: Column, reading: Reading) -> None:
    """A comma may stand between two ticks or belong to a label. Semicolons elsewhere show that it belongs.

    Anybody can type a semicolon. So one row alone shows it only for the labels that stand in that row.
    """
    doubtful = [cell for cell in column.filled if re.search("[,|]", cell)]
    if not doubtful:
        return
    lists = column.labels()[column.rows_with(lambda cell: bool(re.search(_USUAL, cell)))].tolist()
    shown = {*lists, *(label.strip() for cell in lists for label in re.split(_USUAL, cell))}
    unshown = [cell for cell in doubtful if cell not in shown] if len(lists) < 2 else []
    cell = (unshown or doubtful)[0]
    mark = "," if "," in cell else "|"
    if unshown:
        text = (
            f"{source.name}, {column.where(cell)}: {quoted(cell)} may be one item or several. A list of the items "
            "(--items FILE) would tell."
        )
        ways = {"They are several": [("separator", mark)], "It is one": [("separator", ";")]}
        reading.stop(text, ways, column)
    else:
        source.faults.note(
            f"{source.name}, column {quoted(column.name)}: answers were split at ';' and not at {mark!r}. To confirm "
            f"that, give {typed(('separator', ';'))} or a table of items."
        )


def _labels(cell: str, pattern: str, is_known: Callable[[str], bool], longest: int) -> list[str]:
    """The split with the fewest unknown labels, and then the fewest labels. A known one may hold separators."""
    parts = re.split(f"({pattern})", cell)
    count = len(parts) // 2 + 1
    best: list[tuple[int, int, int, str]] = [(0, 0, 0, "")] * (count + 1)  # unknown, labels, next piece, label
    for start in reversed(range(count)):
        choices = []
        for end in range(start + 1, min(count, start + longest) + 1):
            label = "".join(parts[2 * start : 2 * end - 1]).strip()
            if label[:1] == label[-1:] == '"' and not is_known(label):
                label = label[1:-1].strip()
            if (fits := is_known(label)) or end == start + 1:
                choices.append((best[end][0] + bool(label and not fits), best[end][1] + 1, end, label))
        best[start] = min(choices)
    labels, at = [], 0
    while at < count:
        _, _, at, label = best[at]
        labels.append(label)
    return list(dict.fromkeys(filter(None, labels)))
