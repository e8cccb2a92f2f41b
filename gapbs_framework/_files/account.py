"""The state of one reading, and its account of what was read as what."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gapbs_framework._files.cells.source import Column, Source
from gapbs_framework._files.meanings.answers import Answers
from gapbs_framework._files.options import Options
from gapbs_framework._files.roles import Columns
from gapbs_framework._files.unclear import Doubt, Lacking
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.labels import loosely
from gapbs_framework.errors import InputError


@dataclass
class Account:
    """How one table was read."""

    source: Source
    layout: str
    header_row: int | None
    rows: int
    roles: dict[str, Column] = field(default_factory=dict)
    across: list[str] = field(default_factory=list)  # the labels along the top of a grid
    spare: list[Column] = field(default_factory=list)


class Reading:
    """What the readers of a market's tables share.

    Attributes:
        accounts: By table.
        ignored: The files and sheets that hold no table of the market.
        unread: The name and each title of the workbooks from which only single sheets are taken.
        doubts: What was read in one way, and may be meant in another.
        applied: The options that had something to apply to.
        lacking: If the reading stops because something has not been said, what that is.
        wishes_named: Whether the reports came under the name of wishes.
        contacts: By the `label_key` of a bin.
        namesakes: For the key of a name that several people have, their labels by contact.
    """

    def __init__(self, options: Options) -> None:
        self.options, self.faults = options, Faults()
        self.columns, self.answers = Columns(options), Answers(options)
        self.label_key: Callable[[str], str] = loosely if options.loose_labels else str
        self.accounts: dict[str, Account] = {}
        self.ignored: list[str] = []
        self.unread: dict[tuple[str, str], None] = {}
        self.doubts: list[Doubt] = []
        self.applied: set[str] = set()
        self.lacking: Lacking | None = None
        self.wishes_named = False
        self.contacts: dict[str, str] = {}
        self.namesakes: dict[str, dict[str, str]] = {}

    def record(self, table: str, account: Account) -> None:
        """Keep the account of a table."""
        self.accounts[table] = account
        if not account.rows and not self.options.public:
            self.faults.note(f"{account.source.name} has no rows{' below its header' if account.header_row else ''}.")

    def has(self, role: str, *tables: str) -> bool:
        """Whether a column has this role in any of the tables, or with none named in any at all."""
        return any(role in account.roles for table, account in self.accounts.items() if table in tables or not tables)

    def doubt(self, doubt: Doubt, advice: str) -> None:
        """Go on with a notice, and keep what could be asked instead."""
        self.doubts.append(doubt)
        self.faults.note(f"{doubt.text} {advice}")

    def lost(self, fault: str, lacking: Lacking = "column") -> InputError:
        """The error for a layout that is not known. Faults so far may only follow from that, and are left out."""
        self.lacking = lacking
        return InputError(fault)
