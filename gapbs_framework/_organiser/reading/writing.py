"""Writes one file for the user, whole or not at all."""

import os
from contextlib import suppress
from pathlib import Path

from gapbs_framework._core.text import plain
from gapbs_framework.errors import InputError


def write_new(path: Path, content: bytes, *, force: bool) -> None:
    """A file that is there already may hold somebody's work, so it is replaced only with `force`."""
    if os.path.lexists(path) and not force:
        raise InputError(f"{plain(path)} exists already; choose another name, or replace it with --force")
    partial = path.parent / f".{os.getpid()}.partial"
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {plain(path)}: {getattr(error, 'strerror', None) or error}") from None
    finally:
        with suppress(OSError, ValueError):
            partial.unlink()
