"""Tells the columns of a grid that stand for items from a form's other questions."""

import re
from collections import Counter

from gapbs_framework._files.account import Reading
from gapbs_framework._files.cells.source import Column, Header, Source
from gapbs_framework._files.layouts.grids import share_in
from gapbs_framework._files.meanings.answers import folded
from gapbs_framework._files.meanings.cues import suggests
from gapbs_framework._files.meanings.kinds import holds_answers, kind_of, numbers_rows
from gapbs_framework._files.options import typed
from gapbs_framework._text import quoted

_FEW = 4  # distinct words, beyond which a column is no choice between answers


def item_columns(
    source: Source,
    columns: list[Column],
    header: Header,
    top: list[str],
    side: int,
    known: frozenset[str] | None,
    role: str,
    reading: Reading,
) -> list[Column]:
    """The columns that stand for an item, or in a turned grid for a bin. `top` has the labels by place."""
    ignores = reading.columns.ignores
    columns = [
        c for c in columns if (top[c.place] or c.filled) and not ignores(c.name, top[c.place], f"#{c.place + 1}")
    ]
    if known is None:
        return _without_other_questions(source, header, _by_their_cells(source, columns, side, role, reading), reading)
    listed = [column for column in columns if share_in([top[column.place]], known)]
    for column in columns if listed else ():
        if (
            any(map(reading.answers.meaning, column.filled))
            and holds_answers(column, reading.answers)
            and column not in listed
            and not numbers_rows(column)
        ):
            source.faults.add(
                f"{source.name}: unknown {role} {quoted(top[column.place])}: no other table lists it, but its column "
                f"says yes. Mend the label, or set the column aside with {typed(('ignore', column.name))}",
                ("ignore", column.name),
            )
    return listed


def _by_their_cells(source: Source, columns: list[Column], side: int, role: str, reading: Reading) -> list[Column]:
    """A column with a yes in it is never set aside unasked, so hiding a tick cannot remove a rival's."""
    answers = reading.answers
    columns = [column for column in columns if kind_of(column) != "time" and not numbers_rows(column)]
    sure = [c for c in columns if c.filled and all(answers.meaning(cell) is not None for cell in c.filled)]
    sure = [c for c in columns if c in sure or (holds_answers(c, answers) and any(map(answers.meaning, c.filled)))]
    sure = sure or _sharing_words([column for column in columns if column.place > side])
    if not sure:  # nobody has ticked anything yet, or this is no grid
        return [] if any(c.filled for c in columns if c.place > side) else [c for c in columns if c.place > side]
    words = {folded(cell) for column in sure for cell in column.filled}
    says_no = all("" not in column.distinct[1] for column in sure) and any(
        answers.meaning(word) is False for word in words
    )
    found = []
    for column in columns:
        if sure[0].place <= column.place <= sure[-1].place and (column in sure or kind_of(column) != "text"):
            found.append(column)
        elif not column.filled:
            found += [] if says_no or column.place < side else [column]
        elif any(folded(cell) in words and answers.meaning(cell) is None for cell in column.filled):
            found.append(column)
        elif kind_of(column) == "text" and not _is_remarks(column, side, says_no, reading):
            word = next(cell for cell in column.filled if answers.meaning(cell) is None)
            is_mixed = answers.occur_in(column.filled)
            source.faults.add(
                f"{source.name}, column {quoted(column.name)}: {quoted(word)} is neither yes nor no. If the column "
                f"is no {role}, give {typed(('ignore', column.name))}. If it is one, say what the word means: "
                f"{typed(('yes', word[:100]))} or {typed(('no', word[:100]))}",
                ("no", word) if says_no or (is_mixed and " " not in word) else ("ignore", column.name),
            )
    return found


def _without_other_questions(source: Source, header: Header, columns: list[Column], reading: Reading) -> list[Column]:
    """A form also asks 'Do you have a car?', and a remark may be 'ok'. Neither must become an item."""
    answers, titles = reading.answers, {column: header.cells[column.place] for column in columns}
    rows_of_question = [column for column in columns if re.search(r"\s\[.+\]$", titles[column])]
    questions = [column for column in columns if titles[column].endswith(("?", "\uff1f"))]
    others = {c for c in columns if suggests("remarks", titles[c]) or suggests("total", titles[c])}
    others |= set(columns) - set(rows_of_question) if len(rows_of_question) > 1 else set()
    others |= set(questions) if 2 * len(questions) < len(columns) else set()
    counts = [] if answers.are_ratings else [c for c in columns if all(map(str.isdigit, c.distinct[1])) and c.filled]
    words = {cell for column in columns if column not in counts for cell in column.filled}
    if not words or any(map(str.isdigit, words)):
        counts = []
    for column in columns:
        ignore, limit = ("ignore", column.name), ("column", f"max_items={column.name}")
        if column in counts:
            source.faults.add(
                f"{source.name}, column {quoted(column.name)}: it has numbers where other columns have words. If it is "
                f"how many items the bin takes at most, give {typed(limit)}. To go without it, give {typed(ignore)}. "
                "If its 1 is a tick, give --yes 1",
                ignore if reading.options.max_items or "0" in column.filled else limit,
            )
        elif column in others and any(map(answers.meaning, column.filled)):
            source.faults.add(
                f"{source.name}, column {quoted(column.name)}: it says yes, but looks like another question. If it is, "
                f"give {typed(ignore)}. If it is an item, list the items (--items FILE)",
                ignore,
            )
    return [c for c in columns if c in counts or c not in others or any(map(answers.meaning, c.filled))]


def _is_remarks(column: Column, side: int, says_no: bool, reading: Reading) -> bool:
    """Where every item is answered with a yes or a no, a column with gaps is another question."""
    if column.place < side or (says_no and "" in column.distinct[1]) or suggests("remarks", column.name):
        return True
    prose = len(column.filled) > _FEW or any(" " in cell or "@" in cell for cell in column.filled)
    return prose and not reading.answers.occur_in(column.filled)


def _sharing_words(columns: list[Column]) -> list[Column]:
    """Columns that draw on the same few words are answers, even if none of the words is known."""
    few = [column for column in columns if kind_of(column) == "text" and len(column.filled) <= _FEW]
    uses = Counter(word for column in few for word in set(map(folded, column.filled)))
    return [column for column in few if any(uses[folded(cell)] > 1 for cell in column.filled)]
