"""The state of one reading, and its account of what was read as what."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from gapbs_framework._core.arrays import Bools
from gapbs_framework._core.sheet import Faults, Flag, loosely
from gapbs_framework._organiser.reading.answers import Answers
from gapbs_framework._organiser.reading.cells.source import Column, Source
from gapbs_framework._organiser.reading.options import Options, typed
from gapbs_framework._organiser.reading.roles import Columns
from gapbs_framework._organiser.reading.unclear import ColumnOutline, Doubt, Lacking, Ways
from gapbs_framework.errors import InputError


@dataclass
class Account:
    """One table's columns, with a role or without."""

    source: Source
    layout: str
    header_row: int | None
    rows: int
    roles: dict[str, Column] = field(default_factory=dict)
    spare: list[Column] = field(default_factory=list)
    across: Sequence[str] = ()  # the labels along the top of a grid
    newest_first: bool = False

    @property
    def columns(self) -> list[Column]:
        """Those with a role, and then the others."""
        return [*self.roles.values(), *self.spare]

    def assign(self, role: str, column: Column) -> None:
        """Give a role to a spare column."""
        self.spare.remove(column)
        self.roles[role] = column

    def drop(self, rows: Bools) -> None:
        """Leave out some rows."""
        if rows.any():
            self.roles = {role: column.only(~rows) for role, column in self.roles.items()}
            self.spare, self.rows = [column.only(~rows) for column in self.spare], int((~rows).sum())


class Reading:
    """What the readers of a market's tables share."""

    def __init__(self, options: Options) -> None:
        self.options, self.faults = options, Faults()
        self.columns, self.answers = Columns(options), Answers(options)
        self.label_key: Callable[[str], str] = loosely if options.loose_labels else str
        self.accounts: dict[str, Account] = {}  # by table
        self.ignored: list[str] = []  # the files and sheets that hold no table
        self.unread: dict[tuple[str, str], None] = {}  # the name and titles of workbooks that give single sheets
        self.doubts: list[Doubt] = []  # with which the reading went on
        self.obstacles: list[Doubt] = []  # with which it cannot
        self.applied: set[str] = set()  # what came into play: "cells", "wishes" by that name, "no", a "stand-in limit"
        self.lacking: Lacking | None = None  # what the user has yet to say, if that stops the reading
        self.contacts: dict[str, str] = {}  # by the key of a bin
        self.namesakes: dict[str, dict[str, str]] = {}  # by the key of a shared name, each contact's label
        self.from_answers: set[str] = set()  # the fields of `FromAnswers` that the layout makes true
        self.everyone: pd.DataFrame | None = None  # the bins of a list of pairs, if some of them named no item
        self.open_items: list[str] = []  # those that stand in such a list beside no name

    def record(self, table: str, account: Account) -> None:
        """Keep the account of a table."""
        self.accounts[table] = account
        if not account.rows and (table == "limits" or not self.options.public):  # answers may still be to come
            self.faults.note(f"{account.source.name} has no rows{' below its header' if account.header_row else ''}.")

    def has(self, role: str, *tables: str) -> bool:
        """Whether a column has this role in any of the tables, or with none named in any at all."""
        return any(role in account.roles for table, account in self.accounts.items() if table in tables or not tables)

    def note(self, text: str, ways: Ways) -> None:
        """A notice that gives the other ways. The last is the one that was taken."""
        self.faults.note(text + _remedies(list(ways.items())[:-1]))

    def doubt(self, text: str, ways: Ways, column: Column | None = None, question: str = "What is it?") -> None:
        """Go on with such a notice, and keep what could be asked instead."""
        self.doubts.append(Doubt(text, ways, ColumnOutline.of(column) if column else None, question))
        self.note(text, ways)

    def stop(self, text: str, ways: Ways, column: Column | None = None, question: str = "What is it?") -> None:
        """Record as a fault a doubt in which no way is safe to take."""
        self.obstacles.append(Doubt(text, ways, ColumnOutline.of(column) if column else None, question))
        self.faults.add(text + _remedies(ways.items()))

    def lost(self, fault: str, lacking: Lacking = "column") -> InputError:
        """The error for a layout that is not known. Faults so far may only follow from that, and are left out."""
        self.lacking = lacking
        return InputError(fault)


def _remedies(ways: Iterable[tuple[str, list[Flag]]]) -> str:
    return "".join(f" If {way[0].lower()}{way[1:]}, give {typed(*flags)}." for way, flags in ways)
