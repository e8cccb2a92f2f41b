"""Writes a file or a folder of files, all or nothing."""

import ctypes
import os
import secrets
import shutil
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from signal import SIG_DFL, SIGTERM, getsignal, signal

from gapbs_framework._core.text import plain
from gapbs_framework.errors import InputError

_AT_FDCWD, _SWAP = -100, 2


def write_new_file(path: Path, data: bytes) -> None:
    """Write a file where there is none."""
    created = False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            created = True
            file.write(data)
    except (OSError, ValueError) as error:
        if created:
            path.unlink()
        cause = "it exists; name a new file" if os.path.lexists(path) else getattr(error, "strerror", None) or error
        raise InputError(f"cannot write {plain(path)}: {cause}") from None


def check_unused(folder: Path, verb: str) -> None:
    """Refuse a place where a new folder would lose something. `verb` says what was asked, such as "save"."""
    if "\0" in str(folder):
        raise InputError(f"cannot {verb} to {plain(folder)}: no folder can have that name")
    try:
        taken = folder.exists() and (any(folder.iterdir()) or folder.samefile("."))
    except OSError as error:
        raise InputError(f"cannot {verb} to {plain(folder)}: {error.strerror}. Nothing was changed") from None
    if taken:
        raise InputError(f"{plain(folder)} is in use, and files are never overwritten; {verb} to a new folder")


def write_folder(folder: Path, files: Mapping[str, bytes], *, replace: bool) -> None:
    """Write beside the folder, and then move into place. After SIGKILL, a hidden `.partial` folder may stay.

    Files in subfolders are not forced to disk one by one. They can be thousands, and can all be made again from a run.
    """
    folder.parent.mkdir(parents=True, exist_ok=True)
    staging = folder.with_name(f".{folder.name[:100]}.{secrets.token_hex(4)}.partial")
    with _staged(staging):
        for subfolder in {name.rpartition("/")[0] for name in files}:
            (staging / subfolder).mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            with (staging / name).open("wb") as file:
                file.write(data)
                if "/" not in name:
                    file.flush()
                    os.fsync(file.fileno())
        if folder.exists():
            shutil.copymode(folder, staging)
        if replace:
            _swap(staging, folder)
        else:
            with suppress(FileNotFoundError):
                folder.rmdir()  # fails if files have appeared there since it was checked
            staging.rename(folder)


@contextmanager
def _staged(staging: Path) -> Iterator[None]:
    """Make the folder, and remove it at the end. SIGTERM would skip that, so here it ends the process by an error."""
    takes_over = threading.current_thread() is threading.main_thread() and getsignal(SIGTERM) == SIG_DFL
    if takes_over:
        signal(SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        staging.mkdir()
        yield
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if takes_over:
            signal(SIGTERM, SIG_DFL)


def _swap(new: Path, old: Path) -> None:
    """Exchange two folders: in one step where the system can, and else such that the old one is never incomplete."""
    if _swapped_at_once(os.fsencode(new), os.fsencode(old)):
        return
    aside = new.with_suffix(".earlier")
    old.rename(aside)
    try:
        new.rename(old)
    except BaseException:
        aside.rename(old)
        raise
    aside.rename(new)


def _swapped_at_once(new: bytes, old: bytes) -> bool:
    with suppress(AttributeError, OSError):
        if sys.platform == "linux":
            return not ctypes.CDLL(None).renameat2(_AT_FDCWD, new, _AT_FDCWD, old, _SWAP)
        if sys.platform == "darwin":
            return not ctypes.CDLL(None).renamex_np(new, old, _SWAP)
    return False
