"""The column `clash`, as a rule like any other."""

from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Ints
from gapbs_framework._core.forms import Groups, Sums

CLASH = "clash"


def clash_numbers(labels: tuple[Any, ...] | None, quantity: Ints) -> Ints:
    """A number for each label that more than one item, or copy, carries; and -1 for the other items."""
    if labels is None:
        return np.full(len(quantity), -1)
    codes = pd.factorize(pd.Series(labels, dtype=object))[0].astype(np.int64)
    return np.where(np.bincount(codes + 1, quantity)[codes + 1] > 1, codes, -1)


def clash_forms(labels: tuple[Any, ...] | None, quantity: Ints, bins: int) -> tuple[Sums, ...]:
    """A bin gets at most one item of each label."""
    numbers = clash_numbers(labels, quantity)
    items = np.flatnonzero(numbers >= 0)
    if labels is None or not len(items):
        return ()
    names = [str(label) for label in pd.factorize(pd.Series(labels, dtype=object))[1]]
    return (Sums(Groups.each(bins), Groups(numbers[items], items, names), upper=1, name=CLASH, kind=CLASH),)
