"""Finds a table's header, and the column of each role."""

import difflib
import re
from collections.abc import Mapping

from gapbs_framework._files.source import Header, Source
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

ROLES = {
    "pairs": ("bin", "item", "value", "size", "capacity", "max_size"),
    "bins": ("bin", "capacity", "max_size"),
    "items": ("item", "quantity", "value", "size", "density"),
    "reports": ("bin", "item", "reported"),
}
# Without these columns a table is still valid, but means something else. So a likely other name must not be ignored.
_OTHER_NAMES = {
    "size": ("weight", "weights"),
    "quantity": ("qty", "count", "copies"),
    "max_size": ("maximum_size",),
    "density": (),
    "reported": ("accept", "accepts", "accepted", "wanted", "wants", "willing"),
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
        """The row that names the most roles; of those the widest, and then the first. None if there is no row."""
        rows = [header for top in source.tops() for header in top]
        names = {
            *ROLES[table],
            "bins",
            "items",
            *(normal(given) for given in self._mapping.values() if given is not None),
        }
        likely = [header for header in rows if not names.isdisjoint(map(normal, header.cells))]
        scored = [(len(self.named(header, table)), header) for header in likely]
        if any(score for score, _ in scored):
            return max(scored, key=lambda pair: (pair[0], len(pair[1].cells) > 1, -pair[1].number, len(pair[1].cells)))[
                1
            ]
        return max(rows, key=lambda header: (len(header.cells), -header.number), default=None)

    def named(self, header: Header, table: str) -> dict[str, list[int]]:
        """The columns that each role has by name."""
        cells = [normal(cell) for cell in header.cells]
        found = {}
        for role in ROLES[table]:
            given = self._mapping.get(self._key(table, role), role)
            for name in (
                () if given is None else (normal(given), role, *([f"{role}s"] if role in ("bin", "item") else []))
            ):
                if places := [k for k, cell in enumerate(cells) if cell == name and (name or len(cells) > 1)]:
                    found[role] = places
                    break
        return found

    def places(self, source: Source, header: Header, table: str) -> dict[str, int]:
        """The column of each role that the table has."""
        found = self.named(header, table)
        for role in ROLES[table]:
            key = self._key(table, role)
            given = self._mapping.get(key) or ""
            place = re.fullmatch(r"#([1-9]\d{0,5})", given.strip()) if "." in key or table == "pairs" else None
            if place and int(place[1]) <= len(header.cells):
                found[role] = [int(place[1]) - 1]
            if role in found and (
                found[role] == [int(place[1]) - 1] if place else normal(given) == normal(header.cells[found[role][0]])
            ):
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

    def _flag_near_misses(self, source: Source, header: Header, table: str, places: dict[str, int]) -> None:
        spare = {normal(cell): cell for k, cell in enumerate(header.cells) if k not in places.values()}
        for role in _OTHER_NAMES.keys() & ROLES[table] - places.keys():
            if self._key(table, role) in self._mapping or (role, table) == ("size", "items"):
                continue
            alike = [name for name in spare if name in _OTHER_NAMES[role] or re.match(f"{role}(\\W|_)", name)]
            for name in (alike or difflib.get_close_matches(role, spare, cutoff=0.8))[:1]:
                source.faults.add(
                    f"{source.name}: there is no column {role!r}, but there is {quoted(spare[name])}. Map it with "
                    f"columns (--column {quoted(f'{role}={spare[name]}')}), or to nothing (--column {role}=-)"
                )
