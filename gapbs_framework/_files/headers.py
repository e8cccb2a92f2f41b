"""Finds a table's header, and the column of each role."""

import difflib
import re
from collections.abc import Mapping

from gapbs_framework._files.source import Header, Source
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

ROLES = {
    "pairs": ("bin", "item", "value", "size", "capacity", "max_size", "max_items"),
    "bins": ("bin", "capacity", "max_size", "max_items"),
    "items": ("item", "quantity", "value", "size", "density", "seats", "clash"),
    "reports": ("bin", "item", "reported"),
}
# Without these columns a table is still valid, but means something else. So a likely other name must not be ignored.
_OTHER_NAMES = {
    "size": r"(size|weight)s?([\W_].*)?",
    "quantity": r"(quantity|qty|count|copies)([\W_].*)?",
    "max_size": r"max(imum)?_?size.*",
    "density": r"density.*",
    "reported": r"(report|accept|want)(s|ed)?\??|willing\??",
}


def normal(name: str) -> str:
    """A header or a file name without its letter case and padding."""
    return "_".join(name.casefold().replace("_", " ").replace("-", " ").split())


class Columns:
    """The user's mapping from roles, such as `value` or `bins.capacity`, to headers or to places such as `#1`."""

    def __init__(self, mapping: Mapping[str, str | None]) -> None:
        self._mapping = {normal(role): header if header is None else str(header) for role, header in mapping.items()}
        self._unused = {role for role, header in self._mapping.items() if header is not None}
        for key in self._mapping:
            table, _, role = key.rpartition(".")
            known = ROLES.get(table, ()) if table else tuple(dict.fromkeys(sum(ROLES.values(), ())))
            if role not in known:
                raise InputError(f"no column has the role {quoted(key)}. Roles: {listed(known or ROLES['pairs'])}")

    def header(self, source: Source, table: str) -> Header | None:
        """The first row that names the most roles; if none names any, the widest. None if there is no row."""
        rows = [header for top in source.tops() for header in top]
        names = {name for role in ROLES[table] for name in self._names(table, role)}
        likely = [header for header in rows if not names.isdisjoint(map(normal, header.cells))]

        def merit(header: Header) -> tuple[int, ...]:
            # A lone cell such as "Value" is more likely a title, and one row can be split by several delimiters.
            return len(self.named(header, table)), len(header.cells) > 1, -header.number, len(header.cells)

        if likely:
            return max(likely, key=merit)
        return max(rows, key=lambda header: (len(header.cells), -header.number), default=None)

    def named(self, header: Header, table: str) -> dict[str, list[int]]:
        """The columns that each role has by name."""
        cells = [normal(cell) for cell in header.cells]
        found = {}
        for role in ROLES[table]:
            name = next((name for name in self._names(table, role) if name in cells), None)
            if name is not None:
                found[role] = [k for k, cell in enumerate(cells) if cell == name]
        return found

    def places(self, source: Source, header: Header, table: str) -> dict[str, int]:
        """The column of each role that the table has."""
        found = self.named(header, table)
        for role in ROLES[table]:
            key = self._key(table, role)
            given = self._mapping.get(key) or ""
            numbered = re.fullmatch(r"#([1-9]\d{0,5})", given.strip()) if "." in key or table == "pairs" else None
            if numbered and int(numbered[1]) <= len(header.cells):
                found[role] = [int(numbered[1]) - 1]
                self._unused.discard(key)
            elif normal(given) in map(normal, header.cells):
                self._unused.discard(key)
            if len(found.get(role, ())) > 1:
                source.faults.add(f"{source.name}, row {header.number}: the column {role!r} stands twice")
        places = {role: columns[0] for role, columns in found.items()}
        self._flag_near_misses(source, header, table, places)
        return places

    def unused(self) -> list[str]:
        """Faults for the mappings that no table had a column for."""
        return [
            f"no table has the column {quoted(self._mapping[key])} that {key} is mapped to"
            for key in sorted(self._unused)
        ]

    def _key(self, table: str, role: str) -> str:
        return f"{table}.{role}" if f"{table}.{role}" in self._mapping else role

    def _names(self, table: str, role: str) -> tuple[str, ...]:
        """The headers that a role may have, the likeliest first."""
        given = self._mapping.get(self._key(table, role), role)
        if given is None:
            return ()
        return (normal(given), role, f"{role}s") if role in ("bin", "item") else (normal(given), role)

    def _flag_near_misses(self, source: Source, header: Header, table: str, places: dict[str, int]) -> None:
        spare = {normal(cell): cell for k, cell in enumerate(header.cells) if k not in places.values()}
        for role in sorted(_OTHER_NAMES.keys() & ROLES[table] - places.keys()):
            if self._key(table, role) in self._mapping or (role, table) == ("size", "items"):
                continue
            alike = [name for name in spare if re.fullmatch(_OTHER_NAMES[role], name)]
            for name in (alike or difflib.get_close_matches(role, spare, cutoff=0.85))[:1]:
                source.faults.add(
                    f"{source.name}: there is no column {role!r}, but there is {quoted(spare[name])}. Map it with "
                    f"columns (--column {quoted(f'{role}={spare[name]}')}), or to nothing (--column {role}=-)"
                )
