"""A scale at which every point has a lottery, proved from the public form of the rules. The manual has the proofs."""

from typing import NamedTuple

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Groups, Ints, Sums, Terms


class _Limits(NamedTuple):
    """What the proofs need to know about the rows of one rule."""

    depth: Ints  # by bin: the most rows in which one of its pairs stands
    counts: bool  # all pairs of a row count alike
    whole: bool  # and each bound is a whole number of pairs
    amount: str = ""  # the number of the pairs that every row adds up, if there is one


def proved_scale(market: Market) -> float:
    """1/2 with no rules or with limits that nest. Otherwise 1/K or 1/(4K), where K measures the limits on one pair.

    A limit adds 1 to K if it counts pairs up to a whole number, and else 2. The scale is 1/K if one order of the pairs
    sorts every row by falling coefficient.
    """
    # A bound of 0 only bars pairs, and those have no share.
    forms = [form for form in market.forms if ((form.upper > 0) & (form.upper < np.inf)).any()]
    if not forms or market.meets("nested-limits"):
        return 0.5
    counted, bins = market.meets("counted"), len(market.bins)
    limits = [_Limits(np.ones(bins, dtype=np.int64), counted, counted, "size")]  # the capacities
    limits += [_of_sums(f, bins, counted) if isinstance(f, Sums) else _of_terms(f, market) for f in forms]
    weight = np.full(bins, 2 if "seats" in market.features else 1)
    amounts, other_orders = set(), 0
    for limit in limits:
        weight += limit.depth if limit.whole else 2 * limit.depth
        if not limit.counts and limit.amount:
            amounts.add(limit.amount)
        elif not limit.counts:
            other_orders += int(limit.depth.max(initial=0))
    most = int(weight.max(initial=2))
    return 1 / most if len(amounts) + other_orders <= 1 else 1 / (4 * most)


def _of_sums(form: Sums, bins: int, counted: bool) -> _Limits:
    depth = np.bincount(form.bins.member, minlength=bins) * np.bincount(form.items.member).max(initial=0)
    plain = _is_plain(form.bins) and _is_plain(form.items)
    counts = plain and (not form.of or (form.of == "size" and counted))
    return _Limits(depth, counts, counts and bool((form.upper == np.floor(form.upper)).all()), form.of if plain else "")


def _is_plain(groups: Groups) -> bool:
    """Whether each member of a group counts once."""
    once = np.unique([groups.group, groups.member], axis=1).shape[1] == len(groups.member)
    return once and (groups.weight is None or bool((groups.weight == 1).all()))


def _of_terms(form: Terms, market: Market) -> _Limits:
    there = (form.bin >= 0) & (form.item >= 0)
    terms, term = np.unique(np.array([form.row, form.bin, form.item])[:, there], axis=1, return_inverse=True)
    row, coefficient = terms[0], np.bincount(term.ravel(), form.coefficient[there])
    (bin, _), rows = np.unique(terms[1:], axis=1, return_counts=True)
    depth, unit = np.zeros(len(market.bins), dtype=np.int64), np.ones(len(form.upper))
    np.maximum.at(depth, bin, rows)
    unit[row] = np.where(coefficient > 0, coefficient, 1)
    counts, most = bool((coefficient == unit[row]).all()), form.upper / unit
    return _Limits(depth, counts, counts and bool((most == np.floor(most)).all()))
