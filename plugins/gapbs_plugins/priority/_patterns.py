"""The ways in which sizes add up to a bin's load."""

from typing import NamedTuple

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._bundles import Bundles

_MOST_PATTERNS = 500


class Patterns(NamedTuple):
    """A bin whose bundles are not listed picks one pattern, such as "two items of size 3 and one of size 2".

    They change no result. They are far fewer than the bundles, and show the LP nearly as well that sizes do not add up.

    Attributes:
        kinds: A line for each kind of pair, with what each pair counts in it.
        counts: A line for each pattern. A bundle has the pattern if `kinds @ bundle` is that line.
        loads: The load of each pattern, in steps.
    """

    kinds: Floats
    counts: Ints
    loads: Ints

    def allow(self, bundles: Ints) -> Bools:
        """Which of these bundles have one of the patterns."""
        known = {line.tobytes() for line in self.counts}
        return np.array([line.tobytes() in known for line in (bundles @ self.kinds.T).astype(np.int64)], dtype=bool)


def no_patterns(bundles: Bundles) -> Patterns:
    """For a bin that has only its pairs."""
    return Patterns(np.zeros((0, len(bundles.most))), np.zeros((0, 0), dtype=np.int64), np.zeros(0, dtype=np.int64))


def patterns_of(bundles: Bundles, steps: Ints | None) -> Patterns:
    """Patterns by size. If those are too many, there is one for each load in `steps`, or else none."""
    sizes = np.array([bundles.weights[0], 0 * bundles.most if steps is None else steps])
    _, first, kind = np.unique(sizes, axis=1, return_index=True, return_inverse=True)
    kind = kind.ravel()
    kinds = kind == np.arange(len(first))[:, None]
    by_size = (bundles.weights == bundles.weights[:, first[kind]]).all(axis=1)
    weights = bundles.weights[by_size][:, first]
    own = Bundles(kinds @ bundles.most, weights, bundles.lower[by_size], bundles.upper[by_size])
    own.try_listing(_MOST_PATTERNS)
    if own.listed is not None:
        return Patterns(kinds.astype(np.float64), own.listed, own.listed @ sizes[1, first].astype(np.int64))
    if steps is None:
        return no_patterns(bundles)
    most_per_size = (steps / np.maximum(bundles.weights[0], 1e-100)).max(initial=1e-100)
    loads = np.arange(int(min(steps @ bundles.most, bundles.upper[0] * most_per_size + 1e-6)) + 1)
    return Patterns(steps[None].astype(np.float64), loads[:, None], loads)
