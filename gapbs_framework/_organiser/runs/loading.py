"""Opens a saved run of any format. Anyone may have edited the folder, so everything in it is checked."""

import codecs
import json
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from gapbs_framework._core.facts import BranchRow, Facts
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.limits import MAX_FILE_SIZE
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.text import plain
from gapbs_framework._core.words import Words
from gapbs_framework._organiser.explaining.bounds import Bound
from gapbs_framework._organiser.explaining.wording import Wording
from gapbs_framework._organiser.runs.format1.record import respelt
from gapbs_framework._organiser.runs.record import (
    FORMAT,
    MARKET,
    OUTCOME,
    RECORD,
    REPORT,
    read_market,
    read_outcome,
    record_checksum,
    sha256,
)
from gapbs_framework.errors import InputError

_RECORD_SHARE = 20  # the record holds no table, and parsing JSON can take twenty times its size


class ChangedError(InputError):
    """A file of a saved run is not as it was written."""


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    """Name the file whose content is not of the expected shape."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise ChangedError(f"{name} is damaged ({type(error).__name__}: {plain(error)})") from None


def check_size(what: str, size: int, limit: int, note: str = "") -> None:
    """Refuse to read more than the limit. `what` ends in a verb."""
    if size > limit:
        raise InputError(
            f"{what} {size:,} bytes, and the limit is {limit:,}{note}; max_file_size (--max-file-size) raises it"
        )


def unix_lines(data: bytes) -> bytes:
    """The text with the line endings that it was written with. git changes them on Windows."""
    return data.replace(b"\r\n", b"\n")


def bare(data: bytes) -> bytes:
    """The text without what editors and git add to a file: a byte order mark, other line endings, a last new line."""
    return unix_lines(data.removeprefix(codecs.BOM_UTF8)).rstrip(b"\n")


def decoded(data: bytes) -> str:
    """Text that was written as UTF-8. PowerShell and Excel may have saved it again as UTF-16."""
    return data.decode("utf-16" if data.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig", "replace")


@dataclass(frozen=True)
class SavedRun:
    """A folder, with the limits under which it is read."""

    folder: Path
    max_pairs: int
    max_file_size: int

    @cached_property
    def record(self) -> dict[str, Any]:
        """The record, if it is whole and of a format that this release knows."""
        if not (self.folder / RECORD).is_file():
            raise InputError(f"{plain(self.folder)} is not a saved run: it has no {RECORD}")
        with damage_reported(RECORD):
            record: dict[str, Any] = json.loads(self.read(RECORD))
            if record["format"] > FORMAT:
                raise InputError(
                    f"{plain(self.folder)} has the format {record['format']}, and this release reads up to {FORMAT}; "
                    "upgrade gapbs-framework"
                )
            if record["format"] not in range(1, FORMAT + 1):
                raise ValueError(f"there is no format {record['format']}")
            if record["checksum"] != record_checksum(record):
                raise ChangedError(f"{RECORD} was changed after the run was saved")
            return record | {key: {str(k): str(v) for k, v in record[key].items()} for key in ("files", "packages")}

    @property
    def format(self) -> int:
        """1 for release 0.1, 2 for 0.2, and so on."""
        return int(self.record["format"])

    @cached_property
    def bound(self) -> Bound:
        """The bound on welfare that the page shows."""
        with damage_reported(RECORD):
            kind, value = self.record["bound"]["kind"], float(self.record["bound"]["value"])
            if kind not in ("optimum", "lp", "simple"):
                raise ValueError(f"there is no bound {kind!r}")
            return Bound(kind, value)

    def read(self, name: str) -> bytes:
        """One file, if it is within the limit."""
        path, limit = self.folder / name, self.max_file_size // (_RECORD_SHARE if name == RECORD else 1)
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):  # a pipe or a device might never end
                raise ChangedError(f"{name} is not a file")
            share = f", a twentieth of {self.max_file_size:,}" if name == RECORD else ""
            check_size(f"{plain(path)} has", status.st_size, limit, share)
            return path.read_bytes()
        except FileNotFoundError:
            raise ChangedError(f"{name} is missing") from None
        except OSError as error:
            raise InputError(f"cannot read {plain(path)}: {error.strerror}") from None

    def unchanged(self, name: str) -> bytes:
        """One text file, if it has its checksum. What `bare` takes off does not count."""
        data = self.read(name)
        checksum = self.record["files"].get(name)
        if sha256(data) != checksum and checksum not in (sha256(bare(data) + end) for end in (b"", b"\n")):
            raise ChangedError(f"{name} was changed after the run was saved")
        return data

    @cached_property
    def facts(self) -> Facts:
        """The run as it was saved."""
        record, market = self.record, self._market()
        # Before format 4, every "bin" and "item" in a sentence stood for the operator's noun.
        template = Wording(tables_of(market)).template if self.format < 4 else str

        def sentence(text: object) -> str:
            return template(str(text))

        with damage_reported(OUTCOME):
            outcome = read_outcome(self.unchanged(OUTCOME), market, self.format, sentence)
        with damage_reported(RECORD):
            texts = ["request", "pipeline"]
            texts += [] if self.format == 1 else ["resolved", "commitment", "seed_source", "title"]
            if wrong := [key for key in (*texts, "reason") if not isinstance(record[key], str)]:
                raise TypeError(f"its {wrong[0]} is not text")
            branches = tuple(
                BranchRow(sentence(b["label"]), float(b["chance"]), float(b["expected_welfare"]), bool(b["drawn"]))
                for b in record["branches"]
            )
            if type(record["seed"]) not in (int, str) or sum(branch.drawn for branch in branches) != 1:
                raise ValueError("it needs a seed, and one drawn branch")
            if self.format > 1 and not record["resolved"]:
                raise ValueError("it needs the resolved pipeline")
            return Facts(
                market=market,
                seed=record["seed"],
                guarantee=_guarantee(**record["guarantee"]),
                format=self.format,
                notices=tuple(map(sentence, record["notices"])),
                packages=record["packages"],
                branches=branches,
                reason=sentence(record["reason"]),
                **{key: record[key] for key in texts},
                **_how_it_ran(record),
                **outcome,
            )

    def _market(self) -> Market:
        record = self.record
        with damage_reported(MARKET):
            tables = read_market(self.unchanged(MARKET), self.max_pairs)
        with damage_reported(RECORD):
            if self.format > 1:
                words = Words(**{key: str(word) for key, word in record["words"].items()})
                from_answers = tables.from_answers._replace(**record["unlisted"])
                tables = replace(tables, from_answers=from_answers).with_details(words=words)
            market = Market(tables)
            if self.format == 1 and (self.folder / REPORT).is_file():
                market = respelt(market, self.read(REPORT))
            if market.digest != record["digest"]:
                raise ChangedError(f"{MARKET} does not have the digest that {RECORD} states")
        return market


def _how_it_ran(record: dict[str, Any]) -> dict[str, Any]:
    """Fields of `Facts` that the earlier formats hold only in the pipeline's text."""
    if record["format"] >= 4:
        flags = {name: bool(record[name]) for name in ("is_rounded", "own_order")}
        return flags | {"cut_short": tuple(map(str, record["cut_short"]))}
    text = record["pipeline"]
    return {"is_rounded": "/" in text, "own_order": re.search(r"\border_seed=(?!None)", text) is not None}


def _guarantee(truthful: Any, ratio: Any, wishes: Any = False, lost_by: Any = (), **cut_short: Any) -> Guarantee:
    if not (isinstance(wishes, bool) and isinstance(lost_by, list | tuple)):
        raise TypeError("its guarantee has fields of the wrong type")
    try:
        return Guarantee(truthful, ratio, wishes, tuple(map(str, lost_by)), **cut_short)
    except InputError as error:
        raise ValueError(error) from None


def load_facts(folder: Path, max_pairs: int, max_file_size: int = MAX_FILE_SIZE) -> Facts:
    """The run as it was saved."""
    return SavedRun(folder, max_pairs, max_file_size).facts
