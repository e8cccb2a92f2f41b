"""The bundles that one bin may still get."""

from collections.abc import Sequence

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints

_MOST_CELLS = 4_000_000  # bundles times pairs, which bounds the memory


class Bundles:
    """A bundle is a count for each of the bin's pairs. They are given by rows, and listed one by one if they are few.

    Listing changes no result. It makes the LP much tighter, since a mix of whole bundles cannot hide that sizes do not
    add up.

    Attributes:
        least: The lowest count of each pair.
        most: The highest.
        weights: The bin's own rows, `lower <= weights @ bundle <= upper`. The first is its load.
        listed: A line for each bundle, in the order of the last tie-break. None while they are not listed.
    """

    def __init__(self, most: Ints, weights: Floats, lower: Floats, upper: Floats) -> None:
        self.least, self.most = np.zeros_like(most), most
        self.weights, self.lower, self.upper = weights, lower, upper
        self.listed: Ints | None = None
        self._held: list[tuple[Sequence[int], int]] = []

    def allow(self, bundles: Ints) -> Bools:
        """Which of these bundles keep the rows."""
        sums = bundles @ self.weights.T
        allowed = np.asarray(((self.lower <= sums) & (sums <= self.upper)).all(axis=1))
        for weights, total in self._held:
            allowed[allowed] = self.totals(weights, bundles[allowed]) == total
        return allowed

    def totals(self, weights: Sequence[int], bundles: Ints) -> Ints:
        """The exact sum of the weights in each bundle, however many digits it has."""
        small = max(map(abs, weights), default=0) * max(1, int(self.most.sum())) < 2**62
        return np.asarray(bundles @ np.array(weights, dtype=np.int64 if small else object))

    def hold_at(self, weights: Sequence[int], bundle: Ints) -> None:
        """Keep the bundles in which these weights have the same sum as in this one."""
        total, largest = int(self.totals(weights, bundle[None])[0]), max(map(abs, weights))
        self._held.append((weights, total))
        unit, noise = (1, 0.0) if largest < 2**30 else (largest, 1e-14 * int(bundle.sum()))
        self.add_row(np.array([weight / unit for weight in weights]), total / unit - noise, total / unit + noise)

    def may_have(self, pair: int, count: int) -> bool:
        """False if a glance at the rows shows that no bundle has the pair so often."""
        lowest = self.weights @ self.least + np.minimum(self.weights, 0) @ (self.most - self.least)
        added = np.maximum(self.weights[:, pair], 0) * (count - self.least[pair])
        return bool(count <= self.most[pair] and (lowest + added <= self.upper + 1e-12 * np.abs(self.upper)).all())

    def add_row(self, weights: Floats, lower: float, upper: float) -> None:
        """Add a row, before the bundles are listed."""
        self.weights = np.vstack([self.weights, weights])
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)

    def try_listing(self, most: int) -> None:
        """List the bundles, unless there are more than `most`. It extends them pair by pair, and drops the hopeless."""
        size, density = self.weights[0], self.weights / np.maximum(self.weights[0], 1e-100)
        free = np.flatnonzero(self.most > self.least)
        if self._held:  # the best pairs first, so that bundles which cannot reach the score fall out early
            free = free[np.argsort(-density[-len(self._held), free], kind="stable")]
        spans = (self.weights * (self.most - self.least))[:, free]
        falls, rises = (_from_here_on(np.add, part) for part in (np.minimum(spans, 0), np.maximum(spans, 0)))
        densest = _from_here_on(np.maximum, density[:, free])
        noise = 1e-12 * (np.abs(self.weights) @ self.most)
        room = min(self.upper[0], size @ self.most) + noise[0]
        most = min(most, _MOST_CELLS // (len(self.most) + len(self.lower)))
        limit = 4 * most if (self.lower > 0).any() else most  # with no lower limit, none falls out later
        found = self.least[None, :].astype(np.min_scalar_type(self.most.max(initial=0)))
        sums = found @ self.weights.T
        for done, pair in enumerate(free.tolist(), start=1):
            founds, sumses = [found], [sums]
            for _ in range(self.most[pair] - self.least[pair]):
                more = sumses[-1] + self.weights[:, pair]
                fit = more[:, 0] <= room
                sumses.append(more[fit])
                founds.append(founds[-1][fit])
                founds[-1][:, pair] += 1
                if not fit.any() or sum(map(len, founds)) > 2 * limit:
                    break
            found, sums = np.concatenate(founds), np.concatenate(sumses)
            if len(found) > 2 * limit:
                return
            rise = np.minimum(rises[done], (room - sums[:, :1]) * densest[done])
            hopeful = ((sums + falls[done] <= self.upper + noise) & (sums + rise >= self.lower - noise)).all(axis=1)
            found, sums = found[hopeful], sums[hopeful]
            if len(found) > limit:
                return
        listed = found.astype(np.int64)
        listed = listed[self.allow(listed)]
        if len(listed) <= most:
            self.listed = listed[np.lexsort(-listed.T[::-1])] if len(listed) > 1 else listed


def _from_here_on(combine: np.ufunc, numbers: Floats) -> Floats:
    """Line k combines the columns from k on, starting from 0."""
    return np.asarray(combine.accumulate(np.vstack([np.zeros(len(numbers)), numbers.T[::-1]]))[::-1])
