"""OR-Library files: bins, items, values, sizes and capacities; or a count of such problems, and then each."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.building import check_count, check_pair_count
from gapbs_framework._core.frames import build_tables, to_frames
from gapbs_framework._core.matrices import matrix_tables
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import number, quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.assembling import without_refusals
from gapbs_framework._organiser.reading.cells.delimited import Delimited
from gapbs_framework._organiser.reading.cells.source import Source
from gapbs_framework._organiser.reading.locating import reports_table
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.people import Known
from gapbs_framework.errors import InputError


def orlib_problems(text: Delimited, added: dict[str, Source], reading: Reading) -> list[Tables]:
    """The catalogue of each problem, or of the chosen one. `added` are the tables that options add."""
    name, options = text.name, reading.options
    wishes = options.cells or options.grades or options.choices or options.unlisted == "allowed"
    timed = options.rest or options.size_from_times
    if added.keys() - {"reports"} or options.catalogue is False or options.max_items is not None or wishes or timed:
        raise InputError(
            f"{name} is an OR-Library file: a catalogue with its own bins, items and sizes. Only reports can be added. "
            "If it is a table with no header, give --no-header"
        )
    check_count("seats", options.seats)
    problems = _split_problems(name, text.data, options.max_pairs)
    if options.problem is not None:
        if options.problem not in range(1, len(problems) + 1):
            raise InputError(f"{name} has no problem {options.problem!r}: they are numbered from 1 to {len(problems)}")
        problems = [problems[options.problem - 1]]
    markets = [_problem_tables(name, numbers, options) for numbers in problems]
    reading.record("pairs", Account(text, "an OR-Library file", None, len(markets[0].pairs)))
    if "reports" in added:
        markets = [_with_reports(name, tables, added["reports"], reading) for tables in markets]
    if options.columns and "reports" not in added:
        reading.faults.note(f"{name} has no columns for --column to apply to.")
    reading.faults.note(
        "The numbers of an OR-Library file are maximised as values. Types a to e were published as costs to "
        "minimise, so their published optima do not apply."
    )
    return markets


def _with_reports(name: str, tables: Tables, source: Source, reading: Reading) -> Tables:
    known = Known(frozenset(map(str, tables.bins)), frozenset(map(str, tables.items)), list(map(str, tables.items)))
    frames = to_frames(tables)
    pairs = Sheet(name, frames["pairs"].astype({"bin": str, "item": str}), reading.faults)
    bins = Sheet(name, frames["bins"].astype({"bin": str}), reading.faults)
    reports = without_refusals(pairs, reports_table(source, known, reading), bins, None, reading)[1]
    built = build_tables(pairs, bins, reports, None, catalogue=True, max_pairs=reading.options.max_pairs)
    return replace(tables, reported=built.reported)


def _split_problems(name: str, data: bytes, max_pairs: int) -> list[Floats]:
    """The numbers of each problem. Headers are checked against the count of numbers before any matrix is made."""
    head = [float(token) for token in data[:200].split()[:3] if token.isdigit()]
    alone_on_its_line = len(data[:200].lstrip().partition(b"\n")[0].split()) == 1
    if len(head) >= 2 and not alone_on_its_line and 4 * head[0] * head[1] <= len(data):
        check_pair_count(head[0] * head[1], max_pairs)
    numbers = _numbers(name, data)
    errors = []
    # Line breaks mean nothing, so both layouts are tried. They only say whose complaint is the likelier.
    for counted in (alone_on_its_line, not alone_on_its_line):
        try:
            return _split(name, numbers, counted)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _problem_tables(name: str, numbers: Floats, options: Options) -> Tables:
    """The catalogue of one problem."""
    bins, items = int(numbers[0]), int(numbers[1])
    check_pair_count(bins * items, options.max_pairs)
    values, sizes = numbers[2:-bins].reshape(2, bins, items)
    try:
        tables = matrix_tables(values, sizes, numbers[-bins:], None)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    seats = None if options.seats in (None, 1) else np.full(items, options.seats)
    return replace(tables, seats=seats, max_size=np.full(bins, float(options.max_size or np.inf)))


def _numbers(name: str, data: bytes) -> Floats:
    tokens = data.split()
    numbers = np.empty(len(tokens))
    for k, token in enumerate(tokens):
        try:
            numbers[k] = float(token.replace(b"_", b"?"))
        except ValueError:
            place = next(islice(re.finditer(rb"\S+", data), k, None)).start()
            line = data.count(b"\n", 0, place) + 1
            raise InputError(f"{name}, line {line}: {quoted(token.decode())} is not a number") from None
    return numbers


def _split(name: str, numbers: Floats, counted: bool) -> list[Floats]:
    count, at = (_count(name, numbers, 0, "problems"), 1) if counted else (1, 0)
    problems = []
    for problem in range(1, count + 1):
        where = f"{name}, problem {problem} of {count:,}" if counted else name
        bins, items = _count(where, numbers, at, "bins"), _count(where, numbers, at + 1, "items")
        length = 2 + 2 * bins * items + bins
        if at + length > len(numbers):
            raise InputError(
                f"{where} is cut off: its header promises {number(bins)} bins and {number(items)} items, which take "
                f"{number(length)} numbers, but it holds {len(numbers) - at:,}"
            )
        problems.append(numbers[at : at + length])
        at += length
    if at < len(numbers):
        raise InputError(f"{name} holds {len(numbers):,} numbers, but its headers account for only {at:,}")
    return problems


def _count(where: str, numbers: Floats, at: int, what: str) -> int:
    if at >= len(numbers):
        raise InputError(f"{where} is cut off before the number of {what}")
    if not (1 <= numbers[at] < 1e100 and numbers[at].is_integer()):
        raise InputError(f"{where}: the number of {what} must be a whole number of at least 1, not {numbers[at]:g}")
    return int(numbers[at])
