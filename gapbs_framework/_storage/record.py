"""run.json: the small file that describes a run, and holds the checksums of the others."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from gapbs_framework._bounds import Bound
from gapbs_framework._facts.draw import Facts

FORMAT = 2
RECORD, MARKET, OUTCOME, REPORT, WORKBOOK = "run.json", "market.json", "outcome.json", "report.html", "tables.xlsx"
CSV_FILES = ("assignment.csv", "marginals.csv", "summary.csv", "shortfall.csv", "evenness.csv")
ALL_FILES = (RECORD, MARKET, OUTCOME, REPORT, WORKBOOK, *CSV_FILES)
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
    """A run that was loaded from format 1 stays in it, since its `default` is that of release 0.1."""
    return FORMAT if facts.resolved else 1


def record_file(facts: Facts, bound: Bound, files: Mapping[str, bytes]) -> bytes:
    """The record. Every later release must open each format that was ever written."""
    packages = {name: installed_version(name) for name in (FRAMEWORK, *sorted((*NUMERIC_PACKAGES, "pandas")))}
    record = {
        "format": format_of(facts),
        "title": facts.title,
        "digest": facts.market.digest,
        "commitment": facts.commitment,
        "seed_source": facts.seed_source,
        "seed": facts.seed,
        "request": facts.request,
        "resolved": facts.resolved,
        "pipeline": facts.pipeline,
        "reason": facts.reason,
        "guarantee": {"truthful": facts.guarantee.truthful, "ratio": facts.guarantee.ratio},
        "notices": list(facts.notices),
        "expected_welfare": facts.expected_welfare,
        "bound": bound._asdict(),
        "branches": [branch._asdict() for branch in facts.branches],
        "words": asdict(facts.words),
        "unlisted": facts.tables.unlisted._asdict(),
        "files": {name: sha256(data) for name, data in files.items()},
        "packages": packages | dict(facts.packages),
    }
    return (json.dumps({**record, "checksum": record_checksum(record)}, indent=2) + "\n").encode()
