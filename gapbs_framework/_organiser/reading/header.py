"""Which rows are the header. What a participant types below it never takes its place."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import dropwhile

import pandas as pd

from gapbs_framework._core.sheet import natural_order
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import means
from gapbs_framework._organiser.reading.cells.source import Header, Source, few, normal
from gapbs_framework._organiser.reading.people import share_in
from gapbs_framework.errors import InputError

_MOST_HEADER_ROWS = 3


def find_header(source: Source, table: str, reading: Reading) -> Header | None:
    """The first row that names the most roles; if none names any, the widest. None if there is no row."""
    if exported := export_header(source):
        return exported
    columns, rows = reading.columns, [header for top in source.tops for header in top]
    likely = [header for header in rows if columns.named(header, table) or columns.is_foreseen(header, table)]
    by_place = columns.has_places(table) and not any(columns.is_foreseen(row, table) for row in likely)
    if source.options.no_header and rows and (by_place or not likely):
        return Header(0, [""] * max(len(row.cells) for row in source.top), source.top[0].delimiter)
    if not likely:
        return max(source.top, key=lambda header: (len(header.cells), -header.number), default=None)
    # A lone cell such as "Value" is more likely a title, and one row can be split by several delimiters.
    best = max(likely, key=lambda x: (len(columns.named(x, table)), len(x.cells) > 1, -x.number, len(x.cells)))
    tops = sorted(source.tops, key=lambda top: top is not source.top) if table in ("pairs", "reports") else []
    above = ((row, top) for top in tops for row in top if row.number < best.number)
    return next((row for row, top in above if _begins_table(row, best, top, table, reading)), best)


def header_of(source: Source, table: str, reading: Reading) -> Header:
    """The header, which a table must have."""
    if (header := find_header(source, table, reading)) is None:
        raise InputError(f"{source.name} is empty; it needs at least a header")
    return header


def likely_header(source: Source, table: str | None, reading: Reading) -> Header | None:
    """The header of a table that is not understood yet."""
    table = "reports" if table in (None, "wishes") else str(table)
    header = find_header(source, table, reading)
    if header is None or not header.number or reading.columns.named(header, table):
        return header
    return grid_header(source, lambda cell: reading.answers.is_answer(cell) or cell.isdigit()) or header


def _begins_table(above: Header, lower: Header, top: list[Header], table: str, reading: Reading) -> bool:
    """Whether a row is no title but a header, so that the lower row which names roles is somebody's answer."""

    def is_answer(cell: str) -> bool:
        return reading.answers.is_answer(cell) or (bool(cell) and (cell in above.cells or has_lists))

    columns, has_lists = reading.columns, reading.options.cells == "list"
    own, named = columns.named(above, table).keys(), columns.named(lower, table)
    if len(above.cells) < 2 or (columns.is_foreseen(lower, table) and not columns.is_foreseen(above, table)):
        return False
    if {"bin", "item"} <= own or own & {"ticks", "choice"} or ("cannot" in own and columns.is_foreseen(above, table)):
        return True
    others = [row for row in top if row.number > above.number and row.number != lower.number]
    if len(above.cells) < 3 - len(own) or any(len(row.cells) > len(above.cells) for row in others):
        return False
    if any(any(map(is_answer, row.cells[1:])) for row in others if row.number < lower.number):
        return True
    if {"bin", "item"} <= named.keys() or "ticks" in named:  # then it is right, unless a grid's cells stand below
        below = [[row.cells[k] for row in others if any(row.cells[k : k + 1])] for k in range(len(above.cells))]
        answered = [k for k, cells in enumerate(below) if cells and all(map(is_answer, cells))]
        labels = [k for role in ("bin", "item") for k in named.get(role, ()) if k < len(below)]
        if len(answered) < 2 and all(len(below[k]) == len(others) and k not in answered for k in labels):
            return False
    apart = all(row.number != above.number + 1 for row in top) and set(above.cells[1:]).isdisjoint(lower.cells)
    return bool(own) or (len(above.cells) >= len(lower.cells) and all(above.cells[1:]) and not apart)


def grid_header(
    source: Source, is_entry: Callable[[str], bool], known: frozenset[str] | None = None, *, only_needed: bool = False
) -> Header | None:
    """The labels along the top. A poll gives them in several rows, such as the day above the time.

    A participant who leaves out their name can add such a row. So unless it is needed, to complete the labels or to
    match the `known` ones, it is joined only if it changes nothing but their wording. With `only_needed` it is not.
    """
    if exported := export_header(source):
        return exported
    indent = _indent(source.top, is_entry)
    top = [replace(row, cells=row.cells[indent:]) for row in source.top if row.cells[indent:]]
    width = max((len(row.cells) for row in top), default=0)
    if width < 2:
        return None
    first = last = next(k for k, row in enumerate(top) if len(row.cells) > max(1, width / 2))
    answered = next((k for k, row in enumerate(top[:first]) if k and any(map(is_entry, row.cells[1:]))), 0)
    if sum(len(row.cells) > width / 2 for row in top) == 1:  # that row may be an answer with too many cells
        first = last = next((k for k in range(answered) if len(top[k].cells) > 2), first)
    row, below = top[first], top[first + 1 : first + 2]
    if row.cells[0] and any(x.number > row.number + 1 and len(x.cells) > len(row.cells) for x in below):
        first = last = first + 1  # a title, set apart from a wider header
    # Only below the empty corner of a poll does a row with an empty first cell have no name.
    corners = [bool(row.cells[0]) for row in top[first + 1 :]]
    names_come_first = not top[first].cells[0] and 2 * sum(corners) >= len(corners)
    while last + 1 < len(top) and last - first + 1 < _MOST_HEADER_ROWS:
        rows, (corner, *cells) = top[first : last + 1], top[last + 1].cells
        entries = [is_entry(cell) for cell in cells if cell]
        incomplete = _is_incomplete(rows, 0 if corner and rows[0].cells[0] else len(cells) + 1)
        # A row with a label at its side is somebody's answer, unless the labels above are incomplete without it.
        if not entries or all(entries) or (corner and not (incomplete and all(cells) and not any(entries))):
            break
        # A form's first column may be left empty. The row then has a name, and perhaps answers.
        is_answer = any(entries) or len(entries) == 1 < width - 2
        labels, longer = _joined(rows), _joined(top[first : last + 2])
        now, then = share_in(labels, known), share_in(longer, known)
        if not incomplete and ((is_answer and not names_come_first) or now >= then > 0 or now > then):
            break
        if not incomplete and then <= now and (only_needed or _outline(labels[1:]) != _outline(longer[1:])):
            break
        last += 1
    while first and not top[first - 1].cells[0] and _is_incomplete(top[first : last + 1], 0):
        first -= 1
    labels = [""] * indent + _joined(top[first : last + 1])
    return Header(top[last].number, labels, top[last].delimiter, top[first].number)


def _indent(top: list[Header], is_entry: Callable[[str], bool]) -> int:
    """How many columns are empty below the titles. So is the first one of a poll that nobody has answered yet."""
    rows = [row.cells for row in dropwhile(lambda row: len(row.cells) < 2, top)]
    indent = min((next((k for k, cell in enumerate(row) if cell), 0) for row in rows), default=0)
    if not indent or len(rows) > _MOST_HEADER_ROWS or means("name", rows[0][indent]):
        return indent
    return indent if any(is_entry(cell) for row in rows[1:] for cell in row) else 0


def short_label(title: str) -> str:
    """Forms repeat the question in each header, as in 'When can you come? [Monday]'."""
    return found[1].strip() if (found := re.fullmatch(r"(?s).*\s\[(.+)\]", title)) else title


def other_questions(titles: Sequence[str]) -> set[int]:
    """Which of a grid's headers stand for no item: remarks, totals, and questions among headers that are none."""
    parts = {k for k, title in enumerate(titles) if re.search(r"\s\[.+\]$", title)}
    questions = {k for k, title in enumerate(titles) if title.endswith(("?", "\uff1f"))}
    others = {k for k, title in enumerate(titles) if means("remarks", title) or means("total", title)}
    if len(parts) > 1:
        others |= set(range(len(titles))) - parts
    return others | questions if 2 * len(questions) < len(titles) else others


def _outline(labels: list[str]) -> list[int]:
    """The places of the items, in the order that breaks ties."""
    others = other_questions(labels)
    return [k for k in natural_order(pd.Index(labels, dtype=object)).tolist() if k not in others]


def _is_incomplete(rows: list[Header], width: int) -> bool:
    labels = _joined(rows)[1:]
    return len(set(labels) - {""}) < max(len(labels), width - 1)


def _joined(rows: list[Header]) -> list[str]:
    """In an upper row, a label also stands for the empty cells to its right, as it does when they are merged."""
    width = max(len(row.cells) for row in rows)
    levels = [[*row.cells, *[""] * (width - len(row.cells))] for row in rows]
    for level in levels[:-1]:
        for k in range(2, width):
            level[k] = level[k] or (level[k - 1] if levels[-1][k] else "")
    return [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]


_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']\s*:\s*["']([^"']*)["'].*\}""")
_QUESTION_CODE = re.compile(r"Q(ID)?\d.*")
_QUALTRICS = {text.replace("_", ""): text for text in ("start_date", "end_date", "recorded_date", "response_id")}
_QUALTRICS_OWN = re.compile(
    r"(?i)(Start|End|Recorded)Date|Status|IPAddress|Progress|Duration \(in seconds\)|Finished|ResponseId|Recipient\w+|"
    r"External(Data)?Reference|Location(Lat|Long)itude|DistributionChannel|UserLanguage"
)
_NO_RESPONSES = ("Survey Preview", "Survey Test", "Spam", "1", "2", "8")  # as text, or as numbers
_SURVEYMONKEY_OWN = re.compile(
    r"(respondent|collector)_id|(start|end)_date|date_(created|modified)|(ip|email)_address|(first|last)_name|custom_.*"
)
_NO_OPTION = ("", "Response", "Open-Ended Response")


def export_header(source: Source) -> Header | None:
    """The header rows as one, if they bear the fixed marks of a survey program.

    A part of a question is called 'Question [Part]'.
    """
    for top in source.tops:
        widest = 0
        for k, row in enumerate(top[:-1]):
            # Only titles may stand above. They are narrower, and the header above a participant's row is not.
            if len(row.cells) > widest:
                widest = len(row.cells)
                if header := _qualtrics(top[k : k + 3]) or _surveymonkey(row, top[k + 1], source):
                    return header
    return None


def drop_previews(table: Account) -> None:
    """Qualtrics also records the operator's own trials."""
    for column in [column for column in table.spare if column.automatic and "Status" in column.aliases]:
        trials = column.rows_with(_NO_RESPONSES.__contains__)
        if rows := [f"row {row}" for row in column.rows[trials]]:
            table.source.note(f"previews, tests and spam were left out: {few(rows, 10)}.")
        table.drop(trials)


def _qualtrics(rows: list[Header]) -> Header | None:
    """A row of codes, one of questions, and in a CSV file one of ImportIds."""
    codes, texts = rows[0].cells, _padded(rows[1], len(rows[0].cells))
    marked = next((row for row in rows[1:] if all(map(_IMPORT_ID.fullmatch, row.cells))), None)
    if any(_QUALTRICS.get(code.lower()) == normal(text) for code, text in zip(codes, texts, strict=True)):
        marked = next((row for row in rows[2:] if any(map(_IMPORT_ID.fullmatch, row.cells))), None)
    elif marked is None or not any(_QUALTRICS_OWN.fullmatch(x) or _QUESTION_CODE.fullmatch(x) for x in codes):
        return None
    elif marked is rows[1]:
        texts = codes
    texts = [text.replace(" \N{EN DASH} ", " - ") for text in texts]
    cells, parts = [text or code for code, text in zip(codes, texts, strict=True)], defaultdict(list)
    for k, code in enumerate(codes):
        if "_" in code and not code.endswith("_TEXT"):
            parts[code.partition("_")[0]].append(k)
    for places in parts.values():
        question = texts[places[0]].rpartition(" - ")[0]
        while question and not all(texts[k].startswith(f"{question} - ") for k in places):
            question = question.rpartition(" - ")[0]
        for k in places if question else ():
            cells[k] = f"{question} [{texts[k].removeprefix(f'{question} - ')}]"
    aliases = {k: tuple(filter(None, names)) for k, names in enumerate(zip(codes, texts, strict=True))}
    automatic = frozenset(k for k, code in enumerate(codes) if _QUALTRICS_OWN.fullmatch(code))
    return Header((marked or rows[1]).number, cells, rows[0].delimiter, rows[0].number, aliases, automatic)


def _surveymonkey(upper: Header, lower: Header, source: Source) -> Header | None:
    """A question stands above the first of its options. Below the program's own columns there is nothing.

    Ticks may come from several questions, so unless the items are listed, their labels keep the question.
    """
    if not {"respondent_id", "collector_id"} & upper.normal.keys():
        return None
    width = max(len(upper.cells), len(lower.cells))
    questions, options = _padded(upper, width), _padded(lower, width)
    own = {k for k, text in enumerate(questions) if _SURVEYMONKEY_OWN.fullmatch(normal(text)) and not options[k]}
    if 0 not in own:
        return None
    cells, aliases = [], {}
    for k, option in enumerate(options):
        questions[k] = questions[k] or (questions[k - 1] if option else "")
        part = f"[{option}]" if source.options.cells in ("rank", "score") or source.options.grades else option
        cells.append(questions[k] if option in _NO_OPTION else f"{questions[k]} {part}")
        aliases[k] = (f"{questions[k]} {option}",) if option in _NO_OPTION else (f"{questions[k]} {option}", option)
    return Header(lower.number, cells, upper.delimiter, upper.number, aliases, frozenset(own), newest_first=True)


def _padded(row: Header, width: int) -> list[str]:
    return [*row.cells, *[""] * (width - len(row.cells))][:width]
