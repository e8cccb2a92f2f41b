"""OR-Library files: bins, items, values, sizes and capacities; or a count of such problems, and then each."""

import re
from itertools import islice

import numpy as np

from gapbs_framework._arrays import Floats
from gapbs_framework._tables.frames import check_pair_count
from gapbs_framework._tables.matrices import matrix_tables
from gapbs_framework._tables.tables import Tables
from gapbs_framework._text import number, quoted
from gapbs_framework.errors import InputError


def split_problems(name: str, data: bytes, max_pairs: int) -> list[Floats]:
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


def problem_tables(name: str, numbers: Floats, max_pairs: int) -> Tables:
    """The catalogue of one problem."""
    bins, items = int(numbers[0]), int(numbers[1])
    check_pair_count(bins * items, max_pairs)
    values, sizes = numbers[2:-bins].reshape(2, bins, items)
    try:
        return matrix_tables(values, sizes, numbers[-bins:], None)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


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
