"""Collects everything that is wrong with the input, for one message, and what the user should know of it."""

import warnings
from collections.abc import Callable, Sequence

from gapbs_framework._core.arrays import Ints
from gapbs_framework._core.text import counted
from gapbs_framework.errors import InputError, InputWarning

_SHOWN_PER_KIND = 10

Flag = tuple[str, str]
"""An option of the command and its text, such as ("column", "size=Hours")."""


class Faults:
    """The faults and notices found so far.

    Attributes:
        unmapped: Whether a table or a column that every market needs was not found.
    """

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._count = 0
        self.notices: list[str] = []
        self.unmapped = False

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, fault: str) -> None:
        """Record one fault, given with its place."""
        if fault not in self._lines:  # a header or a column may be looked at more than once
            self._lines.append(fault)
            self._count += 1

    def add_each(self, places: Ints | Sequence[int], describe: Callable[[int], str]) -> None:
        """Record a fault of one kind at many places. The first few are spelt out."""
        lines = [describe(int(place)) for place in places[:_SHOWN_PER_KIND]]
        repeats = len(lines) - len(lines := list(dict.fromkeys(lines)))  # a row of a grid holds many pairs
        if all(line in self._lines for line in lines):
            return
        self._lines += lines
        if len(places) > _SHOWN_PER_KIND:
            self._lines.append(f"... and {len(places) - _SHOWN_PER_KIND:,} more like the last")
        self._count += len(places) - repeats

    def note(self, notice: str) -> None:
        """Record an assumption. It is shown only if the input is accepted, so that an error stands alone."""
        if notice not in self.notices:
            self.notices.append(notice)

    def warn(self) -> None:
        """Show the notices."""
        for notice in self.notices:
            warnings.warn(notice, InputWarning, 3)

    def raise_if_any(self) -> None:
        """Raise one `InputError` that lists them all."""
        if self._count == 1:
            raise InputError(self._lines[0])
        if self._count:
            raise InputError("\n  ".join([f"the input has {counted(self._count, 'fault')}:", *self._lines]))
