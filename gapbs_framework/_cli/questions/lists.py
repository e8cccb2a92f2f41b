"""Questions about the lists of people and of items that stand beside the answers, and about seats and limits."""

import csv
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gapbs_framework._cli.questions.prompts import by_title, choose, count, enter, say, shown, tick, typed_path
from gapbs_framework._core.registry import format_options
from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.text import quoted, some
from gapbs_framework._core.words import Words, given_words
from gapbs_framework._organiser.reading.cells.source import normal
from gapbs_framework._organiser.reading.moments import seconds_of
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import outlines
from gapbs_framework._organiser.reading.roles import ROLES
from gapbs_framework._organiser.reading.unclear import ColumnOutline, TableOutline
from gapbs_framework.errors import InputError

_MEANINGS = {
    "items": {
        "How many people it can take": "seats",
        "How many people it needs at least": "minimum",
        "When it starts": "start",
        "When it ends": "end",
        "Its day or date": "day",
        "Its size, such as hours": "size",
        "The skills that it needs": "needs",
        "The people who cannot have it": "cannot",
        "A group, from which each person gets at most one": "group",
        "Something to show in the result, such as the room": "show",
        "Something else: do not read it": "",
    },
    "bins": {
        "Something that does not matter here": "",
        "How many things the person may get": "max_items",
        "How many hours (or other units) the person may get": "capacity",
        "The person's skills, or a yes for one skill": "skills",
        "An address, such as email": "contact",
        "Something to show in the result, such as the class": "show",
    },
}
_ANSWERS = ("reports", "wishes", "pairs", "values")


@dataclass
class Setup:
    """What one pass through the questions has found out so far.

    Attributes:
        answered: The options of the command, and those that the answers have added.
        scratch: The folder for files that the user types, until the preview is accepted.
        types_items: Whether a list of the items is still to be typed.
        spare: By table, the columns that have no role in the reading.
        roles: The columns by what they hold, such as "seats" or "minimum".
        skills: The columns of the list of people that hold skills.
        has_wishes: Whether the answers are ranks or scores.
        has_rules: Whether the user gave rules or limits, which may add up sizes.
    """

    path: Path
    answered: Options
    scratch: Path
    types_items: bool = False
    spare: dict[str, list[ColumnOutline]] = field(default_factory=lambda: {"reports": [], "bins": [], "items": []})
    roles: dict[str, ColumnOutline] = field(default_factory=dict)
    skills: list[ColumnOutline] = field(default_factory=list)
    has_wishes: bool = False
    has_rules: bool = False

    @property
    def options(self) -> Options:
        """Each spare column is ignored in its own table alone, since a table of limits may have one of that name."""
        spare = [f"{table}.{column.name}" for table, columns in self.spare.items() for column in columns]
        unasked = [f"reports.{column.name}" for column in self.spare["reports"]]  # doubts about these still count
        return replace(self.answered, ignore=[*self.answered.ignore, *spare], passed_over=unasked)

    @property
    def words(self) -> Words:
        """What the user calls bins and items."""
        return Words() if self.answered.words is None else given_words(self.answered.words)

    def add(self, *flags: Flag) -> None:
        """Keep some answers."""
        self.answered = self.answered.with_flags(flags)

    def add_rule(self, rule: str, /, **options: object) -> None:
        """Keep a rule, as --rule takes it."""
        self.add(("rule", format_options(rule, options)))

    def use(self, role: str, *columns: ColumnOutline) -> None:
        """Give a role to some spare columns."""
        self.roles[role] = columns[0]
        for table, spare in self.spare.items():
            self.add(*(("column", f"{table}.{role}={column.name}") for column in columns if column in spare))
            self.settle(table, *(column for column in columns if column in spare))

    def settle(self, table: str, *columns: ColumnOutline) -> None:
        """These columns are no longer spare, since an answer says what becomes of them."""
        names = {column.name for column in columns}
        self.spare[table] = [column for column in self.spare[table] if column.name not in names]

    def add_typed(self, flag: str, rows: Iterable[Sequence[object]]) -> None:
        """Keep rows that the user typed, as the file of this flag."""
        file = self.scratch / f"{'list' if flag == 'items' else flag}.csv"
        with file.open("w", encoding="utf-8-sig", newline="") as stream:
            csv.writer(stream).writerows(rows)
        self.answered = with_file(self.answered, flag, file)


def with_file(options: Options, flag: str, file: Path) -> Options:
    """The options, with the file of a flag such as "items" or "apart"."""
    return replace(options, files={**options.files, flag: file})


def ask_tables(tables: Sequence[TableOutline], beside: Collection[str]) -> tuple[list[Flag], dict[str, TableOutline]]:
    """The options that say which file or sheet is which, and the tables by role. The answers are "reports".

    `beside` has the roles of the tables that were given as files of their own.
    """
    known = {table.role: table for table in tables if table.role}
    unknown = [table for table in tables if not table.role]
    flags: list[Flag] = []
    answers = next((known[role] for role in _ANSWERS if role in known), None)
    if answers is None and unknown:
        answers = unknown[0]
        if len(unknown) > 1:
            answers = choose("Which table has people's answers?", {_title(table): table for table in unknown})
        unknown.remove(answers)
        if sum(table.role not in beside for table in tables) > 1:  # a lone file may have another name next time
            flags.append(("table", f"reports={answers.title}"))
    lists = {"A list of what is handed out": "items", "A list of the people": "bins", "A table of limits": "limits"}
    for table in unknown:
        say(*(f"    {shown(column)}" for column in table.columns[:4]))
        free = {title: role for title, role in lists.items() if role not in known}
        role = choose(f"What is {quoted(table.title)}?", free | {"Something else: do not read it": ""}) if free else ""
        flags.append(("table", f"{role}={table.title}") if role else ("ignore", table.title))
        known[role] = table
    return flags, known | ({} if answers is None else {"reports": answers})


def ask_about_list(setup: Setup, role: str, table: TableOutline) -> None:
    """Ask what the columns of the list of "items" or of "bins" hold, unless their headers say so."""
    if table.header_row is None:  # a plain list, with one name on each line
        return
    label, own = role[:-1], set(ROLES[role]) - {"skills", "cannot"}  # a header alone switches on no rule
    setup.roles |= {normal(column.header): column for column in table.columns if normal(column.header) in own}
    left = [column for column in table.columns if normal(column.header) not in own]
    if len(table.columns) == len(left) == 1:
        question = f"What is {quoted(left[0].name)}, the first line of {quoted(table.title)}?"
        if choose(question, {"A heading": False, f"One of the {getattr(setup.words, role)}": True}):
            if role == "bins":  # a list of items is read as plain lines anyway
                setup.add(("no-header", ""), ("column", "bins.bin=#1"))
            return
    if label not in setup.roles and left:
        what = "what is handed out" if role == "items" else "the people"
        names = tick(f"In {quoted(table.title)}, which columns name {what}?", left)
        setup.add(*(("column", f"{role}.{label}={column.name}") for column in names))
        left = [column for column in left if column not in names]
    for column in left:
        say(f"    {shown(column)}")
        free = {title: meaning for title, meaning in _MEANINGS[role].items() if meaning not in setup.roles}
        meaning, name = choose(f"What does {quoted(column.name)} hold?", free), f"{role}.{column.name}"
        if meaning == "show":
            setup.add(("show", name))
        elif meaning == "group":
            setup.add_rule("limit", per=["bin", name], max=1, name=f"one for each {column.name}")
        elif meaning in ROLES[role] and meaning != "skills":
            setup.add(("column", f"{role}.{meaning}={column.name}"))
            setup.roles[meaning] = column
        else:
            setup.spare[role].append(column)
            if meaning == "skills":
                setup.skills.append(column)
            elif meaning:
                setup.roles[meaning] = column


def ask_for_people(setup: Setup) -> None:
    """Without such a list, nobody knows of those who did not answer."""
    question = f"Which file lists all {setup.words.bins}, such as a class list?"
    _ask_file(setup, "bins", question, "there is none")


def ask_seats(setup: Setup, *, has_list: bool) -> None:
    """How many bins each item takes: one number, or a list of the items."""
    words, options = setup.words, setup.answered
    needs_list = "cannot" in options.columns and "item" not in options.columns
    question, which_file = f"How many {words.bins} can each {words.item} take?", f"Which file lists the {words.items}?"
    has_file = {f"I have a file that lists the {words.items}": True}
    if not has_list and needs_list:
        say(f"The answers name only what {words.bins} cannot do, so a list of all {words.items} is needed.")
        if not choose("Where is that list?", has_file | {"I will type it": False}):
            return type_items(setup, [])
        _ask_file(setup, "items", which_file)
    elif not has_list and options.seats is None:
        if seats := count(question, "they differ, or are in a file"):
            return setup.add(("seats", str(seats)))
        if not choose("Where do the numbers come from?", {f"Ask me for each {words.item}": False} | has_file):
            setup.types_items = True
            return None
        _ask_file(setup, "items", which_file)
    if options.seats is None and not setup.roles.keys() & {"seats", "quantity"}:
        setup.add(("seats", str(count(question))))
    return None


def type_items(setup: Setup, named: list[str]) -> None:
    """Make a list of the items: those that the answers name, and those that the user adds."""
    words = setup.words
    question, hint = f"Which {words.items} are there?", "with ; between them"
    if named:
        say(f"The answers name these {words.items}: {some(named, 30)}")
        question, hint = f"Which other {words.items} are there?", f"{hint}, or just Enter"
    more = enter(question, lambda text: text.split(";"), hint)
    names = dict.fromkeys(filter(None, [*named, *map(str.strip, more)]))
    if setup.answered.seats is None:
        seats = [(name, count(f"How many {words.bins} can {quoted(name)} take?", least=0)) for name in names]
        setup.add_typed("items", [("item", "seats"), *seats])
    else:
        setup.add_typed("items", [["item"], *([name] for name in names)])
    setup.types_items = False


def ask_limit(setup: Setup) -> None:
    """How much each bin may get: one number, or a column of the form."""
    words, sized = setup.words, bool(setup.roles.keys() & {"size", "start"})
    numbers = [column for column in setup.spare["reports"] if any(map(_is_amount, column.cells))]
    most = count(f"How many {words.items} may each {words.bin} get?", "a column says it" if numbers else "")
    if most is None:
        column = choose("Which column?", by_title(numbers))
        units = {f"A number of {words.items}": "max_items", "Hours, or other units of size": "capacity"}
        setup.use(choose(f"What does {quoted(column.name)} count?", units) if sized else "max_items", column)
    else:
        setup.add(("max-items", str(most)))
    match_sizes(setup)


def match_sizes(setup: Setup) -> None:
    """A limit in hours needs the items' hours. A limit on their number drops them, unless a rule may need them."""
    roles = setup.roles
    if "capacity" in roles:
        if "start" in roles and "size" not in roles:
            setup.add(("size-from-times", ""))
    elif "size" in roles and ("max_items" in roles or setup.answered.max_items) and not setup.has_rules:
        say(f"The limit counts {setup.words.items}, so their sizes are not read.")
        setup.add(("column", "items.size=-"))
        setup.spare["items"].append(roles.pop("size"))


def _ask_file(setup: Setup, role: str, question: str, otherwise: str = "") -> None:
    def read(text: str) -> tuple[Options, TableOutline] | None:
        if otherwise and not text:
            return None
        options = with_file(setup.answered, role, typed_path(text))
        for table in outlines(setup.path, options):
            if table.role == role:
                return options, table
        raise InputError("That file has no table.")

    if found := enter(question, read, f"its path, or just Enter if {otherwise}" if otherwise else "its path"):
        setup.answered, table = found
        ask_about_list(setup, role, table)


def _is_amount(cell: str) -> bool:
    return cell.replace(",", "").replace(".", "", 1).isdecimal() or seconds_of(cell) is not None


def _title(table: TableOutline) -> str:
    return f"{table.title}:  {' | '.join(column.name for column in table.columns)}"
