"""The roles that columns can have, and which column has which: by its header, or by the user's word."""

import re
from collections.abc import Collection

from gapbs_framework._files.cells.source import Header, Source
from gapbs_framework._files.options import Options, headers_of
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

LIMITS = ("capacity", "max_size", "max_items")
ROLES = {
    "pairs": ("bin", "item", "value", "size", *LIMITS, "reported", "cannot", "contact"),
    "bins": ("bin", *LIMITS, "contact"),
    "items": ("item", "quantity", "value", "size", "density", "seats", "clash", "start", "end", "day"),
    "reports": ("bin", "item", "reported", "ticks", "cannot", "rank", "score", *LIMITS, "contact"),
    "values": ("bin", "item"),
    "sizes": ("bin", "item"),
    "limits": ("name", "per", "where", "of", "min", "max", "or_none"),
    "fixed": ("bin", "item"),
}
"""Wishes are reports with a rank or a score, and go by that name here."""
MEANINGS = {
    "bin": "who gets items",
    "item": "what is handed out",
    "capacity": "how much a bin can take, such as hours",
    "max_items": "how many items a bin takes at most",
    "max_size": "the largest size that a bin takes",
    "contact": "an address to write to",
    "size": "how much of a bin's capacity the item takes, such as hours",
    "value": "what the item is worth to you, where higher is better",
    "density": "the item's value per size",
    "seats": "how many different bins the item needs",
    "quantity": "how many copies of the item there are",
    "clash": "a label of which a bin gets at most one item",
    "start": "when the item starts",
    "end": "when the item ends",
    "day": "the day of the item",
    "reported": "the bin's yes or no",
    "ticks": "a list of the items that the bin can do",
    "cannot": "what the bin cannot do",
    "rank": "the bin's rank for the item, where 1 is best",
    "score": "the bin's score for the item, where higher is better",
    "per": "the columns whose labels make the groups that are limited, such as 'bin, day'",
    "where": "which pairs count, such as 'role=first aid'",
    "of": "the column to add up; with none, pairs are counted",
    "min": "the least for each group: a number, or the name of a column",
    "max": "the most for each group: a number, or the name of a column",
    "or_none": "yes, if a group may also have nothing",
}


def normal(name: str) -> str:
    """A header or a file name without its letter case and padding."""
    return "_".join(name.casefold().replace("_", " ").replace("-", " ").split())


class Columns:
    """The user's mapping from roles, such as `value` or `bins.capacity`, to headers or to places such as `#1`.

    Attributes:
        main: The tables in which a place counts for a role that names no table.
    """

    def __init__(self, options: Options) -> None:
        self._mapping = {re.sub(r"^wishes\.", "reports.", normal(k)): headers_of(v) for k, v in options.columns.items()}
        self._unused = {role for role, headers in self._mapping.items() if headers}
        self._ignored = {normal(name): name for name in options.ignore}
        self._never_seen, self._choices = dict(self._ignored), list(options.choices)
        self.main: Collection[str] = ("pairs",)
        for key in self._mapping:
            table, _, role = key.rpartition(".")
            every = tuple(dict.fromkeys(sum(ROLES.values(), ())))
            if role not in (ROLES.get(table, ()) if table else every):
                raise InputError(f"no column has the role {quoted(key)}. Roles: {listed(ROLES.get(table, every))}")

    def headers(self, table: str) -> set[str]:
        """All that would give a column a role in this table."""
        names = {name for role in ROLES[table] for names in self._names(table, role) for name in names}
        return names | set(map(normal, self._choices if table == "reports" else ()))

    def is_foreseen(self, header: Header, table: str) -> bool:
        """Whether the row holds a header that the user named."""
        given = [name for role in ROLES[table] for name in self.given(table, role)]
        return not set(map(normal, given + self._choices * (table == "reports"))).isdisjoint(map(normal, header.cells))

    def named(self, header: Header, table: str) -> dict[str, list[int]]:
        """The columns that each role has by name."""
        cells, found = [normal(cell) for cell in header.cells], {}
        for role in ROLES[table]:
            names = next((names for names in self._names(table, role) if set(names) <= set(cells)), ())
            if names:
                found[role] = [k for name in names for k, cell in enumerate(cells) if cell == name]
        choices = [k for k, cell in enumerate(cells) if table == "reports" and cell in map(normal, self._choices)]
        return found | ({"choice": choices} if choices else {})

    def find(self, header: Header, table: str) -> dict[str, list[int]]:
        """The columns that each role has by name or by place."""
        found = self.named(header, table)
        found |= {role: places for role, places in self.by_place(table).items() if max(places) < len(header.cells)}
        # A column called "capacity" that is mapped to seats, say, is not also what its header suggests.
        taken = {k for role in found if self._is_given(header, table, role, found[role][0]) for k in found[role]}
        return {
            role: places
            for role, places in found.items()
            if role in ("bin", "item", "value", "size")
            or places[0] not in taken
            or self._is_given(header, table, role, places[0])
        }

    def places(self, source: Source, header: Header, table: str) -> dict[str, list[int]]:
        """The same, in a table that is being read."""
        found = self.find(header, table)
        found.pop("choice", None)
        for role, places in list(found.items()):
            is_given = self._is_given(header, table, role, places[0])
            if is_given:
                self._unused.discard(self._key(table, role))
            if len(places) > (len(self.given(table, role)) if is_given else 1):
                del places[1:]
                if not is_given and role in ("contact", "start", "end", "day", "cannot"):
                    del found[role]  # no market needs these, so they count as other columns
                else:
                    source.faults.add(f"{source.name}, row {header.number}: the column {role!r} stands twice")
        return found

    def choices(self, source: Source, header: Header) -> list[int]:
        """The columns of the first choice, the second and so on."""
        cells, places = [normal(cell) for cell in header.cells], list[int]()
        for name in self._choices:
            place = _place(name)
            found = [k for k, cell in enumerate(cells) if (cell == normal(name) if place is None else k == place)]
            if len(found) != 1 or found[0] in places:
                source.faults.unmapped = True
                problem = "stands twice" if len(found) > 1 else "is given twice" if found else "is missing"
                source.faults.add(f"{source.name}: the column {quoted(name)} of --choice {problem}")
            places += found[:1]
        return places

    def given(self, table: str, role: str) -> list[str]:
        """The headers or places that the user gave for the role."""
        return self._mapping.get(self._key(table, role), [])

    def is_mapped(self, table: str, role: str) -> bool:
        """Whether the user has said which column has the role, or that none has."""
        return self._key(table, role) in self._mapping

    def is_refused(self, table: str, role: str) -> bool:
        """Whether the user has said that no column has the role."""
        return self.is_mapped(table, role) and not self.given(table, role)

    def ignores(self, *names: str) -> bool:
        """Whether the user has set aside the column, row, sheet or file that goes by these names."""
        keys = self._ignored.keys() & set(map(normal, names)) if self._ignored else ()
        for key in keys:
            self._never_seen.pop(key, None)
        return bool(keys)

    def never_seen(self) -> list[str]:
        """What was to be ignored, but is not there."""
        return list(self._never_seen.values())

    def unused(self) -> list[str]:
        """Faults for the mappings that no table had a column for."""
        faults = []
        for key in sorted(self._unused):
            homes = [table for table in ("pairs", "bins", "items", "reports") if key in ROLES[table]]
            where = f"; that role is looked for in the table of {' or of '.join(homes)}" if homes else ""
            names = listed(list(map(quoted, self._mapping[key])))
            faults.append(f"no table has the column {names} that was given for {quoted(key)}{where}")
        return faults

    def _key(self, table: str, role: str) -> str:
        return f"{table}.{role}" if f"{table}.{role}" in self._mapping else role

    def _is_given(self, header: Header, table: str, role: str, place: int) -> bool:
        given = self._choices if role == "choice" else self.given(table, role)
        return normal(header.cells[place]) in map(normal, given) or role in self.by_place(table)

    def by_place(self, table: str) -> dict[str, list[int]]:
        """The columns that the user gave by their places."""
        roles = [role for role in ROLES[table] if "." in self._key(table, role) or table in self.main]
        given = {role: list(map(_place, self.given(table, role))) for role in roles}
        return {role: [k for k in own if k is not None] for role, own in given.items() if own and None not in own}

    def _names(self, table: str, role: str) -> list[list[str]]:
        """The headers that a role may have, the likeliest first. Each is one column, or several to be joined."""
        if self.is_refused(table, role):
            return []
        usual = (role, f"{role}s") if role in ("bin", "item") else (role,)
        if role in ("cannot", "contact") and table == "pairs":
            usual = ()
        given = list(map(normal, self.given(table, role)))
        return [*([given] if given else []), *([name] for name in usual if name not in self._ignored)]


def _place(name: str) -> int | None:
    found = re.fullmatch(r"\s*#([1-9]\d{0,5})\s*", name)
    return found and int(found[1]) - 1
