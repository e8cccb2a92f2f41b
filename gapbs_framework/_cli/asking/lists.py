"""Questions about the lists of people and of items that stand beside the answers."""

from collections.abc import Collection, Sequence

from gapbs_framework._cli.asking.prompts import by_title, choose, say, shown, tick
from gapbs_framework._cli.asking.said import Said
from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.roles import ROLES, normal
from gapbs_framework._organiser.reading.unclear import TableOutline

_MEANINGS = {
    "items": {
        "How many people it can take": "seats",
        "When it starts": "start",
        "When it ends": "end",
        "Its day or date": "day",
        "Its size, such as hours": "size",
        "A group, from which each person gets at most one": "clash",
    },
    "bins": {
        "How many things the person may get": "max_items",
        "How many hours (or other units) the person may get": "capacity",
        "An address, such as email": "contact",
    },
}
_ANSWERS = ("reports", "wishes", "pairs", "values")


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
    lists = {"A list of what is handed out": "items", "A list of the people": "bins"}
    for table in unknown:
        say(*(f"    {shown(column)}" for column in table.columns[:4]))
        free = {title: role for title, role in lists.items() if role not in known}
        role = choose(f"What is {quoted(table.title)}?", free | {"Something else: do not read it": ""}) if free else ""
        flags.append(("table", f"{role}={table.title}") if role else ("ignore", table.title))
        known[role] = table
    return flags, known | ({} if answers is None else {"reports": answers})


def ask_about_list(said: Said, role: str, table: TableOutline) -> None:
    """Ask about the columns of the list of "items" or of "bins"."""
    flags, roles = _ask_columns(role, table)
    said.add([flag for flag in flags if flag[0] != "ignore" or _may_ignore(said, flag[1])])
    if role == "items":
        said.item_roles = roles


def _may_ignore(said: Said, name: str) -> bool:
    """An ignored name is ignored in every table, so it must have no role in another."""
    used = [*said.options.choices, *said.options.columns.values()]
    return not said.has_rules and not any(
        name == given or (isinstance(given, list) and name in given) for given in used
    )


def _ask_columns(role: str, table: TableOutline) -> tuple[list[Flag], set[str]]:
    """The options for a list of "items" or "bins", and the roles that its columns then have."""
    label = role[:-1]
    roles = {normal(column.header) for column in table.columns} & set(ROLES[role])
    left = [column for column in table.columns if normal(column.header) not in (*ROLES[role], "date")]
    flags: list[Flag] = []
    if table.header_row is None:  # a plain list, with one name on each line
        return flags, roles
    if label not in roles and left:
        if role == "items":
            names = tick(f"In {quoted(table.title)}, which columns name what is handed out?", left)
        else:
            names = list(
                filter(None, [choose(f"In {quoted(table.title)}, which column has the names?", by_title(left))])
            )
        flags += [("column", f"{role}.{label}={column.name}") for column in names]
        left = [column for column in left if column not in names]
    for column in left:
        free = {title: other for title, other in _MEANINGS[role].items() if other not in roles}
        say(f"    {shown(column)}")
        if other := choose(f"What does {quoted(column.name)} hold?", free | {"Something else": ""}):
            flags.append(("column", f"{role}.{other}={column.name}"))
            roles.add(other)
        else:
            flags.append(("ignore", column.name))
    return flags, roles


def _title(table: TableOutline) -> str:
    return f"{table.title}:  {' | '.join(column.name for column in table.columns)}"
