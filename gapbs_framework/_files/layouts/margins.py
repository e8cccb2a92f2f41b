"""Rows at the top and bottom of a yes/no grid that are nobody's answers: totals, and further headers."""

import re

from gapbs_framework._files.account import Reading
from gapbs_framework._files.cells.source import Column, Source, as_text
from gapbs_framework._files.layouts.grids import share_in
from gapbs_framework._files.meanings.cues import suggests
from gapbs_framework._files.options import typed
from gapbs_framework._text import quoted

_TALLY = re.compile(r"\d[\d:/+() ]*")  # some polls count each kind of answer, as in 2:0:1


def refuse_margins(
    source: Source, side: Column, entries: list[Column], known: frozenset[str] | None, reading: Reading
) -> None:
    """Such a row would become one more bin, and a count of 1 would read as a yes."""
    count, answers = len(side.rows), reading.answers
    in_words = not answers.are_ratings and not all(_TALLY.fullmatch(cell) for c in entries for cell in c.filled)
    refused = False
    for at in sorted({0, 1, count - 1}) if count > 1 else ():
        label, cells = as_text(side.text[at].as_py()), [as_text(column.text[at].as_py()) for column in entries]
        if not label or share_in([label], known):
            continue
        if all(map(_TALLY.fullmatch, cells)) and (in_words or suggests("total", label)):
            what = "has numbers, and not a person's answers. Seats belong in a table of items. If it is a row of totals"
        elif at < 2 and _are_titles(cells, entries, reading):
            what = "has other words in each column. If it belongs to the header"
        else:
            continue
        refused, ignore = True, ("ignore", label)
        source.faults.add(f"{source.name}, row {side.rows[at]}: {quoted(label)} {what}, give {typed(ignore)}", ignore)
    if refused:
        source.faults.raise_if_any()  # its cells would be taken for unknown words


def _are_titles(cells: list[str], entries: list[Column], reading: Reading) -> bool:
    """Survey programs repeat the question, or a code, at the start of each."""
    alike = len(set(cells)) == len(cells) > 1 and len({cell[:6] for cell in cells}) == 1
    answered = any(reading.answers.occur_in(column.filled) for column in entries)
    return alike and answered and all(reading.answers.meaning(cell) is None for cell in cells)
