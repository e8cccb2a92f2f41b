"""Searches tiny markets for a pipeline's worst ratio: the worst of a few at random, and then uphill."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE
from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._studies.assignments import ratio_of
from gapbs_framework._studies.hunting.chance import pick
from gapbs_framework._studies.hunting.mutations import mutated
from gapbs_framework._studies.hunting.quarry import Find, Outcome, Quarry
from gapbs_framework._studies.hunting.sketch import Sketch

_MOST_PAIRS = 12  # the optimum comes from listing all assignments
_STARTS, _PATIENCE = 30, 60
BROKEN = 1 + 10 * TOLERANCE  # times the declared ratio


@dataclass
class RatioSearch:
    """With `declared`, a score is the ratio over the declared one, and only a broken promise is a find."""

    quarry: Quarry
    rng: np.random.Generator
    declared: bool

    def finds(self, first: Sequence[Sketch]) -> Iterator[Find]:
        """Ever worse markets, until the quarry is spent."""
        worst = BROKEN if self.declared else 0.0
        for find in self._tried(first):
            if find.score > worst:
                worst = find.score
                yield find
                if self.declared or worst == np.inf:
                    return

    def holds(self, find: Find, sketch: Sketch) -> bool:
        """Whether a simpler sketch is about as bad."""
        return self._retried(find.pipeline, sketch).score >= (BROKEN if self.declared else find.score * 0.999)

    def _tried(self, first: Sequence[Sketch]) -> Iterator[Find]:
        fresh = self.quarry.fresh(self.rng, first, _MOST_PAIRS)
        while True:
            starts = []
            for sketch, pipeline, outcome in islice(fresh, _STARTS):
                starts.append(self._scored(pipeline, sketch, outcome))
                yield starts[-1]
            if not starts:
                return
            yield from self._climb(max(starts, key=lambda find: find.score))

    def _climb(self, find: Find) -> Iterator[Find]:
        idle = 0
        while (idle := idle + 1) < _PATIENCE and find.score > 0:
            sketch = find.sketch
            for _ in range(pick(self.rng, (1, 1, 2, 3))):
                bin, item = (pick(self.rng, range(count)) for count in sketch.listed.shape)
                sketch = mutated(self.rng, sketch, bin, item)
            other = self._retried(find.pipeline, sketch)
            if other.score >= find.score:
                idle, find = 0 if other.score > 1.001 * find.score else idle, other
                yield find

    def _retried(self, pipeline: Pipeline, sketch: Sketch) -> Find:
        small = len(sketch.market.pairs) <= _MOST_PAIRS
        return self._scored(pipeline, sketch, self.quarry.run(pipeline, sketch) if small else None)

    def _scored(self, pipeline: Pipeline, sketch: Sketch, outcome: Outcome | None) -> Find:
        unit = outcome and (outcome.guarantee.ratio if self.declared else 1)
        if outcome is None or not unit:
            return Find(sketch, pipeline, 0.0)
        return Find(sketch, pipeline, ratio_of(sketch.market, float((outcome.shares * sketch.worth).sum())) / unit)
