"""Finds a table's header, and the column of each role."""

import re
from collections.abc import Collection

from gapbs_framework._files.cells.source import Header, Source
from gapbs_framework._files.options import Options
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

LIMITS = ("capacity", "max_size", "max_items")
ROLES = {
    "pairs": ("bin", "item", "value", "size", *LIMITS, "reported"),
    "bins": ("bin", *LIMITS),
    "items": ("item", "quantity", "value", "size", "density", "seats", "clash"),
    "reports": ("bin", "item", "reported", "ticks", *LIMITS),
    "values": ("bin", "item"),
    "sizes": ("bin", "item"),
}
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
        self._mapping = {normal(role): name if name is None else str(name) for role, name in options.columns.items()}
        self._unused = {role for role, header in self._mapping.items() if header is not None}
        self._ignored = {normal(name): name for name in options.ignore}
        self._never_seen = dict(self._ignored)
        self.main: Collection[str] = ("pairs",)
        for key in self._mapping:
            table, _, role = key.rpartition(".")
            every = tuple(dict.fromkeys(sum(ROLES.values(), ())))
            if role not in (ROLES.get(table, ()) if table else every):
                raise InputError(f"no column has the role {quoted(key)}. Roles: {listed(ROLES.get(table, every))}")

    def header(self, source: Source, table: str) -> Header | None:
        """The first row that names the most roles; if none names any, the widest. None if there is no row."""
        rows = [header for top in source.tops for header in top]
        names = {name for role in ROLES[table] for name in self._names(table, role)}
        likely = [header for header in rows if not names.isdisjoint(map(normal, header.cells))]

        def merit(header: Header) -> tuple[int, ...]:
            # A lone cell such as "Value" is more likely a title, and one row can be split by several delimiters.
            return len(self.named(header, table)), len(header.cells) > 1, -header.number, len(header.cells)

        mapped = {normal(self._mapping.get(self._key(table, role)) or "") for role in ROLES[table]} - {""}
        by_place = self._by_place(table) and all(mapped.isdisjoint(map(normal, row.cells)) for row in likely)
        if source.options.no_header and rows and (by_place or not likely):
            return Header(0, [""] * max(len(row.cells) for row in source.top), source.top[0].delimiter)
        if likely:
            return max(likely, key=merit)
        return max(source.top, key=lambda header: (len(header.cells), -header.number), default=None)

    def named(self, header: Header, table: str) -> dict[str, list[int]]:
        """The columns that each role has by name."""
        cells = [normal(cell) for cell in header.cells]
        found = {}
        for role in ROLES[table]:
            name = next((name for name in self._names(table, role) if name in cells), None)
            if name is not None:
                found[role] = [k for k, cell in enumerate(cells) if cell == name]
        return found

    def find(self, header: Header, table: str) -> dict[str, list[int]]:
        """The columns that each role has by name or by place."""
        found = self.named(header, table)
        found |= {role: [place] for role, place in self._by_place(table).items() if place < len(header.cells)}
        # A column called "capacity" that is mapped to seats, say, is not also what its header suggests.
        taken = {found[role][0] for role in found if self._is_given(header, table, role, found[role][0])}
        return {
            role: places
            for role, places in found.items()
            if role in ("bin", "item", "value", "size")
            or places[0] not in taken
            or self._is_given(header, table, role, places[0])
        }

    def places(self, source: Source, header: Header, table: str) -> dict[str, int]:
        """The column of each role, in a table that is being read."""
        found = self.find(header, table)
        for role, places in found.items():
            if self._is_given(header, table, role, places[0]):
                self._unused.discard(self._key(table, role))
            if len(places) > 1:
                source.faults.add(f"{source.name}, row {header.number}: the column {role!r} stands twice")
        return {role: places[0] for role, places in found.items()}

    def is_mapped(self, table: str, role: str) -> bool:
        """Whether the user has said which column has the role, or that none has."""
        return self._key(table, role) in self._mapping

    def is_refused(self, table: str, role: str) -> bool:
        """Whether the user has said that no column has the role."""
        return self._mapping.get(self._key(table, role), "") is None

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
            faults.append(f"no table has the column {quoted(self._mapping[key])} that {key} is mapped to{where}")
        return faults

    def _key(self, table: str, role: str) -> str:
        return f"{table}.{role}" if f"{table}.{role}" in self._mapping else role

    def _is_given(self, header: Header, table: str, role: str, place: int) -> bool:
        given = self._mapping.get(self._key(table, role))
        return given is not None and (normal(given) == normal(header.cells[place]) or role in self._by_place(table))

    def _by_place(self, table: str) -> dict[str, int]:
        keys = {role: key for role in ROLES[table] if "." in (key := self._key(table, role)) or table in self.main}
        given = {
            role: re.fullmatch(r"\s*#([1-9]\d{0,5})\s*", self._mapping.get(key) or "") for role, key in keys.items()
        }
        return {role: int(place[1]) - 1 for role, place in given.items() if place}

    def _names(self, table: str, role: str) -> tuple[str, ...]:
        """The headers that a role may have, the likeliest first."""
        given = self._mapping.get(self._key(table, role), "")
        if given is None:
            return ()
        usual = (role, f"{role}s") if role in ("bin", "item") else (role,)
        mapped = (normal(given),) if self.is_mapped(table, role) else ()
        return (*mapped, *(name for name in usual if name not in self._ignored))
