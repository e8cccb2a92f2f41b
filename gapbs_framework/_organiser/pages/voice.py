"""How a text speaks of a bin: to it, or about it."""

from collections.abc import Callable
from typing import NamedTuple


class Voice(NamedTuple):
    """The words for the bin, and how an item is named, given its position."""

    they: str
    them: str
    their: str
    item: Callable[[int], str]
    private: bool = False  # only the bin reads it, so it must name no other bin
