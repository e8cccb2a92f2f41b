"""What the user has said so far."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.words import Words, given_words
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.unclear import ColumnOutline


@dataclass
class Said:
    """The state of one pass through the questions.

    Attributes:
        has_rules: Whether there are rules, which may read columns that have no role.
        draft: Where a list of items that the user types is kept, until the preview is accepted.
        lists_items: Whether that list is still to be made.
        spare: The columns of the table of answers that have no role.
        item_roles: The roles of the columns in the list of items.
    """

    path: Path
    options: Options
    has_rules: bool
    draft: Path
    lists_items: bool = False
    spare: list[ColumnOutline] = field(default_factory=list)
    item_roles: set[str] = field(default_factory=set)

    @property
    def words(self) -> Words:
        """What the user calls bins and items."""
        return Words() if self.options.words is None else given_words(self.options.words)

    @property
    def has_wishes(self) -> bool:
        """Whether the answers are ranks or scores."""
        options = self.options
        return bool(options.choices or {"rank", "score"} & {options.cells, *options.columns})

    def add(self, flags: list[Flag]) -> None:
        """Keep some answers."""
        self.options = self.options.with_flags(flags)

    def use(self, role: str, column: ColumnOutline) -> None:
        """Give a role to a column that was left over."""
        self.spare.remove(column)
        self.options = replace(self.options, ignore=[name for name in self.options.ignore if name != column.name])
        self.add([("column", f"{role}={column.name}")])
