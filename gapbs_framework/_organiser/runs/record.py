"""run.json: the small file that describes a run, and holds the checksums of the others."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.words import filled
from gapbs_framework._organiser.explaining.bounds import Bound
from gapbs_framework._organiser.pages.spreadsheet import TABLE_NAMES

FORMAT = 4
RECORD, MARKET, OUTCOME, REPORT, WORKBOOK = "run.json", "market.json", "outcome.json", "report.html", "tables.xlsx"
ALL_FILES = (RECORD, MARKET, OUTCOME, REPORT, WORKBOOK, *(f"{name}.csv" for name in TABLE_NAMES))
FRAMEWORK = "gapbs-framework"
NUMERIC_PACKAGES = ("highspy", "numpy", "pyomo", "scipy")


def installed_version(package: str) -> str:
    """The version of a distribution, or a word that it is absent."""
    try:
        return version(package)
    except (PackageNotFoundError, ValueError):
        return "not installed"


def sha256(data: bytes) -> str:
    """The checksum of a file."""
    return hashlib.sha256(data).hexdigest()


def compact(content: object) -> bytes:
    """JSON in one spelling."""
    return json.dumps(content, separators=(",", ":"), sort_keys=True).encode()


def record_checksum(record: Mapping[str, Any]) -> str:
    """It finds accidents. Anyone can mend it, so it proves nothing."""
    # Versions describe the machine and not the run, and `verify` reports on them apart.
    return sha256(compact({key: value for key, value in record.items() if key not in ("packages", "checksum")}))


def format_of(facts: Facts) -> int:
    """A loaded run stays in its format, since its `default` and its sentences are those of its release."""
    return facts.format or FORMAT


def record_file(facts: Facts, bound: Bound, checksums: Mapping[str, str]) -> bytes:
    """The record. Every later release must open each format that was ever written."""
    packages = {name: installed_version(name) for name in (FRAMEWORK, *sorted((*NUMERIC_PACKAGES, "pandas")))}
    format, answers = format_of(facts), facts.tables.from_answers._asdict()
    guarantee = list(asdict(facts.guarantee).items())[: {1: 2, 2: 2, 3: 4}.get(format)]  # each format adds fields
    sentence = str if format >= 4 else filled  # the earlier formats have no placeholders
    record = {
        "format": format,
        "title": facts.title,
        "digest": facts.market.digest,
        "commitment": facts.commitment,
        "seed_source": facts.seed_source,
        "seed": facts.seed,
        "request": facts.request,
        "resolved": facts.resolved,
        "pipeline": facts.pipeline,
        "reason": sentence(facts.reason),
        "guarantee": dict(guarantee),
        "notices": list(map(sentence, facts.notices)),
        "expected_welfare": facts.expected_welfare,
        "bound": bound._asdict(),
        "branches": [branch._replace(label=sentence(branch.label))._asdict() for branch in facts.branches],
        "words": {key: word for key, word in asdict(facts.words).items() if word},
        "unlisted": {name: answers[name] for name in ("bins", "items", "limit_on")},
        "files": dict(checksums),
        "packages": packages | dict(facts.packages),
    }
    if format >= 4:
        record |= {"cut_short": list(facts.cut_short), "is_rounded": facts.is_rounded, "own_order": facts.own_order}
    return (json.dumps({**record, "checksum": record_checksum(record)}, indent=2) + "\n").encode()
