"""Recomputes a saved run."""

import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from gapbs_framework._arrays import TOLERANCE
from gapbs_framework._bounds import Bound, quick_bound
from gapbs_framework._facts.draw import Facts
from gapbs_framework._limits import MAX_PAIRS
from gapbs_framework._pipeline.pipeline import Pipeline
from gapbs_framework._run import Run, facts_of
from gapbs_framework._storage import record as stored
from gapbs_framework._storage.record import CSV_FILES, MARKET, OUTCOME, RECORD, REPORT, WORKBOOK, ChangedError
from gapbs_framework._views.report import report_bytes
from gapbs_framework._views.spreadsheet import csv_bytes, sheet_rows
from gapbs_framework._views.summary import aligned
from gapbs_framework._views.tables import saved_tables
from gapbs_framework.errors import GapbsError


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found. It is true only if the run is confirmed.

    Attributes:
        status: "confirmed", "refuted", or "inconclusive" if the run cannot be recomputed here, or comes out
            differently under other package versions.
        findings: What is wrong, naming each file.
        notices: Which package versions differ, and what could not be checked.
        run: The saved run, if it could be loaded.
    """

    status: Literal["confirmed", "refuted", "inconclusive"]
    findings: tuple[str, ...]
    notices: tuple[str, ...]
    run: Run | None

    def __bool__(self) -> bool:
        return self.status == "confirmed"

    def __repr__(self) -> str:
        verdict = {
            "confirmed": "Confirmed: recomputing the run gives these files.",
            "refuted": "Refuted.",
            "inconclusive": "Inconclusive: the files match their checksums, but the run was not reproduced here.",
        }[self.status]
        run = self.run
        lines = [("Digest", run.market.digest), ("Pipeline", run.pipeline), ("Seed", str(run.seed))] if run else []
        lines += [("Finding", text) for text in self.findings] + [("Notice", text) for text in self.notices]
        return f"{verdict}\n{aligned(lines)}"


def verify(
    folder: str | PathLike[str],
    *,
    digest: str | None = None,
    pipeline: Pipeline | None = None,
    max_pairs: int = MAX_PAIRS,
) -> Verification:
    """Recompute a saved run from its market, pipeline and seed, and compare every file.

    Args:
        folder: The saved run.
        digest: The digest that was published before the draw, to check that too.
        pipeline: The pipeline to run, if the record's text cannot rebuild it, as with an unregistered class.
        max_pairs: The limit on pairs.

    Raises:
        InputError: If the folder holds no run, or one of a later format.
    """
    path = Path(folder)
    try:
        record = stored.read_record(path)
        if changed := tuple(_changed_files(path, record)):
            return Verification("refuted", changed, (), None)
        saved = stored.load_facts(path, max_pairs)
        with stored.damage_reported(RECORD):
            bound = Bound(**record["bound"])
            unlike_record = list(_unlike_record(path, record, saved, bound))
    except ChangedError as error:
        return Verification("refuted", (str(error),), (), None)
    versions = tuple(
        f"The run was saved with {name} {then}, and here it is {now}."
        for name, then in record["packages"].items()
        if (now := stored.installed_version(name)) != then
    )
    if digest is not None and digest.strip().lower() != saved.market.digest:
        return Verification("refuted", (f"{MARKET} does not have the published digest {digest}",), versions, Run(saved))
    try:
        fresh = facts_of((pipeline or Pipeline.parse(saved.request)).run(saved.market, saved.seed))
    except GapbsError as error:
        advice = "Install its plugins, or pass the pipeline to verify() in Python."
        return Verification(
            "inconclusive", (f"The pipeline cannot be run here: {error} {advice}",), versions, Run(saved)
        )
    notices = versions
    if versions and REPORT in unlike_record:  # its wording and layout may change between releases
        unlike_record.remove(REPORT)
        notices += (f"{REPORT} matches its checksum, but this version would write it differently.",)
    findings = [f"{name} does not show what {RECORD} and {OUTCOME} hold" for name in unlike_record]
    findings += _unlike_fresh(saved, fresh, bound, same_versions=not versions)
    status: Any = "confirmed" if not findings else "inconclusive" if versions else "refuted"
    return Verification(status, tuple(findings), notices, Run(saved))


def _changed_files(folder: Path, record: Mapping[str, Any]) -> Iterator[str]:
    written = (MARKET, OUTCOME, REPORT, *([WORKBOOK] if WORKBOOK in record["files"] else CSV_FILES))
    for name in written:
        try:
            stored.checked_file(folder, name, record)
        except ChangedError as error:
            yield str(error)
    for name in stored.ALL_FILES:
        if name not in (RECORD, *written) and (folder / name).exists():
            yield f"{name} was added after the run was saved"


def _unlike_record(folder: Path, record: Mapping[str, Any], facts: Facts, bound: Bound) -> Iterator[str]:
    """Whoever edits a file can mend its checksum too, so each is made again."""
    tables = saved_tables(facts)
    if WORKBOOK in record["files"]:
        with stored.damage_reported(WORKBOOK):
            if not _same_workbook(stored.read_file(folder, WORKBOOK), tables):
                yield WORKBOOK
    else:
        yield from (
            f"{n}.csv" for n, table in tables.items() if csv_bytes(table) != stored.read_file(folder, f"{n}.csv")
        )
    if report_bytes(facts, bound) != stored.read_file(folder, REPORT):
        yield REPORT
    if not _alike(record["expected_welfare"], facts.expected_welfare):
        yield RECORD


def _same_workbook(data: bytes, tables: Mapping[str, Any]) -> bool:
    from openpyxl import load_workbook

    try:
        sheets = {
            sheet.title: list(sheet.values) for sheet in load_workbook(io.BytesIO(data), read_only=True).worksheets
        }
    except Exception:  # openpyxl lets through whatever the zip and XML layers raise
        return False
    return sheets.keys() == tables.keys() and all(
        _alike(found, row)
        for name, table in tables.items()
        for found, row in zip_longest(sheets[name], sheet_rows(table))
    )


def _unlike_fresh(saved: Facts, fresh: Facts, bound: Bound, *, same_versions: bool) -> list[str]:
    same = {
        f"the draw in {OUTCOME}": np.array_equal(np.sort(saved.drawn), np.sort(fresh.drawn)),
        f"the marginals in {OUTCOME}": np.allclose(saved.expected, fresh.expected, rtol=TOLERANCE, atol=1e-12),
        f"the guarantee in {RECORD}": _alike(
            list(vars(saved.guarantee).values()), list(vars(fresh.guarantee).values())
        ),
        f"the pipeline in {RECORD}": saved.pipeline == fresh.pipeline,
    }
    if same_versions:  # wording may change between releases
        same[f"the branches in {RECORD}"] = _alike(saved.branches, fresh.branches)
        same[f"the notices in {RECORD}"] = (saved.reason, saved.notices) == (fresh.reason, fresh.notices)
        same[f"the bound in {RECORD}"] = _alike(bound, quick_bound(saved.market))
        same[f"the reasons in {OUTCOME}"] = all(
            map(np.array_equal, vars(saved.causes).values(), vars(fresh.causes).values())
        )
    return [f"Recomputing does not give {what}" for what, holds in same.items() if not holds]


def _alike(one: Any, other: Any) -> bool:
    """Equal, but for the last digits of floats, which differ between processors."""
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, int | float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=TOLERANCE)
    return bool(one == other)
