"""The choices and limits of one reading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gapbs_framework._limits import MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework.errors import InputError


@dataclass(frozen=True)
class Options:
    """See `Market.read`."""

    files: Mapping[str, Path] = field(default_factory=dict)
    catalogue: bool | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    max_size: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    loose_labels: bool = False
    problem: int | None = None
    seats: int | None = None
    max_items: int | None = None
    words: str | Sequence[str] | None = None
    public: bool = False  # there may be no reports yet
    max_pairs: int = MAX_PAIRS
    max_file_size: int = MAX_FILE_SIZE
    max_unpacked_size: int = MAX_UNPACKED_SIZE

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.max_size is not None and not 0 < self.max_size <= 1e100:
            raise InputError(f"max_size must be a positive number, not {self.max_size!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252, cp1250, cp1251 or cp932") from None

    def check_cells(self, name: str, cells: int) -> None:
        """Refuse a table that is mostly blank and yet would fill the memory."""
        if cells > 4 * self.max_pairs + 1_000_000:
            raise InputError(
                f"{name} spans {cells:,} cells, which is beyond the limit; max_pairs (--max-pairs) raises it"
            )
