"""Writes the pages of a run for those who took part."""

from collections.abc import Iterable
from pathlib import Path

from gapbs_framework._facts.draw import Facts
from gapbs_framework._storage.folder import check_unused, write_folder
from gapbs_framework._text import plain
from gapbs_framework._views.report import report_bytes
from gapbs_framework._views.sheets import private_sheets, public_page
from gapbs_framework.errors import InputError

PLACES = {"public": "public.html", "private": "private", "full": "full.html"}


def publish(facts: Facts, folder: Path, pages: Iterable[str]) -> dict[str, Path]:
    """Write these kinds of page into a new or empty folder, all or nothing. Return where each kind is."""
    kinds = list(pages)
    if not kinds or not all(isinstance(kind, str) and kind in PLACES for kind in kinds):
        raise InputError(f"the pages to publish are one or more of 'public', 'private' and 'full', not {kinds!r}")
    check_unused(folder, "publish")
    try:
        write_folder(folder.resolve(), _files(facts, kinds), replace=False)
    except OSError as error:
        raise InputError(f"cannot publish to {plain(folder)}: {error.strerror}. Nothing was changed") from None
    return {kind: folder / place for kind, place in PLACES.items() if kind in kinds}


def _files(facts: Facts, kinds: list[str]) -> dict[str, bytes]:
    files = {}
    if "public" in kinds:
        files[PLACES["public"]] = public_page(facts)
    if "private" in kinds:
        files |= {f"{PLACES['private']}/{name}": sheet for name, sheet in private_sheets(facts).items()}
    if "full" in kinds:
        files[PLACES["full"]] = report_bytes(facts, facts.shown_bound)
    return files
