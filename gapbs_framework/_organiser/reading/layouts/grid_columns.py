"""Tells the columns of a grid that stand for items from a form's other questions.

One participant's cell never sets aside a column in which another said yes. It is a fault instead.
"""

import re

from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.cells.source import Column, Source
from gapbs_framework._organiser.reading.layouts.sides import share_in
from gapbs_framework._organiser.reading.meanings.answers import Answers
from gapbs_framework._organiser.reading.meanings.vocabulary import kind_of, means, numbers_rows
from gapbs_framework._organiser.reading.options import typed

_FEW, _MANY = 4, 12  # distinct cells


def item_columns(
    table: Account, columns: list[Column], top: list[str], known: frozenset[str] | None, role: str, reading: Reading
) -> list[Column]:
    """The columns that stand for an item, or in a turned grid for a bin. `top` has the labels by place."""
    source, side = table.source, table.roles["bin" if role == "item" else "item"].place
    ignores, answers = reading.columns.ignores, reading.answers
    columns = [
        c for c in columns if (top[c.place] or c.filled) and not ignores(c.name, top[c.place], f"#{c.place + 1}")
    ]
    if known is not None:
        listed = [column for column in columns if share_in([top[column.place]], known)]
        complete = answers.kind is not None and len(listed) >= len(known)  # then other numbers are no misspelt item
        for column in columns if listed and not complete else ():
            if column not in listed and _says_yes(column, answers) and _may_be_item(column, answers):
                source.faults.add(
                    f"{source.name}, {column.where(_says_yes(column, answers))}: unknown {role} "
                    f"{quoted(top[column.place])}: no other table lists it, but this cell asks for it. Mend the "
                    f"label, or leave the column out with {typed(('ignore', column.name))}"
                )
        return listed
    if answers.kind or reading.options.cells in ("cannot", "list"):  # an empty column matters, so only headers count
        others = _other_questions(columns)
        columns = [column for column in columns if column not in others]
        return [column for column in columns if column.place > side] or columns
    found = _by_their_cells(columns, side, answers)
    others = _other_questions(found)
    _flag_other_questions(source, found, others, reading)
    return [column for column in found if column not in others or _says_yes(column, answers)]


def _says_yes(column: Column, answers: Answers) -> str:
    """The first cell that does, or nothing."""
    return next((cell for cell in column.filled if answers.is_answer(cell) and answers.meaning(cell) is not False), "")


def _may_be_item(column: Column, answers: Answers) -> bool:
    words = (kind_of(column) == "text" and len(column.filled) <= _MANY) or all(map(answers.is_answer, column.filled))
    return words and not (numbers_rows(column) or means("remarks", column.title))


def _other_questions(columns: list[Column]) -> set[Column]:
    """By their headers: remarks, totals, and questions among columns that are none."""
    rows_of_question = {column for column in columns if re.search(r"\s\[.+\]$", column.title)}
    questions = {column for column in columns if column.title.endswith(("?", "\uff1f"))}
    others = {column for column in columns if means("remarks", column.title) or means("total", column.title)}
    others |= set(columns) - rows_of_question if len(rows_of_question) > 1 else set()
    return others | (questions if 2 * len(questions) < len(columns) else set())


def _by_their_cells(columns: list[Column], side: int, answers: Answers) -> list[Column]:
    """The columns that hold yes and no, or that should. Their other cells will be faults."""
    columns = [column for column in columns if not numbers_rows(column)]
    clean = [column for column in columns if column.filled and all(map(answers.is_answer, column.filled))]
    if not clean:  # nobody has answered yet, one row is at fault throughout, or this is no grid
        right = [column for column in columns if column.place > side]
        answered = [column for column in right if any(map(answers.is_answer, column.filled))]
        return answered or ([] if any(column.filled for column in right) else right)
    words = {cell for column in clean for cell in column.filled}
    says_no = all("" not in c.distinct[1] for c in clean) and any(answers.meaning(word) is False for word in words)
    in_words = not any(map(str.isdigit, words))

    def is_item(column: Column) -> bool:
        inside, kind = clean[0].place <= column.place <= clean[-1].place, kind_of(column)
        if kind == "empty":
            return inside or (column.place > side and not says_no)
        odd = int(column.rows_with(lambda cell: bool(cell) and not answers.is_answer(cell)).sum())
        answered, yes = any(map(answers.is_answer, column.filled)), bool(_says_yes(column, answers))
        if not odd or kind == "time":
            return answered
        if kind != "text":  # ages, years and the like stand outside, and differ from the answers in several ways
            named = column.place < side or means("identifier", column.name)
            full = all(cell.isdigit() and cell != "0" for cell in column.distinct[1])
            if (
                words == {"1"} and "2" in column.filled and not named and 2 * len(clean) <= len(columns)
            ):  # these may be ranks
                return True
            signs = (in_words or full) + (odd > 1) + (named and (odd > 1 or full or not yes))
            return inside or signs < (2 if answered or (odd == 1 and not named and len(column.rows) > 1) else 1)
        if yes and (odd == 1 or len(column.filled) <= _MANY):
            return True
        # Where every item is answered with a yes or a no, a column with gaps is another question.
        if column.place < side or (says_no and "" in column.distinct[1]) or means("remarks", column.name):
            return False
        return answered or not (len(column.filled) > _FEW or any(" " in cell or "@" in cell for cell in column.filled))

    return list(filter(is_item, columns))


def _flag_other_questions(source: Source, columns: list[Column], others: set[Column], reading: Reading) -> None:
    """A form also asks 'Do you have a car?' and 'How many?', and a remark may be 'ok'. None must become an item."""
    answers = reading.answers
    counts = [] if answers.are_ratings else [c for c in columns if all(map(str.isdigit, c.distinct[1])) and c.filled]
    words = {cell: column for column in reversed(columns) if column not in counts for cell in column.filled}
    if not any(map(answers.is_answer, words)) or any(map(str.isdigit, words)):
        counts = []
    for column in columns:
        ignore, yes = typed(("ignore", column.name)), _says_yes(column, answers)
        if column in counts:
            word, other = next(iter(words.items()))
            source.faults.add(
                f"{source.name}, column {quoted(column.name)}: it has numbers, but {other.where(word)} has "
                f"{quoted(word)}. If it is how many items the bin takes at most, give "
                f"{typed(('column', f'max_items={column.name}'))}. To leave it out, give {ignore}. If its 1 is a "
                "tick, give --yes 1"
            )
        elif column in others and yes:
            source.faults.add(
                f"{source.name}, {column.where(yes)}: {quoted(yes)} says yes, but the column looks like another "
                f"question. If it is, give {ignore}. If it is an item, list the items (--items FILE)"
            )
