"""Writes the pages of a run for those who took part."""

from collections.abc import Collection, Iterable
from pathlib import Path

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import plain
from gapbs_framework._organiser.explaining.bounds import shown_bound
from gapbs_framework._organiser.pages.html import Pages
from gapbs_framework._organiser.runs.folder import check_unused, write_folder
from gapbs_framework.errors import InputError

PLACES = {"public": "public.html", "private": "private", "full": "full.html"}


def publish(facts: Facts, folder: Path, pages: Iterable[str], *, changed_only: bool = False) -> dict[str, Path]:
    """Write these kinds of page into a new or empty folder, all or nothing. Return where each kind is."""
    kinds = list(pages)
    if not kinds or not all(isinstance(kind, str) and kind in PLACES for kind in kinds):
        raise InputError(f"the pages to publish are one or more of 'public', 'private' and 'full', not {kinds!r}")
    if changed_only and facts.kept is None:
        raise InputError("--changed-only needs a run that was made with --keep; this one has no earlier round")
    if changed_only and "private" not in kinds:
        raise InputError("--changed-only chooses among the private sheets, so they must be among the pages to publish")
    check_unused(folder, "publish")
    try:
        write_folder(folder.resolve(), page_files(facts, kinds, changed_only=changed_only), replace=False)
    except OSError as error:
        raise InputError(f"cannot publish to {plain(folder)}: {error.strerror}. Nothing was changed") from None
    return {kind: folder / place for kind, place in PLACES.items() if kind in kinds}


def page_files(facts: Facts, kinds: Collection[str], *, changed_only: bool = False) -> dict[str, bytes]:
    """The content of each file, by its path in the folder. The same run always gives the same bytes."""
    pages, files = Pages(facts, changed_only=changed_only), {}
    if "public" in kinds:
        files[PLACES["public"]] = pages.public()
    if "private" in kinds:
        files |= {f"{PLACES['private']}/{name}": sheet for name, sheet in pages.private().items()}
    if "full" in kinds:
        files[PLACES["full"]] = pages.full(shown_bound(facts))
    return files
