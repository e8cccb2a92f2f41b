"""The state of one reading, and its account of what was read as what."""

from dataclasses import dataclass, field

from gapbs_framework._files.cells.source import Column, Source
from gapbs_framework._files.meanings.answers import Answers
from gapbs_framework._files.options import Options
from gapbs_framework._files.roles import Columns
from gapbs_framework._files.unclear import Doubt
from gapbs_framework._tables.faults import Faults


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
    """

    def __init__(self, options: Options) -> None:
        self.options, self.faults = options, Faults()
        self.columns, self.answers = Columns(options), Answers(options)
        self.accounts: dict[str, Account] = {}
        self.ignored: list[str] = []
        self.doubts: list[Doubt] = []
        self.unread: dict[tuple[str, str], None] = {}

    def record(self, table: str, account: Account) -> None:
        """Keep the account of a table."""
        self.accounts[table] = account
        if not account.rows and not self.options.public:
            self.faults.note(f"{account.source.name} has no rows{' below its header' if account.header_row else ''}.")

    def has(self, role: str, *tables: str) -> bool:
        """Whether a column has this role in any of the tables, or with none named in any at all."""
        return any(role in account.roles for table, account in self.accounts.items() if table in tables or not tables)

    def lose(self, fault: str) -> None:
        """Stop, since the layout is not known. The message will show what was found, and propose options."""
        self.faults.unmapped = True
        self.faults.add(fault)
        self.faults.raise_if_any()
