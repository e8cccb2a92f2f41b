"""market.json and outcome.json, from which a run is loaded. Format 2 only adds to format 1."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Ints
from gapbs_framework._facts.draw import Causes, DrawnOrder, Facts
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._storage.record import compact
from gapbs_framework._tables.labels import portable
from gapbs_framework._tables.tables import Tables

_LABELS = {"bin": "bins", "item": "items"}


def label_index(labels: list[Any]) -> pd.Index:
    """An index in which each label keeps its type. pandas would make 1.0 of the 1 in [1, 2.5]."""
    return pd.Index(labels, dtype=None if len(set(map(type, labels))) == 1 else object, tupleize_cols=False)


def market_file(market: Market) -> bytes:
    """The market's tables, by column."""
    tables = content_of(market).tables
    # With positions for labels, each label is converted once and not on each of its rows.
    labels = {"bin": _stored(tables.bins), "item": _stored(tables.items)}
    numbered = replace(tables, bins=pd.RangeIndex(len(tables.bins)), items=pd.RangeIndex(len(tables.items)))

    def cells(name: Any, column: "pd.Series[Any]") -> Any:
        if name in labels:
            return labels[name][column.to_numpy()].tolist()
        return (column.astype(object).where(column.notna(), None) if column.hasnans else column).tolist()

    frames = numbered.to_frames().items()
    return compact({table: {name: cells(name, column) for name, column in frame.items()} for table, frame in frames})


def _stored(labels: pd.Index) -> "np.ndarray[Any, Any]":
    """As in the digest, except that 1.0 stays a float: `order_seed` hashes a label's text."""
    spelt = zip(labels.tolist(), portable(labels), strict=True)
    return np.array(
        [float(own) if isinstance(own, float) and math.isfinite(own) else label for own, label in spelt], dtype=object
    )


def read_market(data: bytes, max_pairs: int) -> Tables:
    """The tables, checked as any others are."""
    stored = json.loads(data)
    frames = {
        table: pd.DataFrame(
            {name: label_index(cells) if name in (*_LABELS, "clash") else cells for name, cells in columns.items()}
        )
        for table, columns in stored.items()
    }
    market = Market.from_frames(
        frames.get("pairs"), frames["bins"], frames.get("reports"), items=frames["items"], max_pairs=max_pairs
    )
    bins, items = (label_index(stored[table][name]) for name, table in _LABELS.items())
    return replace(content_of(market).tables, bins=bins, items=items)


def outcome_file(facts: Facts) -> bytes:
    """The outcome, by row of the table of pairs."""
    causes, order = facts.causes, facts.order
    outcome = {
        "expected": facts.expected.tolist(),
        "drawn": np.sort(facts.drawn).tolist(),
        "reasons": causes.reasons,
        "causes": {"row": causes.row.tolist(), "reason": causes.reason.tolist(), "copies": causes.copies.tolist()},
        "order": None if order is None else {"bins": order.bins.tolist(), "items": order.items.tolist()},
        "copies_by_lot": facts.copies_by_lot,
    }
    return compact(outcome)


def read_outcome(data: bytes, market: Market, format: int) -> dict[str, Any]:
    """The fields of `Facts` that the file holds.

    Raises:
        ValueError: If they do not fit the market.
    """
    outcome, content = json.loads(data), content_of(market)
    rows, reasons = len(content.tables.rows), [(str(cause), str(clause)) for cause, clause in outcome["reasons"]]
    expected, drawn = np.array(outcome["expected"], dtype=np.float64), _positions(outcome["drawn"], rows)
    row, reason = _positions(outcome["causes"]["row"], rows), _positions(outcome["causes"]["reason"], len(reasons))
    copies = _positions(outcome["causes"]["copies"], len(market.items) + 1)
    accounted = np.bincount(drawn, minlength=rows) + np.bincount(row, copies, minlength=rows)
    if not (
        expected.shape == (rows,)
        and np.isfinite(expected).all()
        and np.array_equal(accounted, np.bincount(content.row_of_pair, minlength=rows))
        and reason.shape == row.shape
        and copies.all()
        and (np.diff(row) >= 0).all()
    ):
        raise ValueError("it does not match the market's pairs")
    fields = {"expected": expected, "drawn": drawn, "find_causes": partial(Causes, reasons, row, reason, copies)}
    if format == 1:
        return fields
    return fields | {"order": _order(outcome["order"], content.tables), "copies_by_lot": bool(outcome["copies_by_lot"])}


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
