"""Questions about the table of answers: where the names are, and what the cells mean."""

from collections.abc import Sequence

from gapbs_framework._cli.questions.prompts import by_title, choose, enter, say, shown, tick
from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.options import Options, grades_of
from gapbs_framework._organiser.reading.unclear import ColumnOutline, TableOutline
from gapbs_framework.errors import InputError

_GRIDS = {
    "Marks, or yes and no, for what they CAN do": "can",
    "Marks for what they CANNOT do": "cannot",
    "Ranks: 1 is the best": "rank",
    "Scores or grades: higher is better": "score",
}
_OF_A_PAIR = {
    "Yes or no: whether they CAN do it": "reported",
    "A mark if they CANNOT do it": "cannot",
    "Their rank for it: 1 is the best": "rank",
    "Their score (higher is better), or a grade such as yes, maybe or conflict": "score",
    "A value that you set, not they: higher is better": "value",
    "A size that you set, such as hours": "size",
}


def ask_layout(table: TableOutline) -> tuple[list[Flag], list[ColumnOutline]]:
    """The options that say how the answers are laid out, and the columns that they leave over."""
    names = _ask_names(table.columns)
    if not names:
        items = tick("Which columns name what is handed out?", table.columns)
        rest = _without(table.columns, items)
        people = tick("Which columns are people?", rest)
        return [*_role("item", items), ("cells", _meaning(people, _GRIDS))], _without(rest, people)
    rest = _without(table.columns, names)
    answers = tick("Which columns hold their answers?", rest)
    meaning = _meaning(
        answers, _layouts(len(answers), names_repeat=2 * max(column.distinct for column in names) <= table.rows)
    )
    if meaning != "rows":
        return [*_role("bin", names), *_ask_answers(answers, meaning)], _without(rest, answers)
    # What a row is about need not have been marked as an answer.
    items = tick("Which columns say what each row is about, such as the shift or the paper?", rest)
    flags = [*_role("bin", names), *_role("item", items), *_ask_pairs(_without(answers, items))]
    return flags, _without(rest, [*answers, *items])


def _ask_names(columns: list[ColumnOutline]) -> list[ColumnOutline]:
    """The columns that name the people, or none if those stand along the top."""
    ways: dict[str, list[ColumnOutline] | None] = {title: [column] for title, column in by_title(columns).items()}
    if len(columns) > 2:
        ways["Several together, such as first name and surname"] = None
    if len(columns) > 1:
        ways["None: the names are along the top"] = []
    names = choose("Which column has the names of the people?", ways)
    return tick("Which columns make up a name?", columns) if names is None else names


def ask_words(words: Sequence[str], options: Options) -> list[Flag]:
    """What each unknown answer means."""
    graded = options.cells in ("rank", "score") or {"rank", "score"} & options.columns.keys() or options.grades
    if not graded:
        marked = options.cells == "cannot" or "cannot" in options.columns
        ways = {"They cannot do it": "yes", "They can": "no"} if marked else {"Yes": "yes", "No": "no"}
        return [(choose(f"What does the answer {quoted(word)} mean?", ways), word) for word in words]
    ranks = options.cells == "rank" or "rank" in options.columns
    question = "Which rank is {}?" if ranks else "How many points is {} worth?"
    hint = f"{'1 is the best' if ranks else 'higher is better'}; type no if it means that they cannot do it"
    return [enter(question.format(quoted(word)), lambda text, w=word: _grade(w, text), hint) for word in words]  # type: ignore[misc]


def _grade(word: str, text: str) -> Flag:
    if text.lower() == "no":
        return "no", word
    try:
        grades_of([f"word={text.replace('=', '?')}"])
    except InputError:
        raise InputError("Type a number, or the word no.") from None
    return "grade", f"{word}={text}"


def _layouts(columns: int, *, names_repeat: bool) -> dict[str, str]:
    """What so many columns of answers can hold, with the likeliest first."""
    choices = {"Choices: first, second and so on, from left to right": "choices", "Choices, in another order": "order"}
    lists = {"Lists of what they CAN do": "ticks", "Lists of what they CANNOT do": "cannots"}
    days = {"Each column is a day, and its cells list the times that they can do": "list"}
    rows = {"A person has several rows, one for each thing that they answer about": "rows"}
    usual = choices | _GRIDS | lists | days | rows if columns > 1 else lists | rows | _GRIDS
    return rows | usual if names_repeat else usual


def _ask_answers(columns: list[ColumnOutline], meaning: str) -> list[Flag]:
    if meaning == "order":
        columns = _in_order(columns)
    if meaning in ("choices", "order"):
        return [("choice", column.name) for column in columns]
    if meaning in ("ticks", "cannots"):
        return _role("ticks" if meaning == "ticks" else "cannot", columns)
    return [("cells", meaning)]


def _ask_pairs(columns: list[ColumnOutline]) -> list[Flag]:
    flags, roles = list[Flag](), dict(_OF_A_PAIR)
    for column in columns:
        role = _meaning([column], roles | {"Something else: do not read it": ""})
        flags += _role(role, [column]) if role else [("ignore", column.name)]
        roles = {title: other for title, other in roles.items() if other != role}
    return flags


def _meaning(columns: list[ColumnOutline], meanings: dict[str, str]) -> str:
    say(*(f"    {shown(column)}" for column in columns[:4]))
    return choose(f"What {'do these columns' if len(columns) > 1 else 'does this column'} hold?", meanings)


def _in_order(columns: list[ColumnOutline]) -> list[ColumnOutline]:
    ordered: list[ColumnOutline] = []
    while len(left := _without(columns, ordered)) > 1:
        ordered.append(choose(f"Which is choice number {len(ordered) + 1}?", by_title(left)))
    return ordered + left


def _role(role: str, columns: Sequence[ColumnOutline]) -> list[Flag]:
    return [("column", f"{role}={column.name}") for column in columns]


def _without(columns: Sequence[ColumnOutline], taken: Sequence[ColumnOutline]) -> list[ColumnOutline]:
    return [column for column in columns if column not in taken]
