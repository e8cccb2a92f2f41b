"""The limits on the size of input. Each can be raised by an option."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from gapbs_framework.errors import InputError

MAX_PAIRS = 50_000_000
MAX_FILE_SIZE = 2_000_000_000
MAX_UNPACKED_SIZE = 500_000_000
MAX_CELL_SIZE = 1_000_000


# The peak of `gapbs allocate`, as tests/benchmarks/reading.py measures it.
_BYTES_PER_COPY, _BYTES_PER_PAIR = 200, 35
_WHERE_UNKNOWN = 16_000_000_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(copies: float, pairs: float, max_memory: int | None) -> None:
    """A few bytes of input can ask for millions of copies, each of which plugins see as an item of its own."""
    needed = _BYTES_PER_COPY * copies + _BYTES_PER_PAIR * pairs
    limit = _machine_limit() if max_memory is None else max_memory
    if needed > limit:
        whose = ", which is what this process may use" if max_memory is None else ""
        raise InputError(
            f"the market's {copies:,.0f} copies would take about {needed:,.0f} bytes of memory, and the limit is "
            f"{limit:,}{whose}; max_memory (--max-memory) raises it. Or count in larger lots, with a smaller quantity"
        )


def _machine_limit() -> int:
    limits = []
    if sys.platform != "win32":
        import resource

        limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        with suppress(ValueError, OSError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        for path in _CONTAINER_LIMITS:
            with suppress(ValueError, OSError):
                limits.append(int(Path(path).read_text()))
    return min((limit for limit in limits if limit > 0), default=_WHERE_UNKNOWN)
