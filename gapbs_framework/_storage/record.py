"""The stored form of a run. Every later release must open each format that was ever written."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._bounds import Bound
from gapbs_framework._facts.draw import BranchRow, Causes, Facts
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._tables.labels import portable
from gapbs_framework._text import plain
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Guarantee

FORMAT = 1
RECORD, MARKET, OUTCOME, REPORT, WORKBOOK = "run.json", "market.json", "outcome.json", "report.html", "tables.xlsx"
CSV_FILES = ("assignment.csv", "marginals.csv", "summary.csv")
ALL_FILES = (RECORD, MARKET, OUTCOME, REPORT, WORKBOOK, *CSV_FILES)
_CORE_PACKAGES = ("gapbs-framework", "highspy", "numpy", "pandas", "pyomo", "scipy")


class ChangedError(InputError):
    """A file of a saved run is not as it was written."""


def installed_version(package: str) -> str:
    """The version of a distribution, or a word that it is absent."""
    try:
        return version(package)
    except (PackageNotFoundError, ValueError):
        return "not installed"


def sha256(data: bytes) -> str:
    """The checksum of a file."""
    return hashlib.sha256(data).hexdigest()


def data_files(facts: Facts) -> dict[str, bytes]:
    """The market's tables by column, and the outcome by row of the table of pairs."""
    market = {
        name: {
            column: portable(cells)
            if column in ("bin", "item")
            else cells.astype(object).where(cells.notna(), None).tolist()
            for column, cells in frame.items()
        }
        for name, frame in facts.market.to_frames().items()
    }
    causes = facts.causes
    outcome = {
        "expected": facts.expected.tolist(),
        "drawn": np.sort(facts.drawn).tolist(),
        "reasons": causes.reasons,
        "causes": {"row": causes.row.tolist(), "reason": causes.reason.tolist(), "copies": causes.copies.tolist()},
    }
    return {MARKET: _compact(market), OUTCOME: _compact(outcome)}


def record_file(facts: Facts, bound: Bound, files: Mapping[str, bytes]) -> bytes:
    """The small file that describes the run, and holds the checksums of the others."""
    record = {
        "format": FORMAT,
        "digest": facts.market.digest,
        "seed": facts.seed,
        "request": facts.request,
        "pipeline": facts.pipeline,
        "reason": facts.reason,
        "guarantee": {"truthful": facts.guarantee.truthful, "ratio": facts.guarantee.ratio},
        "notices": list(facts.notices),
        "expected_welfare": facts.expected_welfare,
        "bound": bound._asdict(),
        "branches": [branch._asdict() for branch in facts.branches],
        "files": {name: sha256(data) for name, data in files.items()},
        "packages": {name: installed_version(name) for name in _CORE_PACKAGES} | dict(facts.packages),
    }
    return (json.dumps({**record, "checksum": _checksum(record)}, indent=2) + "\n").encode()


def read_file(folder: Path, name: str) -> bytes:
    """One file of a saved run."""
    try:
        return (folder / name).read_bytes()
    except FileNotFoundError:
        raise ChangedError(f"{name} is missing") from None
    except OSError as error:
        raise InputError(f"cannot read {plain(folder / name)}: {error.strerror}") from None


def checked_file(folder: Path, name: str, record: Mapping[str, Any]) -> bytes:
    """One file of a saved run, if it is as it was written."""
    data = read_file(folder, name)
    if sha256(data) != record["files"].get(name):
        raise ChangedError(f"{name} was changed after the run was saved")
    return data


def read_record(folder: Path) -> dict[str, Any]:
    """The record, if it is whole and of a format that this release knows."""
    if not (folder / RECORD).is_file():
        raise InputError(f"{plain(folder)} is not a saved run: it has no {RECORD}")
    with damage_reported(RECORD):
        record: dict[str, Any] = json.loads(read_file(folder, RECORD))
        if record["format"] > FORMAT:
            raise InputError(
                f"{plain(folder)} has the format {record['format']}, and this release reads up to {FORMAT}; "
                "upgrade gapbs-framework"
            )
        if record.pop("checksum") != _checksum(record):
            raise ChangedError(f"{RECORD} was changed after the run was saved")
        return record | {key: {str(k): str(v) for k, v in record[key].items()} for key in ("files", "packages")}


def load_facts(folder: Path, max_pairs: int) -> Facts:
    """The run as it was saved."""
    record = read_record(folder)
    with damage_reported(MARKET):
        frames = {name: pd.DataFrame(table) for name, table in json.loads(checked_file(folder, MARKET, record)).items()}
        market = Market.from_frames(
            frames.get("pairs"), frames["bins"], frames.get("reports"), items=frames["items"], max_pairs=max_pairs
        )
        if market.digest != record["digest"]:
            raise ChangedError(f"{MARKET} does not have the digest that {RECORD} states")
    with damage_reported(OUTCOME):
        outcome = json.loads(checked_file(folder, OUTCOME, record))
        expected, drawn = np.array(outcome["expected"], dtype=np.float64), np.array(outcome["drawn"], dtype=np.int64)
        row, reason, copies = (np.array(outcome["causes"][key], dtype=np.int64) for key in ("row", "reason", "copies"))
        reasons = [(str(cause), str(clause)) for cause, clause in outcome["reasons"]]
        rows = len(content_of(market).tables.rows)
        accounted = np.bincount(drawn, minlength=rows) + np.bincount(row, copies, minlength=rows)
        whole = expected.shape == (rows,) and np.array_equal(
            accounted, np.bincount(content_of(market).row_of_pair, minlength=rows)
        )
        if not whole or reason.shape != row.shape or not np.isin(reason, range(len(reasons))).all():
            raise ValueError("it does not match the market's pairs")
    with damage_reported(RECORD):
        return Facts(
            market=market,
            seed=record["seed"],
            pipeline=str(record["pipeline"]),
            reason=str(record["reason"]),
            guarantee=Guarantee(**record["guarantee"]),
            notices=tuple(map(str, record["notices"])),
            request=str(record["request"]),
            packages=record["packages"],
            branches=tuple(BranchRow(**branch) for branch in record["branches"]),
            expected=expected,
            drawn=drawn,
            find_causes=partial(Causes, reasons, row, reason, copies),
        )


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    """Name the file whose content is not of the expected shape."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise ChangedError(f"{name} is damaged ({type(error).__name__}: {plain(error)})") from None


def _compact(content: object) -> bytes:
    return json.dumps(content, separators=(",", ":"), sort_keys=True).encode()


def _checksum(record: Mapping[str, Any]) -> str:
    # Versions describe the machine and not the run, and `verify` reports on them apart.
    return sha256(_compact({key: value for key, value in record.items() if key != "packages"}))
