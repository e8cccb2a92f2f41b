"""Collects everything that is wrong with the input, for one message."""

from collections.abc import Callable, Sequence

from gapbs_framework._arrays import Ints
from gapbs_framework._text import counted
from gapbs_framework.errors import InputError

_SHOWN_PER_KIND = 10


class Faults:
    """The faults found so far."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._count = 0

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, fault: str) -> None:
        """Record one fault, given with its place."""
        if fault not in self._lines:  # a header or a column may be looked at more than once
            self._lines.append(fault)
            self._count += 1

    def add_each(self, places: Ints | Sequence[int], describe: Callable[[int], str]) -> None:
        """Record a fault of one kind at many places. The first few are spelt out."""
        self._lines += [describe(int(place)) for place in places[:_SHOWN_PER_KIND]]
        if len(places) > _SHOWN_PER_KIND:
            self._lines.append(f"... and {len(places) - _SHOWN_PER_KIND:,} more like the last")
        self._count += len(places)

    def raise_if_any(self) -> None:
        """Raise one `InputError` that lists them all."""
        if self._count == 1:
            raise InputError(self._lines[0])
        if self._count:
            raise InputError("\n  ".join([f"the input has {counted(self._count, 'fault')}:", *self._lines]))
