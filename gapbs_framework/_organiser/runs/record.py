"""The files of a saved run: run.json, market.json and outcome.json. Each format only adds to the one before."""

import hashlib
import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Floats, Ints
from gapbs_framework._core.digest import restored, stored
from gapbs_framework._core.facts import Causes, DrawnOrder, Earlier, Facts, Kept
from gapbs_framework._core.forms import check_positions
from gapbs_framework._core.frames import to_frames
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.tables import Tables, Times
from gapbs_framework._core.words import filled
from gapbs_framework._organiser.explaining.bounds import Bound
from gapbs_framework._organiser.pages.spreadsheet import TABLE_NAMES
from gapbs_framework.errors import InputWarning

FORMAT = 4
RECORD, MARKET, OUTCOME, REPORT, WORKBOOK = "run.json", "market.json", "outcome.json", "report.html", "tables.xlsx"
ALL_FILES = (RECORD, MARKET, OUTCOME, REPORT, WORKBOOK, *(f"{name}.csv" for name in TABLE_NAMES))
_SLICE = 50_000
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
    return b"".join(_json_pieces(content))


def _json_pieces(content: object) -> Iterator[bytes]:
    """An array goes in slices, since a list of all its numbers would take many times its memory."""
    if isinstance(content, dict) and content:
        for at, key in enumerate(sorted(content)):
            yield (b"," if at else b"{") + json.dumps(key).encode() + b":"
            yield from _json_pieces(content[key])
        yield b"}"
    elif isinstance(content, np.ndarray):
        yield b"["
        for start in range(0, len(content), _SLICE):
            yield (b"," if start else b"") + compact(content[start : start + _SLICE].tolist())[1:-1]
        yield b"]"
    else:
        yield json.dumps(content, separators=(",", ":"), sort_keys=True).encode()


def record_checksum(record: Mapping[str, Any]) -> str:
    """It finds accidents. Anyone can mend it, so it proves nothing."""
    # Versions describe the machine and not the run, and `verify` reports on them apart.
    return sha256(compact({key: value for key, value in record.items() if key not in ("packages", "checksum")}))


def format_of(facts: Facts) -> int:
    """A loaded run stays in its format, since its `default` and its sentences are those of its release."""
    return facts.format or FORMAT


def newer_features(facts: Facts, bound: Bound) -> list[str]:
    """What a run has although its format came before that."""
    tables = facts.tables
    features = {
        2: {
            "seats": tables.seats is not None,
            "clashes": tables.clash is not None,
            "max_items": tables.counted,
            "reports with no table of pairs": tables.all_pairs,
        },
        3: {
            "rules": bool(tables.rules),
            "wishes": tables.wishes is not None or facts.guarantee.wishes,
            "fixed pairs": tables.fixed is not None,
            "public columns": bool(tables.public_columns),
            "times": tables.times is not None,
            "an earlier run": facts.kept is not None,
            "notices about reading": bool(tables.details.notices),
            "contacts": tables.details.contacts is not None,
            "the bound 'optimum'": bound.kind == "optimum",
        },
        4: {
            "public columns of pairs": "pairs" in tables.public_columns,
            "shown columns": bool(tables.details.shown),
            "a turn that was cut short": facts.guarantee.max_gain > 0,
        },
    }
    return [name for since, held in features.items() if since > format_of(facts) for name in held if held[name]]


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


_LABELS = {"bin": "bins", "item": "items"}
_FROM_ANSWERS = {"own_limits": "limits", "own_names": "names", "own_headers": "headers", "own_rules": "rules"}


def label_index(labels: list[Any]) -> pd.Index:
    """An index in which each label keeps its type. pandas would make 1.0 of the 1 in [1, 2.5]."""
    return pd.Index(labels, dtype=None if len(set(map(type, labels))) == 1 else object, tupleize_cols=False)


def data_files(facts: Facts) -> dict[str, bytes]:
    """The market and the outcome, by the names of their files."""
    return {MARKET: _market_file(facts.tables), OUTCOME: _outcome_file(facts)}


def _market_file(tables: Tables) -> bytes:
    """The market's tables, by column."""
    # With positions for labels, each label is converted once and not for each of its pairs.
    labels = {"bin": _stored(tables.bins), "item": _stored(tables.items)}
    numbered = replace(tables, bins=pd.RangeIndex(len(tables.bins)), items=pd.RangeIndex(len(tables.items)))

    def cells(name: Any, column: "pd.Series[Any]") -> Any:
        if name in labels:
            return labels[name][column.to_numpy()]
        return (column.astype(object).where(column.notna(), None) if column.hasnans else column).to_numpy()

    content = {
        name: {header: cells(header, column) for header, column in given.items()}
        if isinstance(given, pd.DataFrame)
        else given
        for name, given in to_frames(numbered).items()
    }
    times = tables.times and [_or_null(tables.times.start), _or_null(tables.times.end), tables.times.kind]
    further = {"rules": [stored(form) for form in tables.rules], "times": times}
    further |= {name: getattr(tables.details, name) for name in ("notices", "contacts", "shown")}
    further |= {key: getattr(tables.from_answers, name) for key, name in _FROM_ANSWERS.items()}
    return compact(content | {name: given for name, given in further.items() if given})


def _or_null(numbers: Floats) -> list[float | None]:
    return [None if math.isnan(number) else number for number in numbers.tolist()]


def _stored(labels: pd.Index) -> "np.ndarray[Any, Any]":
    """As in the digest, except that 1.0 stays a float: `order_seed` hashes a label's text."""
    spelt = zip(labels.tolist(), portable(labels), strict=True)
    return np.array(
        [float(own) if isinstance(own, float) and math.isfinite(own) else label for own, label in spelt], dtype=object
    )


def read_market(data: bytes, max_pairs: int) -> Tables:
    """The tables, checked as any others are."""
    content = json.loads(data)
    as_labels = {*_LABELS, "clash", *(name.partition(".")[2] for name in content.get("public_columns", ()))}
    frames: dict[str, Any] = {
        table: pd.DataFrame(
            {name: label_index(cells) if name in as_labels else cells for name, cells in columns.items()}
        )
        for table, columns in content.items()
        if table in ("pairs", "bins", "reports", "items", "wishes", "fixed")
    }
    frames |= {name: content[name] for name in ("unlisted", "catalogue", "public_columns") if name in content}
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # those of the first reading are saved
        tables = tables_of(Market.from_frames(**frames, max_pairs=max_pairs))
    bins, items = (label_index(content[table][name]) for name, table in _LABELS.items())
    rules = tuple(map(restored, content.get("rules", ())))
    for form in rules:
        check_positions(form, len(bins), len(items))
    contacts = tuple(map(str, content["contacts"])) if "contacts" in content else None
    if contacts is not None and len(contacts) != len(bins):
        raise ValueError("it needs one contact for each bin")
    shown = {
        table: {str(name): tuple(map(str, cells)) for name, cells in columns.items()}
        for table, columns in content.get("shown", {}).items()
    }
    lengths = {"bins": len(bins), "items": len(items)}
    if any(len(cells) != lengths[table] for table, columns in shown.items() for cells in columns.values()):
        raise ValueError("a shown column needs one cell for each row")
    answered: dict[str, Any] = {name: bool(content.get(key)) for key, name in _FROM_ANSWERS.items()}
    return replace(
        tables,
        bins=bins,
        items=items,
        rules=rules,
        times=_times(content["times"], len(items)) if "times" in content else None,
        from_answers=tables.from_answers._replace(**answered),
    ).with_details(notices=tuple(map(str, content.get("notices", ()))), contacts=contacts, shown=shown)


def _times(saved: Any, items: int) -> Times:
    start, end = np.array(saved[:2], dtype=np.float64).reshape(2, items)
    sound = np.isnan(start) & np.isnan(end) | (start < end) & (start > -6e10) & (end < 2.5e11)  # the years 100 to 9,000
    if saved[2] not in ("date", "weekday", "clock") or not sound.all():
        raise ValueError("its times are not times")
    return Times(start, end, saved[2])


def _outcome_file(facts: Facts) -> bytes:
    """The outcome, by position in the table of pairs. The file calls such a position a row."""
    causes, order, sentence = facts.causes, facts.order, str if format_of(facts) >= 4 else filled
    reasons = [(cause, sentence(text), code) for cause, text, code in causes.reasons]
    outcome: dict[str, Any] = {
        "expected": facts.expected,
        "drawn": np.sort(facts.drawn).tolist(),
        "reasons": [reason if any(reason[2:]) else reason[:2] for reason in reasons],
        "causes": {"row": causes.pair, "reason": causes.reason, "copies": causes.copies},
        "order": None if order is None else {"bins": order.bins.tolist(), "items": order.items.tolist()},
        "copies_by_lot": facts.copies_by_lot,
    }
    if (kept := facts.kept) is not None:
        earlier = dict(list(kept.earlier._asdict().items())[: None if format_of(facts) >= 4 else 3])
        pairs = np.repeat(np.arange(len(kept.copies)), kept.copies)
        outcome["kept"] = earlier | {"causes": kept.causes, "rows": pairs}
    return compact(outcome)


def read_outcome(data: bytes, market: Market, format: int, sentence: Callable[[Any], str]) -> dict[str, Any]:
    """The fields of `Facts` that the file holds.

    Raises:
        ValueError: If they do not fit the market.
    """
    outcome, tables = json.loads(data), tables_of(market)
    pairs = len(tables.pairs)
    reasons = [(str(cause), sentence(text), "".join(map(str, code))) for cause, text, *code in outcome["reasons"]]
    expected, drawn = np.array(outcome["expected"], dtype=np.float64), _positions(outcome["drawn"], pairs)
    pair, reason = _positions(outcome["causes"]["row"], pairs), _positions(outcome["causes"]["reason"], len(reasons))
    copies = _positions(outcome["causes"]["copies"], len(market.items) + 1)
    accounted = np.bincount(drawn, minlength=pairs) + np.bincount(pair, copies, minlength=pairs)
    if not (
        expected.shape == (pairs,)
        and np.isfinite(expected).all()
        and np.array_equal(accounted, np.bincount(tables.source_pair, minlength=pairs) + tables.fixed_copies)
        and reason.shape == pair.shape
        and copies.all()
        and (np.diff(pair) >= 0).all()
    ):
        raise ValueError("it does not match the market's pairs")
    fields = {"expected": expected, "drawn": drawn, "find_causes": partial(Causes, reasons, pair, reason, copies)}
    if format == 1:
        return fields
    if "kept" in outcome:
        fields["kept"] = _kept(outcome["kept"], tables.fixed_copies)
    return fields | {"order": _order(outcome["order"], tables), "copies_by_lot": bool(outcome["copies_by_lot"])}


def _kept(saved: Mapping[str, Any], fixed: Ints) -> Kept:
    pairs = tuple((bin, item) for bin, item in saved["pairs"])
    copies = np.bincount(_positions(saved["rows"], len(fixed)), minlength=len(fixed))
    moved, moved_at = tuple(map(str, saved.get("moved", ()))), int(saved.get("moved_at", 0))
    earlier = Earlier(pairs, str(saved["series"]), int(saved["round"]), moved, moved_at)
    labels = all(type(label) in (int, float, str) for pair in pairs for label in pair)
    dates = 0 < earlier.round < 10**6 and 0 <= moved_at < 2e11  # calendars make dates of both
    if not (labels and dates) or len(saved["causes"]) != len(pairs) or (copies > fixed).any():
        raise ValueError("its earlier run does not match the market")
    return Kept(earlier, tuple(map(str, saved["causes"])), copies)


def _positions(stored: Any, count: int) -> Ints:
    positions = np.array(stored)
    if positions.ndim != 1 or (
        len(positions) and not (positions.dtype.kind == "i" and positions.min() >= 0 and positions.max() < count)
    ):
        raise ValueError("it does not match the market's pairs")
    return positions.astype(np.int64)


def _order(stored: Mapping[str, Any] | None, tables: Tables) -> DrawnOrder | None:
    if stored is None:
        return None
    for name, labels in (("bins", tables.bins), ("items", tables.items)):
        if sorted(stored[name]) != list(range(len(labels))):
            raise ValueError(f"its order does not hold each of the {name} once")
    return DrawnOrder(np.array(stored["bins"], dtype=np.int64), np.array(stored["items"], dtype=np.int64))
