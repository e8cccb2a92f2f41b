"""Checks published pages against their run, by making them again."""

import html
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import counted, plain, quoted
from gapbs_framework._core.words import Words
from gapbs_framework._organiser.explaining.wording import presented
from gapbs_framework._organiser.runs.loading import SavedRun, bare, check_size
from gapbs_framework._organiser.runs.publishing import PLACES, page_files
from gapbs_framework._organiser.runs.record import ALL_FILES, FORMAT, RECORD
from gapbs_framework._organiser.runs.verification.ledger import AS_PUBLISHED, Claim, Ledger
from gapbs_framework._organiser.runs.verification.presentation import is_litter, names
from gapbs_framework.errors import InputError

_STAMP = re.compile(rb'<meta name="gapbs" content="([^"]*)">')
_KINDS = {PLACES["public"]: "public", PLACES["full"]: "full"}


def run_beside(path: Path) -> Path | None:
    """If the path holds published pages and no run, the run that `gapbs publish` wrote them beside."""
    is_pages = path.suffix.lower() in (".html", ".ics") or any((path / place).exists() for place in PLACES.values())
    if not is_pages or not path.exists() or (path / RECORD).exists():
        return None
    whole = path.resolve()
    for folder in (whole, *whole.parents)[:3]:
        if ((run := folder.parent / folder.name.removesuffix("-pages")) / RECORD).is_file():
            return run
    raise InputError(
        f"published pages are checked against their saved run, and there is none beside {plain(path)}. Ask the "
        f"organiser for it, and give both: gapbs verify RUN --pages {plain(path)}"
    )


def check_pages(saved: SavedRun, path: Path, ledger: Ledger) -> None:
    """Compare a folder of pages, or a single page, with what `publish` writes. Pages may be missing or renamed."""
    found, unread = _read(path, saved)
    stated = _stated(found.values())
    facts, changed_only = _as_published(saved.facts, stated)
    true = _true_pages(facts, found, changed_only)
    contents, good, false = set(true.values()), [], []
    for name, data in found.items():
        own = true.get(name.rpartition("/")[2])
        if data == own or (own is None and data in contents):
            good.append(name)
        elif own is not None or path.is_file() or _STAMP.search(data):
            false.append(name)
        else:
            unread.append(name)
    if not (good or false):
        raise InputError(f"{plain(path)} holds none of the pages that `gapbs publish` writes")
    finding = f"Among the published pages, {names(false)} {'does' if len(false) == 1 else 'do'} not match this run"
    if path.is_file():
        finding += ". If a browser saved it, download the file itself and try again"
    claim = Claim(f"{counted(len(good), 'file')} of pages", AS_PUBLISHED)
    # This release can publish a run of any format, and marks its pages. Releases 0.1 and 0.2 marked none.
    if "format" in stated and saved.format < FORMAT:
        ledger.fact(claim, not false, finding=finding)
    elif saved.format < 3:
        ledger.fact(claim, not false, excuses=["that another release wrote the pages"], finding=finding)
    else:
        ledger.wording(Claim("pages", AS_PUBLISHED) if false else claim, not false, finding=finding)
    if unread:
        ledger.caveat(f"{names(unread)} among the pages", line=f"{names(unread)}: `gapbs publish` writes no such file")
    if (facts.title, facts.words) != (saved.facts.title, saved.facts.words):
        nouns = f"{quoted(facts.words.bin)} and {quoted(facts.words.item)}"
        ledger.not_recomputed.append(f"the pages' own title {quoted(facts.title)}, and their nouns {nouns}")


def _read(path: Path, saved: SavedRun) -> tuple[dict[str, bytes], list[str]]:
    """The files by their place in the folder, and the names of what is no file, such as a link to a folder."""
    try:
        if not path.is_dir():
            path.stat()
            paths = {path.name: path}
        else:
            own = ALL_FILES if path.samefile(saved.folder) else ()
            paths = {file.relative_to(path).as_posix(): file for file in sorted(path.rglob("*")) if not is_litter(file)}
            paths = {name: file for name, file in paths.items() if name not in own}
        files = {name: file for name, file in paths.items() if file.is_file()}
        check_size(f"{plain(path)} holds", sum(file.stat().st_size for file in files.values()), saved.max_file_size)
        others = [
            name for name, file in paths.items() if name not in files and (file.is_symlink() or not file.is_dir())
        ]
        return {name: _comparable(file.read_bytes()) for name, file in files.items()}, others
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the pages {plain(path)}: {getattr(error, 'strerror', None) or error}") from None


def _comparable(data: bytes) -> bytes:
    """Where a calendar's long lines are folded depends on the version of the library that wrote it."""
    data = bare(data)
    return re.sub(rb"\n[ \t]", b"", data) if data.startswith(b"BEGIN:VCALENDAR") else data


def _stated(pages: Iterable[bytes]) -> dict[str, Any]:
    """What the first page with a stamp says of itself. Nothing, if that is damaged."""
    stamp = next(filter(None, map(_STAMP.search, pages)), None)
    with suppress(ValueError, RecursionError):
        if stamp and isinstance(stated := json.loads(html.unescape(stamp[1].decode())), dict):
            return stated
    return {}


def _as_published(facts: Facts, stated: Mapping[str, Any]) -> tuple[Facts, bool]:
    """`publish` may be given a title and nouns of its own, so each page records them. A damaged record is ignored."""
    try:
        words = Words(**stated["words"])
        nouns = [f"{words.bin}/{words.bins}", f"{words.item}/{words.items}", *filter(None, [words.unit])]
        changed_only = stated["changed_only"] is True and facts.kept is not None
        return presented(facts, stated["title"], None if words == facts.words else nouns), changed_only
    except (InputError, TypeError, LookupError):
        return facts, False


def _true_pages(facts: Facts, found: Mapping[str, bytes], changed_only: bool) -> dict[str, bytes]:
    """By file name. A sheet for every bin takes long, so sheets are made only if a file is no other page."""

    def made(kinds: Iterable[str]) -> dict[str, bytes]:
        files = page_files(facts, list(kinds), changed_only=changed_only)
        return {name.rpartition("/")[2]: _comparable(data) for name, data in files.items()}

    file_names = {name.rpartition("/")[2] for name in found}
    true = made(kind for name, kind in _KINDS.items() if name in file_names)
    if not file_names <= true.keys():
        true |= made(["private"])
    if not file_names <= true.keys():
        true |= made(kind for name, kind in _KINDS.items() if name not in true)
    return true
