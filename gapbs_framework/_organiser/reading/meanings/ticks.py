"""Cells that list the items which a bin ticked."""

import re

from gapbs_framework._core.sheet import loosely
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.cells.source import Column, Source
from gapbs_framework._organiser.reading.meanings.answers import Answers, folded
from gapbs_framework._organiser.reading.options import typed

_NONE = {"none", "no", "n/a"}  # if the items are listed, and none is called so
_USUAL, _ANY = r"[;\n]", r"[;,|\n]"


def split_ticks(
    source: Source, column: Column, known: frozenset[str] | None, answers: Answers, *, commas: bool = True
) -> list[list[str]]:
    """The labels in each row. `commas` says whether a comma may stand between two labels that no table lists.

    How one cell is split never depends on another, or a bin could change a rival's report by hiding a tick.
    """
    given = source.options.separator
    pattern = re.escape(given.replace("\\n", "\n")) if given else _USUAL if known is None else _ANY
    if not given and known is None and commas:
        _check_separator(source, column)
    answers.has_lists = True
    longest = max((len(re.findall(pattern, label)) for label in known or ()), default=0) + 1
    if given and given.isspace() and known:  # loose labels have lost their spaces
        longest = 10
    codes, cells = column.distinct
    ticks = [
        []
        if folded(cell) in (answers.refusals | _NONE if known else answers.refusals)
        and loosely(cell) not in (known or ())
        else _labels(cell, pattern, known or frozenset(), longest)
        for cell in cells
    ]
    return [ticks[code] for code in codes.tolist()]


def _check_separator(source: Source, column: Column) -> None:
    """A comma may stand between two ticks or belong to a label. Semicolons elsewhere show that it belongs."""
    doubtful = [cell for cell in column.filled if re.search("[,|]", cell)]
    if not doubtful:
        return
    mark = "," if "," in doubtful[0] else "|"
    if any(re.search(_USUAL, cell) for cell in column.filled):
        source.faults.note(
            f"{source.name}, column {quoted(column.name)}: answers were split at ';' and not at {mark!r}. To confirm "
            f"that, give {typed(('separator', ';'))} or a table of items."
        )
    else:
        source.faults.add(
            f"{source.name}, {column.where(doubtful[0])}: {quoted(doubtful[0])} may be one item or several. If "
            f"several, give {typed(('separator', mark))}. If one, give {typed(('separator', ';'))}. If both occur, "
            "list the items (--items FILE)"
        )


def _labels(cell: str, pattern: str, known: frozenset[str], longest: int) -> list[str]:
    """The split with the fewest unknown labels, and then the fewest labels. A known one may hold separators."""
    parts = re.split(f"({pattern})", cell)
    count = len(parts) // 2 + 1
    best: list[tuple[int, int, int, str]] = [(0, 0, 0, "")] * (count + 1)  # unknown, labels, next piece, label
    for start in reversed(range(count)):
        choices = []
        for end in range(start + 1, min(count, start + longest) + 1):
            label = "".join(parts[2 * start : 2 * end - 1]).strip()
            if label[:1] == label[-1:] == '"' and loosely(label) not in known:
                label = label[1:-1].strip()
            is_known = loosely(label) in known
            if is_known or end == start + 1:
                choices.append((best[end][0] + bool(label and not is_known), best[end][1] + 1, end, label))
        best[start] = min(choices)
    labels, at = [], 0
    while at < count:
        _, _, at, label = best[at]
        labels.append(label)
    return list(dict.fromkeys(filter(None, labels)))
