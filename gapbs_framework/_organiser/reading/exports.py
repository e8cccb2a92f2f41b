"""The fixed marks of survey programs, whose exports have several header rows. No participant can type these marks."""

import re
from collections import defaultdict

from gapbs_framework._core.text import listed
from gapbs_framework._organiser.reading.account import Account
from gapbs_framework._organiser.reading.cells.source import Header, Source, normal

_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']\s*:\s*["']([^"']*)["'].*\}""")
_QUESTION_CODE = re.compile(r"Q(ID)?\d.*")
_QUALTRICS = {
    "StartDate": "start_date",
    "EndDate": "end_date",
    "RecordedDate": "recorded_date",
    "ResponseId": "response_id",
}
_QUALTRICS_OWN = re.compile(
    r"(Start|End|Recorded)Date|Status|IPAddress|Progress|Duration \(in seconds\)|Finished|ResponseId|Recipient\w+|"
    r"External(Data)?Reference|Location(Lat|Long)itude|DistributionChannel|UserLanguage"
)
_NO_RESPONSES = ("Survey Preview", "Survey Test", "Spam", "1", "2", "8")  # as text, or as numbers
_SURVEYMONKEY_OWN = re.compile(
    r"(respondent|collector)_id|(start|end)_date|date_(created|modified)|(ip|email)_address|(first|last)_name|custom_.*"
)
_NO_OPTION = ("", "Response", "Open-Ended Response")


def export_header(source: Source) -> Header | None:
    """The header rows as one, if they bear such marks. A part of a question is called 'Question [Part]'."""
    for top in source.tops:
        for k in range(len(top) - 1):
            if header := _qualtrics(top[k : k + 3]) or _surveymonkey(top[k], top[k + 1], source):
                return header
            if len(top[k].cells) > 1:  # only a title may stand above
                break
    return None


def drop_previews(table: Account) -> None:
    """Qualtrics also records the operator's own trials."""
    for column in [column for column in table.spare if column.automatic and "Status" in column.aliases]:
        trials = column.rows_with(_NO_RESPONSES.__contains__)
        if rows := [f"row {row}" for row in column.rows[trials]]:
            table.source.faults.note(
                f"{table.source.name}: previews, tests and spam were left out: {listed(rows[:10], len(rows))}."
            )
        table.drop(trials)


def _qualtrics(rows: list[Header]) -> Header | None:
    """A row of codes, one of questions, and in a CSV file one of ImportIds."""
    codes, texts = rows[0].cells, _padded(rows[1], len(rows[0].cells))
    marked = next((row for row in rows[1:] if all(map(_IMPORT_ID.fullmatch, row.cells))), None)
    if not any(_QUALTRICS.get(code) == normal(text) for code, text in zip(codes, texts, strict=True)):
        if marked is None or not any(_QUALTRICS_OWN.fullmatch(x) or _QUESTION_CODE.fullmatch(x) for x in codes):
            return None
        texts = codes if marked is rows[1] else texts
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
    own = frozenset(
        k for k, text in enumerate(questions) if _SURVEYMONKEY_OWN.fullmatch(normal(text)) and not options[k]
    )
    if 0 not in own:
        return None
    cells, aliases = [], {}
    for k, option in enumerate(options):
        questions[k] = questions[k] or (questions[k - 1] if option else "")
        part = f"[{option}]" if source.options.cells in ("rank", "score") or source.options.grades else option
        cells.append(questions[k] if option in _NO_OPTION else f"{questions[k]} {part}")
        aliases[k] = (f"{questions[k]} {option}",) if option in _NO_OPTION else (f"{questions[k]} {option}", option)
    return Header(lower.number, cells, upper.delimiter, upper.number, aliases, own, newest_first=True)


def _padded(row: Header, width: int) -> list[str]:
    return [*row.cells, *[""] * (width - len(row.cells))][:width]
