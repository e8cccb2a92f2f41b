"""Guesses which tables and columns have which roles. A guess is only ever proposed, never acted on."""

import re
from itertools import permutations, product

import numpy as np

from gapbs_framework._files.cues import suggests
from gapbs_framework._files.headers import ROLES, normal
from gapbs_framework._files.kinds import follows, holds_answers, is_serial, kind_of
from gapbs_framework._files.numbers import readings
from gapbs_framework._files.reading import Reading
from gapbs_framework._files.source import Column, Header, is_filled
from gapbs_framework._files.survey import Survey, loose_set
from gapbs_framework._tables.faults import Flag

# Labels and the kinds of cells decide. These words only choose between columns that look alike.
_HINTS = {
    "bin": "name|who|person|people|volunteer|reviewer|student|bidder|team|member|mail",
    "item": "task|shift|job|paper|submission|course|project|slot|keyword|title",
    "value": "value|preference|score|priorit|worth|bid|point|affinit|rating|wert|valeur|valor",
    "seats": "seat|need|place|people|capacity|reviewers|volunteers|person|pl.tze",
    "size": "size|hour|weight|cost|duration|credit|stunden|heure|hora",
    "capacity": "capacity|budget|hour|credit|stunden|heure|hora",
}
_ORDER = ("bin", "item", "ticks", "reported", *ROLES["bins"][1:], *ROLES["items"][1:])


class _Guess:
    """The roles found so far."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.tables: dict[str, Survey] = {}
        self.roles: dict[tuple[str, str], Column] = {}
        self._given: set[tuple[str, str]] = set()

    def take(self, table: str, survey: Survey) -> None:
        self.tables[table] = survey
        for role, places in self.reading.columns.find(survey.header, table).items():
            self.roles[table, role] = survey.columns[places[0]]
            self._given.add((table, role))

    def give(self, table: str, role: str, column: Column | None) -> None:
        if column is not None and not self.reading.columns.is_refused(table, role):
            self.roles.setdefault((table, role), column)

    def has(self, *roles: str) -> bool:
        return any(role in roles for _, role in self.roles)

    def free(self, table: str, columns: list[Column]) -> list[Column]:
        taken = [column for (owner, _), column in self.roles.items() if owner == table]
        return [column for column in columns if column not in taken and not self.reading.columns.ignores(column.name)]

    def amounts(self, table: str) -> list[Column]:
        found = self.free(table, self.tables[table].amounts) if table in self.tables else []
        return [column for column in found if not is_serial(column, self.roles.get((table, "bin")))]

    def flags(self) -> list[Flag]:
        """A role names its table only where it must."""
        flags = []
        for (table, role), column in sorted(self.roles.items(), key=lambda one: _ORDER.index(one[0][1])):
            if (table, role) not in self._given:
                rivals = [
                    other
                    for other, survey in self.tables.items()
                    if other != table
                    and role in ROLES[other]
                    and (
                        self.roles[other, role].name != column.name
                        if (other, role) in self.roles
                        else normal(column.name) in map(normal, survey.header.cells)
                    )
                ]
                alone = not rivals and (table in self.reading.columns.main or not column.name.startswith("#"))
                plain = alone and not self.reading.columns.is_mapped(table, role)
                flags.append(("column", f"{'' if plain else f'{table}.'}{role}={column.name}"))
        return list(dict.fromkeys(flags))


def propose(placed: dict[str, Survey], lone: Survey | None, others: list[Survey], reading: Reading) -> list[Flag]:
    """Options under which the tables may be read. `placed` are those whose role is settled."""
    guess, options = _Guess(reading), reading.options
    table: str = next((table for table in ("pairs", "values", "reports") if table in placed), "")
    main = (
        placed[table]
        if table
        else lone or max(others, key=lambda one: _ties(one, [*placed.values(), *others]), default=None)
    )
    if main is None:
        return []
    sides = _sides(main, placed, [other for other in others if other is not main])
    table = table or _role_of(main, sides)
    reading.columns.main = (table,)
    guess.take(table, main)
    for name, role in (("bins", "bin"), ("items", "item")):
        if name in sides:
            survey, key, link = sides[name]
            guess.take(name, survey)
            guess.give(name, role, None if survey.is_list and name == "items" else key)
            if isinstance(link, Column) and not (
                role == "item" and isinstance(sides.get("bins", (0, 0, 0))[2], Header)
            ):
                guess.give(table, "ticks" if link is main.ticks and table == "reports" else role, link)
    _label_roles(guess, table, main, sides)
    _number_roles(guess, table)
    if "items" in guess.tables:
        guess.give(
            "items", "clash", next(filter(_is_time_slot, guess.free("items", guess.tables["items"].columns)), None)
        )
    if table != "reports":
        used = guess.tables.values()
        _find_reports(
            guess, table, [placed["reports"]] if "reports" in placed else [o for o in others if o not in used]
        )
    flags = [
        ("table", f"{name}={survey.source.title}")
        for name, survey in guess.tables.items()
        if name not in placed and (survey is not lone or name == "values")
    ]
    flags += (
        [("no-header", "")]
        if not options.no_header
        and any(not (one.header.number or (one.is_list and name == "items")) for name, one in guess.tables.items())
        else []
    )
    flags += guess.flags()
    return flags + (
        [("max-items", "1")] if options.max_items is None and not guess.has("capacity", "max_items") else []
    )


_Sides = dict[str, tuple[Survey, Column, Column | Header | None]]


def _links(main: Survey, other: Survey) -> tuple[Column, Column | Header] | None:
    """The other table's column of labels, and where those stand in the main one."""
    for key in other.keys[:4]:
        link = main.link(loose_set(key.filled))
        if link is not None and (kind_of(key) != "count" or key.place == 0):
            return key, link
    return None


def _ties(one: Survey, all_tables: list[Survey]) -> tuple[int, bool, int]:
    """The table of pairs or reports is the one that ties the others together."""
    if len(one.columns) < 2:
        return -1, False, 0
    links = {id(found[1]) for other in all_tables if other is not one and (found := _links(one, other))}
    shaped = bool(one.entries or one.ticks or not one.keys or kind_of(one.keys[0]) == "time")
    return len(links) + shaped, shaped, len(one.columns[0].rows)


def _sides(main: Survey, placed: dict[str, Survey], others: list[Survey]) -> _Sides:
    """The tables of bins and of items."""
    sides: _Sides = {}
    for name in placed.keys() & {"bins", "items"}:
        if keys := placed[name].keys or placed[name].labels:
            key, link = _links(main, placed[name]) or (keys[0], None)
            sides[name] = (placed[name], key, link)
    linked = [(other, *found) for other in others if not other.entries and (found := _links(main, other))]

    def like_items(side: tuple[Survey, Column, Column | Header]) -> tuple[int, int, int]:
        survey, key, link = side
        richer = len(linked) * len(survey.amounts) - sum(len(other.amounts) for other, _, _ in linked)
        names = f"{survey.source.title} {key.name}"
        first = isinstance(link, Column) and link is min(main.labels[:2] or [link], key=lambda column: column.place)
        alone = isinstance(link, Column) and link is not main.ticks and bool(main.entries or main.ticks)
        return _hints("item", names) - _hints("bin", names), richer, -1 if first or alone else 1

    for side in sorted(linked, key=lambda side: -abs(like_items(side)[0])):
        if all(side[2] is not link for _, _, link in sides.values()):
            order = ("items", "bins") if like_items(side) > (0, 0, 0) else ("bins", "items")
            if name := next((name for name in order if name not in sides and name not in placed), ""):
                sides[name] = side
    return sides


def _role_of(main: Survey, sides: _Sides) -> str:
    if main.entries or main.ticks:
        return "reports"
    links = [link for _, _, link in sides.values()]
    texts = [column for column in main.labels if kind_of(column) == "text"]
    if main.header in links or (
        len(texts) == 1 and len(main.amounts) == len(main.columns) - 1 > 1 and texts[0] in main.keys
    ):
        return "values" if main.amounts else "reports"
    return (
        "pairs"
        if [column for column in main.amounts if column not in links and column not in main.labels[:2]] or not sides
        else "reports"
    )


def _label_roles(guess: _Guess, table: str, main: Survey, sides: _Sides) -> None:
    if (
        main.header in [link for _, _, link in sides.values()]
        or table == "values"
        or (main.entries and table == "reports")
    ):
        turned = "bins" in sides and sides["bins"][2] is main.header
        if not any((table, role) in guess.roles for role in ("bin", "item")):
            guess.give(table, "item" if turned else "bin", _best("bin", main.labels))
        return
    if table == "reports" and (table, "item") not in guess.roles:
        guess.give(table, "ticks", main.ticks)
    wanted = [
        role
        for role in ("bin", "item")
        if (table, role) not in guess.roles and not (role == "item" and guess.has("ticks"))
    ]
    labels = guess.free(table, main.labels)
    chosen = sorted(
        sorted(labels, key=lambda c: -max(_hints(role, c.name) for role in ("bin", "item")))[: len(wanted)],
        key=lambda c: c.place,
    )
    if len(chosen) == 2 and _hints("item", chosen[0].name) + _hints("bin", chosen[1].name) > _hints(
        "bin", chosen[0].name
    ) + _hints("item", chosen[1].name):
        chosen.reverse()
    if len(chosen) == 2 and not _are_distinct(*chosen):  # such as a member's number and name
        apart = [pair for pair in permutations(labels[:8], 2) if _are_distinct(*pair)]
        chosen = list(
            max(apart, key=lambda two: _hints("bin", two[0].name) + _hints("item", two[1].name), default=chosen)
        )
    for role, column in zip(wanted, chosen, strict=False):
        guess.give(table, role, column)
    if not guess.has("ticks"):
        answers = [
            column
            for column in guess.free(table, main.columns)
            if holds_answers(column, main.answers) and column.filled != ["1"]
        ]
        guess.give(table, "reported", next((c for c in answers if not suggests("refusal", c.name)), None))


def _are_distinct(bins: Column, items: Column) -> bool:
    pairs = bins.distinct[0].astype(np.int64) * len(items.distinct[1]) + items.distinct[0]
    return len(np.unique(pairs)) == len(pairs)


def _is_time_slot(column: Column) -> bool:
    """Items that share a time probably clash."""
    shared = len(column.filled) < is_filled(column.text).sum() and len(column.distinct[1]) > 1
    timely = suggests("time", column.name) or all(suggests("time", cell) for cell in column.sample)
    return bool(shared and kind_of(column) in ("text", "time") and timely)


def _find_reports(guess: _Guess, table: str, candidates: list[Survey]) -> None:
    """Beside a catalogue, the reports are the table that has both its bins and its items, and no numbers."""
    main = guess.tables[table]
    bins, items = (
        loose_set(guess.roles[table, role].filled if (table, role) in guess.roles else main.header.cells[1:])
        for role in ("bin", "item")
    )
    for survey in candidates if guess.reading.options.tables.get("reports", "") is not None else ():
        bin, item = survey.link(bins), survey.link(items)
        if bin is not None and item is not None and bin is not item and not set(survey.amounts) - {bin, item}:
            guess.take("reports", survey)
            guess.give("reports", "bin", bin if isinstance(bin, Column) else None)
            guess.give(
                "reports", "ticks" if item is survey.ticks else "item", item if isinstance(item, Column) else None
            )
            return


def _number_roles(guess: _Guess, table: str) -> None:
    """A number of the bins is a capacity if the items or pairs have a size for it, and else a count."""
    options, owner = guess.reading.options, guess.roles.get((table, "bin"))
    home = "bins" if "bins" in guess.tables else table
    is_long = (table, "item") in guess.roles and owner is not None
    limits = [
        c
        for c in guess.amounts(home)
        if home == "bins" or (table != "values" and owner and (not is_long or follows(c, owner)))
    ]
    if is_long and home == table and not guess.has("value") and len(guess.amounts(table)) == 1:
        limits = []
    limit = (
        None
        if options.max_items or guess.has("capacity", "max_items")
        else _best("capacity", limits[::-1] if is_long and home == table else limits)
    )
    measured = [(name, column) for name in ("pairs", "items") for column in guess.amounts(name) if column is not limit]
    if limit is not None or guess.has("capacity"):
        known = [limit] if limit else [column for (_, role), column in guess.roles.items() if role == "capacity"]
        sizes = [(name, c) for (name, c), own in product(measured, known) if _stems(c.name) & _stems(own.name)]
        sizes = sizes or [(name, column) for name, column in measured if _hints("size", column.name)]
        crowded = len(guess.amounts("items")) > 2 or sum(name == "pairs" for name, _ in measured) > 1
        for name, column in (sizes or [one for one in measured if crowded and not _hints("value", one[1].name)][-1:])[
            : not guess.has("size")
        ]:
            guess.give(name, "size", column)
        sized = guess.has("size") or (
            limit and (kind_of(limit) != "count" or _hints("capacity", limit.name)) and (measured or guess.has("value"))
        )
        guess.give(home, "capacity" if sized else "max_items", limit)
    if not guess.has("value"):
        guess.give("pairs", "value", _best("value", guess.amounts("pairs")))
    counts = [
        column for column in guess.amounts("items") if kind_of(column) == "count" and not _hints("value", column.name)
    ]
    if options.seats is None and not guess.has("seats", "quantity"):
        guess.give("items", "seats", _best("seats", sorted(counts, key=_largest)))
    if not guess.has("value") and table != "values":
        guess.give("items", "value", _best("value", guess.amounts("items")))


def _hints(role: str, name: str) -> int:
    return int(re.search(_HINTS[role], name.casefold()) is not None)


def _best(role: str, columns: list[Column]) -> Column | None:
    return max(columns, key=lambda column: _hints(role, column.name), default=None)


def _stems(name: str) -> set[str]:
    return {word[:5] for word in re.findall(r"[^\W\d_]{2,}", name.casefold())} - {"max", "of", "de", "per"}


def _largest(column: Column) -> float:
    return max((number for cell in column.filled[:200] for number in readings(cell)[0].values()), default=0)
