"""What a pipeline returns."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gapbs_framework._core import above
from gapbs_framework._core.facts import (
    Facts,
    assignment_table,
    by_bin_table,
    marginals_table,
    order_positions,
)
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.limits import MAX_FILE_SIZE, MAX_PAIRS
from gapbs_framework._core.market import Market
from gapbs_framework._core.plan import Plan
from gapbs_framework._core.progress import Working
from gapbs_framework._core.words import filled


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """An allocation with its draw, fresh or loaded from a folder. Each table is a copy that you may change."""

    _facts: Facts

    @staticmethod
    def load(folder: str | PathLike[str], *, max_pairs: int = MAX_PAIRS, max_file_size: int = MAX_FILE_SIZE) -> "Run":
        """Load a saved run. It needs no plugin, and recomputes nothing: that is what `verify` does."""
        return Run(above.loading.load_facts(Path(folder), max_pairs, max_file_size))

    def save(
        self, folder: str | PathLike[str], *, workbook: bool = False, force: bool = False, title: str | None = None
    ) -> None:
        """Write the tables, the HTML report and the record, all or nothing.

        Args:
            folder: A new or empty folder.
            workbook: Write the tables as one Excel workbook, not as CSV files.
            force: Replace a run that is there. A folder with other files is never replaced.
            title: What the page is headed with.
        """
        with Working("saving"):
            above.saving.save_run(
                above.wording.presented(self._facts, title, None), Path(folder), workbook=workbook, force=force
            )

    def publish(
        self,
        folder: str | PathLike[str],
        *,
        only: str | Iterable[str] = ("public", "private", "full"),
        title: str | None = None,
        words: str | Sequence[str] | None = None,
        changed_only: bool = False,
    ) -> None:
        """Write pages for those who took part, all or nothing.

        - "public" is `public.html`, the assignment alone. Whoever got an item is seen to have asked for it.
        - "private" is the folder `private`, with a sheet for each bin and an `index.csv` that says whose. A sheet
          shows its bin's report and names no other bin, though its reasons tell that someone else asked for an item.
          Where items have dates, a calendar file stands beside each sheet.
        - "full" is `full.html`, the page of a saved run. It shows every report.

        Args:
            folder: A new or empty folder.
            only: Which of the three to write.
            title: What the pages are headed with. By default, the title that the run was saved with.
            words: What to call bins and items, as in "volunteer,shift". By default, the market's own words.
            changed_only: After `keep`, write sheets only for the bins that gained or lost an item, or whose item moved.
        """
        kinds = [only] if isinstance(only, str) else only
        with Working("publishing"):
            above.publishing.publish(
                above.wording.presented(self._facts, title, words), Path(folder), kinds, changed_only=changed_only
            )

    @property
    def market(self) -> Market:
        """The market."""
        return self._facts.market

    @property
    def seed(self) -> int | str:
        """The seed of the draw."""
        return self._facts.seed

    @property
    def has_lottery(self) -> bool:
        """Whether the assignment was drawn by lot. If not, it follows from the market and the order alone."""
        return self._facts.has_lottery

    @property
    def order(self) -> Literal["table", "drawn"]:
        """Whether bins and items kept their tables' order, or the seed drew one. All chances are given that order."""
        return "table" if self._facts.order is None else "drawn"

    @property
    def bin_order(self) -> pd.Index:
        """The bins as the mechanism saw them, from first to last. Its own `order_seed` would shuffle them again."""
        return self.market.bins[order_positions(self._facts)[0]]

    @property
    def item_order(self) -> pd.Index:
        """The same for items, each of which stands once."""
        return self._facts.tables.items[order_positions(self._facts)[1]].rename("item")

    @property
    def commitment(self) -> str:
        """The code that was published before the seed was known. Empty if there was none."""
        return self._facts.commitment

    @property
    def pipeline(self) -> str:
        """What ran, as text, with the default resolved."""
        return self._facts.pipeline

    @property
    def reason(self) -> str:
        """Why the default chose that, and what would do better. Empty if the mechanism was named."""
        return filled(self._facts.reason)

    @property
    def guarantee(self) -> Guarantee:
        """What is promised."""
        return self._facts.guarantee

    @property
    def notices(self) -> tuple[str, ...]:
        """What else the operator should know, such as how many pairs were set aside."""
        return tuple(above.summary.notices(self._facts))

    @property
    def cut_short(self) -> tuple[str, ...]:
        """Sentences on any search that was stopped early, and how to give it more effort. As a rule it is empty."""
        return tuple(filled(sentence, self._facts.words) for sentence in self._facts.cut_short)

    @property
    def assignment(self) -> pd.DataFrame:
        """The draw: `bin`, `item`, `value`, `size`, with a row for each copy. With wishes, also `rank` or `score`."""
        return assignment_table(self._facts.tables, self._facts.drawn)

    @property
    def marginals(self) -> pd.DataFrame:
        """`bin`, `item`, `expected`: the exact chance of each reported, usable pair; in copies, if it has several.

        Under a drawn order, these are the chances given that order.
        """
        return marginals_table(self._facts)

    @property
    def expected_values(self) -> "pd.Series[float]":
        """Each bin's exact expected value."""
        return pd.Series(self._facts.expected_values, index=self.market.bins, name="expected_value", copy=True)

    @property
    def expected_welfare(self) -> float:
        """The sum of the expected values."""
        return self._facts.expected_welfare

    @property
    def welfare(self) -> float:
        """The value of the draw."""
        return self._facts.welfare

    @property
    def by_bin(self) -> pd.DataFrame:
        """`bin`, `capacity`, and the number of `items`, the `load` and the `value`, each drawn and `expected_`."""
        return by_bin_table(self._facts)

    @property
    def unassigned(self) -> pd.DataFrame:
        """`item`, `copies`: what the draw left over."""
        return above.tables.unassigned(self._facts)

    @property
    def shortfall(self) -> pd.DataFrame:
        """Each `item` with empty seats or spare copies: its `supply`, how much is `filled`, and how much is `short`.

        `reports` counts the bins that asked for it and can use it, and `set_aside` those that cannot. Of the bins that
        still want it, `full` have no room, `clash` hold an item that clashes or overlaps, `rule` are stopped by another
        rule, and `free` have no obstacle. Of the free, `unlucky` had a chance, and `kept_back` have only room that
        rounding needs. `text` says all that. `cause` is the first that applies of "too-few-reports", "lost-in-draw",
        "left-by-mechanism" (a bin is free), "room-kept-back", and the commonest of "bins-full", "clashes" and "rules".
        """
        return above.tables.shortfall(self._facts)

    @property
    def evenness(self) -> pd.DataFrame:
        """How even the bins' outcomes are, by each `measure`: "items", "value" and "share_of_capacity".

        The columns are how many bins got `nothing`, the `least`, the `median`, the `most`, and the `gini` coefficient,
        which is 0 if all got the same and near 1 if one got everything.
        """
        return above.tables.evenness(self._facts)

    @property
    def envy(self) -> "pd.Series[float]":
        """By bin: how much more it would get from the chances of the bin that it envies most, or 0.

        It counts by its own values, and takes the best of those chances that fits its own capacity. Rules are left
        aside. Under a drawn order, the chances are those given that order.
        """
        return pd.Series(above.envy.envy(self._facts.tables, self._facts.expected), index=self.market.bins, name="envy")

    @property
    def choices(self) -> pd.DataFrame:
        """For each `choice`: the `bins` whose best item it is, and the `seats` given at it. Empty without wishes.

        A choice is a rank. For scores, 1 is the bin's own highest score, 2 its next, and so on. After the numbers come
        "unlisted", "fixed" (given beforehand, and not listed), "unwanted" (a negative score) and "nothing".
        """
        return above.tables.choices(self._facts)

    @property
    def changes(self) -> pd.DataFrame:
        """After `keep`: each `bin` and `item` whose `change` is "gained" or "lost". Otherwise empty.

        The `cause` of a loss is "bin-gone", "item-gone", "not-reported", "not-usable", "no-seat", "no-room" or "rule".
        That of a gain is "was-free" or "fixed".
        """
        return above.changes.changes(self._facts)

    @property
    def branches(self) -> pd.DataFrame:
        """The mechanism's own lottery: `label`, `chance`, `expected_welfare` within the branch, and `drawn`."""
        return pd.DataFrame(branch._replace(label=filled(branch.label)) for branch in self._facts.branches)

    def lp_bound(self) -> float:
        """The LP's optimum, which no assignment can exceed. The first call solves it."""
        return self._facts.lp_bound

    def share_of_bound(self) -> float:
        """Expected welfare over `lp_bound()`, or 1 if both are 0."""
        return self.expected_welfare / self.lp_bound() if self.lp_bound() else 1.0

    def explain(self, bin: Hashable | None = None, item: Hashable | None = None) -> pd.DataFrame:
        """Why a bin did or did not get an item. Name only one of the two to explain each of its pairs.

        Returns:
            `bin`, `item`, `received` and `expected` (both in copies), `cause` (a short name) and `text` (a sentence).
        """
        return above.explanation.explain(self._facts, bin, item)

    def to_dict(self) -> dict[str, Any]:
        """The run in plain values, as `gapbs allocate --json` prints it."""
        return above.summary.plain_values(self._facts)

    def __repr__(self) -> str:
        return above.summary.summary(self._facts)

    def _repr_html_(self) -> str:
        return above.summary.summary_html(self._facts)


def facts_of(run: Run) -> Facts:
    """What the core may know of a run."""
    return run._facts


@dataclass(frozen=True, eq=False, repr=False)
class Result(Run):
    """What `Pipeline.run` returns: a `Run` that still holds its lottery."""

    _plan: Plan
    _plan_for_seed: Callable[[int | str], Plan]

    def sample(self, seed: int | str) -> pd.DataFrame:
        """The assignment that a run with this seed gives. A drawn order is drawn again, which reruns the mechanism."""
        plan = self._plan if self._facts.order is None else self._plan_for_seed(seed)
        return assignment_table(self._facts.tables, plan.given_pairs(plan.draw(seed)[1]))

    def outcomes(self) -> Iterator[tuple[float, pd.DataFrame]]:
        """The explicit lottery, built lazily: (probability, assignment) pairs, branch by branch.

        Like the marginals, it is the lottery given this run's order.
        """
        for arm in self._plan.arms:
            for probability, chosen in arm.outcomes():
                yield arm.chance * probability, assignment_table(self._facts.tables, self._plan.given_pairs(chosen))


def with_facts(result: Result, **fields: Any) -> Result:
    """The result with these fields of its facts replaced."""
    return replace(result, _facts=replace(facts_of(result), **fields))


def plan_behind(result: Result) -> Plan:
    """Its branches with their plugins."""
    return result._plan
