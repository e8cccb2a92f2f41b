"""The roles that columns can have, and which column has which: by its header, or by the user's word."""

import re
from collections.abc import Collection, Sequence
from itertools import chain

from gapbs_framework._core.arrays import Bools
from gapbs_framework._core.sheet import Faults, Flag
from gapbs_framework._core.text import listed, quoted, some
from gapbs_framework._organiser.reading.cells.source import Column, Header, Source, normal
from gapbs_framework._organiser.reading.options import Options, typed
from gapbs_framework.errors import InputError

LIMITS = ("capacity", "max_size", "max_items")
TIMES = ("start", "end", "day", "date")
ROLES = {
    "pairs": ("bin", "item", "value", "size", *LIMITS, "reported", "cannot", "contact"),
    "bins": ("bin", *LIMITS, "contact", "cannot", "skills"),
    "items": ("item", "quantity", "value", "size", "density", "seats", "clash", *TIMES, "cannot"),
    "reports": ("bin", "item", "reported", "ticks", "choice", "cannot", "rank", "score", *LIMITS, "contact", "skills"),
    "values": ("bin", "item"),
    "sizes": ("bin", "item"),
    "limits": ("name", "per", "where", "of", "min", "max", "or_none"),
    "fixed": ("bin", "item"),
}
"""Wishes are reports with a rank or a score, and go by that name here."""
LABELS = {"bin": "bins", "item": "items", "clash": "clash labels"}
"""The roles whose cells are labels, and what messages call those."""
OF_ITEMS_ONLY = ("seats", "quantity", "clash", "density")
KNOWN_BY_NAME_ONLY = ("clash", "density", "max_size")
"""Their cells look like many others, so only a header suggests one of these."""
KNOWN_WORDS = {
    "size": r"(size|weight)s?([\W_].*)?",
    "quantity": r"(quantity|qty|count|copies)([\W_].*)?",
    "max_size": r"max(imum)?_?size.*",
    "density": r"density.*",
    "clash": r"clash.*",
    "reported": r"(report|accept|want)(s|ed)?\??|willing\??",
}
"""Headers that are so close to a role that they must not be passed over where it is missing."""
_JOINED = (*LABELS, "ticks", "cannot", "skills", "start", "end")  # several columns may have these together
_ONLY_IF_GIVEN = {
    "pairs": ("cannot", "contact"),
    "bins": ("cannot", "skills"),
    "items": ("cannot",),
    "reports": ("skills",),
}
_RULES = {"bins": LIMITS, "items": ("seats", "clash", *TIMES), "limits": ROLES["limits"], "fixed": ROLES["fixed"]}
"""The roles without which a rule would be weaker."""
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
    "reported": "the bin's yes or no",
    "cannot": "what the bin cannot do",
    "rank": "the bin's rank for the item, where 1 is best",
    "score": "the bin's score for the item, where higher is better",
}


class Columns:
    """The user's mapping from roles, such as `value` or `bins.capacity`, to headers or to places such as `#1`."""

    def __init__(self, options: Options) -> None:
        self._mapping = {_scoped(role): _headers(headers) for role, headers in options.columns.items()}
        for key, headers in self._mapping.items():
            table, _, role = key.rpartition(".")
            if len(headers) > 1 and role not in _JOINED:
                raise InputError(
                    f"the role {quoted(key)} is given to {some(headers, 9)}, but only one column can have it. For "
                    "first, second and third choices, give --choice HEADER for each"
                )
            known = ROLES.get(table, ()) if table else tuple(dict.fromkeys(sum(ROLES.values(), ())))
            if role not in known or role == "choice":
                raise InputError(f"no column has the role {quoted(key)}. Roles: {listed(known or list(ROLES))}")
        self._mapping["reports.choice"] = list(options.choices)
        self._unused = {role for role, headers in self._mapping.items() if headers}
        self._words = {"bins", "items", *sum(ROLES.values(), ()), *map(normal, chain(*self._mapping.values()))}
        self._ignored = {_scoped(name): name for name in options.ignore}
        self._passed_over = set(map(_scoped, options.passed_over))
        self.never_seen = dict(self._ignored)  # what was to be ignored, but is not there
        self.main: Collection[str] = ("pairs",)  # where a place counts for a role that names no table
        self.shared: Collection[str] = ()  # the headers that stand in several tables
        self.answers = "pairs"  # the table that "reports.NAME" means, beside the reports

    def is_foreseen(self, header: Header, table: str) -> bool:
        """Whether the row holds a header that the user named."""
        return not {normal(x) for role in ROLES[table] for x in self.given(table, role)}.isdisjoint(header.normal)

    def has_places(self, table: str) -> bool:
        """Whether the user gave columns by their places."""
        return any(self._place(table, role, x) is not None for role in ROLES[table] for x in self.given(table, role))

    def named(self, header: Header, table: str, *, places: bool = False) -> dict[str, list[int]]:
        """The columns that each role has by name. What the user gave goes before the role's own name."""
        found, roles = {}, ROLES[table] if places or not self._words.isdisjoint(header.normal) else ()
        for role in (role for role in roles if not self.is_refused(table, role)):
            for names in (self.given(table, role), *([name] for name in self._usual_headers(header, table, role))):
                at = [self._place(table, role, name) if places else None for name in names]
                own = [header.normal.get(normal(x), []) if k is None else [k] for x, k in zip(names, at, strict=True)]
                if own and all(own) and max(map(max, own)) < len(header.cells):
                    found[role] = [k for part in own for k in part]
                    break
        return found

    def find(self, header: Header, table: str) -> dict[str, list[int]]:
        """The same, by name or by place. A column "capacity" that is given as seats, say, is not a capacity too."""
        found = self.named(header, table, places=True)
        given = {role for role, own in found.items() if self._is_given(header, table, role, own[0])}
        taken, kept = {k for role in given for k in found[role]}, given | {"bin", "item", "value", "size"}
        labels = {k for role in given & {"item", "clash"} for k in found[role]}  # a time may be part of a label too
        kept |= {role for role in (*TIMES, "clash") if role in found and found[role][0] in labels}
        return {role: own for role, own in found.items() if role in kept or own[0] not in taken}

    def places(self, source: Source, header: Header, table: str) -> dict[str, list[int]]:
        """The same, in a table that is being read."""
        found = self.find(header, table)
        if "bin" not in found and not self.given(table, "contact") and found.get("contact") != [len(header.cells) - 1]:
            found.pop("contact", None)  # it may be all that names the people
        for role, own in list(found.items()):
            is_given = self._is_given(header, table, role, own[0])
            if is_given:
                self._unused.discard(self.key(table, role))
            elif role in self._ignored and role in _RULES.get(table, ()) and role != "name":
                self.never_seen.pop(role, None)
                source.note(
                    f"the column {role!r} is part of a rule, and was read. To leave it out, give "
                    f"{typed(('ignore', f'{table}.{role}'))}"
                )
            if len(own) == len(set(own)) == (len(self.given(table, role)) if is_given else 1):
                continue
            del own[1:]
            if is_given or role not in ("contact", *TIMES, "cannot"):
                source.faults.add(f"{source.name}, row {header.number}: the column {role!r} stands twice")
            else:  # no market needs these, so they count as other columns
                del found[role]
        return found

    def given(self, table: str, role: str) -> list[str]:
        """The headers or places that the user gave for the role."""
        return self._mapping.get(self.key(table, role), [])

    def key(self, table: str, role: str) -> str:
        """The role as an option must name it to count for this table."""
        return f"{table}.{role}" if f"{table}.{role}" in self._mapping else role

    def is_mapped(self, table: str, role: str) -> bool:
        """Whether the user has said which column has the role, or that none has."""
        return self.key(table, role) in self._mapping

    def is_refused(self, table: str, role: str) -> bool:
        """Whether the user has said that no column has the role."""
        return self.is_mapped(table, role) and not self.given(table, role)

    def ignores(self, *names: str) -> bool:
        """Whether the user has set aside the row, sheet or file that goes by these names."""
        keys = self._ignored.keys() & set(map(normal, names)) if self._ignored else ()
        for key in keys:
            self.never_seen.pop(key, None)
        return bool(keys)

    def ignores_column(self, table: str, column: Column, *, is_rule: bool = False) -> bool:
        """Whether the user has set it aside. If that weakens a rule, a name that another table shares is not enough."""
        names = [name for name in column.names if not (is_rule and self._is_unclear(name))]
        return self.ignores(*names, *self._within(table, *column.names))

    def is_passed_over(self, table: str, column: Column) -> bool:
        """Whether the questions set it aside without asking. It may then still show that something is amiss."""
        return not self._passed_over.isdisjoint(map(normal, self._within(table, column.name)))

    def ignoring(self, table: str, column: Column) -> Flag:
        """The option that sets aside this column and no other."""
        return "ignore", f"{table}.{column.name}" if self._is_unclear(column.name) else column.name

    def ignored_rows(self, table: str, labels: Column) -> Bools:
        """The rows that the user set aside by their labels. One of bins or items must be named with its table."""
        if table in ("bins", "items"):
            return labels.rows_with(lambda label: self.ignores(*self._within(table, label)))
        return labels.rows_with(lambda label: self.ignores(label, *self._within(table, label)))

    def flag_unused(self, faults: Faults) -> None:
        """A fault for each mapping that no table had a column for."""
        for key in sorted(self._unused):
            homes = " or ".join(table for table in ("pairs", "bins", "items", "reports") if key in ROLES[table])
            where = f". That role is looked for in the table of {homes}" if homes else ""
            faults.add(f"no table has the column {some(self._mapping[key], 9)} that is given for {key!r}{where}")

    def _usual_headers(self, header: Header, table: str, role: str) -> list[str]:
        """The role's own names, where the row has them and the user has not set them aside."""
        usual = [name for name in ((role, f"{role}s") if role in ("bin", "item") else (role,)) if name in header.normal]
        if not usual or role in _ONLY_IF_GIVEN.get(table, ()):
            return []
        is_safe = role in _RULES.get(table, ()) and (table in ("limits", "fixed") or role in self.shared)
        usual = [name for name in usual if self._ignored.keys().isdisjoint(self._within(table, name))]
        return usual if is_safe else [name for name in usual if name not in self._ignored]

    def _within(self, table: str, *names: str) -> list[str]:
        tables = [table, "reports"] if table == self.answers else [table]
        return [f"{table}.{name}" for table in tables for name in names]

    def _is_unclear(self, name: str) -> bool:
        return normal(name) in self.shared or name.startswith("#")

    def _is_given(self, header: Header, table: str, role: str, place: int) -> bool:
        names = self.given(table, role)
        return any(place in header.normal.get(normal(x), ()) or self._place(table, role, x) == place for x in names)

    def _place(self, table: str, role: str, name: str) -> int | None:
        found = re.fullmatch(r"\s*#([1-9]\d{0,5})\s*", name)
        return int(found[1]) - 1 if found and ("." in self.key(table, role) or table in self.main) else None


def _headers(given: str | Sequence[str] | None) -> list[str]:
    return [] if given is None else list(map(str, given)) if isinstance(given, list | tuple) else [str(given)]


def _scoped(name: str) -> str:
    return re.sub(r"^wishes\.(?!(csv|tsv|txt|xls[xm]|ods)$)", "reports.", normal(name))
