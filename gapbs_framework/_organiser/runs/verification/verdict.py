"""The `Verification` class."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts, assignment_table
from gapbs_framework._core.run import Run, facts_of
from gapbs_framework._core.text import counted, listed, spelled
from gapbs_framework._organiser.explaining.bounds import shown_bound
from gapbs_framework._organiser.explaining.wording import Wording
from gapbs_framework._organiser.pages.html import Pages
from gapbs_framework._organiser.pages.summary import aligned, points, seed_text
from gapbs_framework._organiser.runs.folder import write_new_file
from gapbs_framework._organiser.runs.verification.ledger import AS_PUBLISHED, PUBLISHED_SEED, Claim
from gapbs_framework.errors import InputError

_BINS_SHOWN, _ITEMS_SHOWN = 50, 20


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found. It is true only if the run is confirmed.

    Attributes:
        status: "confirmed", "refuted", or "inconclusive" if the run cannot be recomputed here, or comes out
            differently in a way that other package versions could explain.
        findings: What is wrong, naming each file.
        notices: Which package versions differ, and what else to know.
        run: The saved run, if it could be loaded.
        recomputed: Each file and claim that was recomputed, and holds.
        not_recomputed: Each file and claim on which the verdict says nothing.
        caveats: What not to rely on, although it is not refuted. It is empty only if you gave the commitment and the
            seed, and every file is what this release would write.
    """

    status: Literal["confirmed", "refuted", "inconclusive"]
    findings: tuple[str, ...]
    notices: tuple[str, ...]
    run: Run | None
    recomputed: tuple[str, ...] = ()
    not_recomputed: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    _true: Facts | None = None  # what the published tables, pipeline and seed give here
    _reproduced: bool = False
    _claims: tuple[Claim, ...] = ()  # those of `recomputed`
    _flags: tuple[str, ...] = ()  # for each caveat, the flag with which the checker can remove it, if any

    @property
    def reproduced(self) -> bool:
        """Whether the allocation itself came out again, as published, whatever the page and the tables show."""
        return self._reproduced

    def write_page(self, path: str | PathLike[str]) -> None:
        """Write this release's page of the recomputed allocation to a new file. It needs `reproduced`."""
        fresh = self._true
        if fresh is None or not self.reproduced:
            raise InputError("the allocation was not reproduced as published, so there is no checked page to write")
        write_new_file(Path(path), Pages(fresh).full(shown_bound(fresh)))

    def __bool__(self) -> bool:
        return self.status == "confirmed"

    def __repr__(self) -> str:
        lines = [("Finding", text) for text in self.findings]
        if self.run is not None:
            lines += _identity(facts_of(self.run), seed_checked=PUBLISHED_SEED in self._claims)
        blocks = [lines, points("Recomputed", _by_place(self._claims)), points("Unchecked", self.not_recomputed)]
        blocks.append([("Notice", text) for text in self.notices])
        if self._true is not None and (self.caveats or not self):
            blocks.append(_who_got_what(self._true, reproduced=self.reproduced))
        return "\n\n".join([self._headline(), *(aligned(block) for block in blocks if block)])

    def _headline(self) -> str:
        if self and not self.caveats:
            return "Confirmed: the market, the pipeline and the seed give this allocation."
        if self and self._flags and all(self._flags):
            return (
                "Confirmed in part: the result matches these tables and this seed. To check that nobody chose them "
                f"afterwards, give {listed(self._flags)}."
            )
        if self:
            *others, last = self.caveats
            unsafe = f"{', '.join(others)}, or {last}" if others else last
            return f"Confirmed in part: the allocation was recomputed, but do not rely on {unsafe}."
        verdict = "Refuted." if self.status == "refuted" else "Inconclusive: not all of the run was reproduced here."
        if self.reproduced:
            verdict += " The allocation itself holds, and --page FILE writes a true page."
        return verdict


def true_assignment(found: Verification) -> pd.DataFrame | None:
    """The assignment as it was recomputed."""
    true = found._true  # noqa: SLF001
    return None if true is None else assignment_table(true.tables, true.drawn)


def _identity(facts: Facts, *, seed_checked: bool) -> list[tuple[str, str]]:
    order = "set by the option order_seed" if facts.own_order else "that of the organiser's tables"
    order = "by the names that people typed" if facts.tables.from_answers.names and not facts.own_order else order
    lines = [("Digest", facts.market.digest), ("Pipeline", facts.pipeline)]
    lines += [("Order", "drawn from the seed" if facts.order else order), ("Seed", seed_text(facts))]
    if facts.kept is not None:
        lines += [("Kept", f"{counted(int(facts.kept.copies.sum()), 'pair')} from an earlier run")]
    if facts.commitment:
        source = facts.seed_source if seed_checked else f"not confirmed. The organiser says: {facts.seed_source}"
        lines += [("Seed from", source), ("Commitment", facts.commitment)]
    return lines


def _who_got_what(true: Facts, *, reproduced: bool) -> list[tuple[str, str]]:
    wording, pairs, copies = Wording(true.tables), true.tables.pairs, true.received
    got = np.flatnonzero(copies)
    bins = np.unique(pairs.bin[got]).tolist()
    lines = [("Assignment", f"as recomputed here, with the seed {spelled(true.seed)}:{'' if bins else ' nothing'}")]
    for bin in bins[:_BINS_SHOWN]:
        own = got[pairs.bin[got] == bin]
        items = [
            wording.item_names[pairs.item[pair]] + (f" ({copies[pair]:,.0f} copies)" if copies[pair] > 1 else "")
            for pair in own[:_ITEMS_SHOWN]
        ]
        lines.append(("", f"- {wording.bin_names[bin]}: {listed(items, len(own))}"))
    if len(bins) > _BINS_SHOWN or np.bincount(pairs.bin[got]).max(initial=0) > _ITEMS_SHOWN:
        lines.append(("", f"This list is cut short. {'--page FILE writes' if reproduced else '--json gives'} it all."))
    return lines


def _by_place(claims: Sequence[Claim]) -> list[str]:
    """A line for what was published, one for each file that holds claims, and one for the files checked whole."""
    places: dict[str, list[str]] = {AS_PUBLISHED: []}
    for what, place in claims:
        places.setdefault(place, []).append(what)
    return [f"{place}: {', '.join(whats)}" for place, whats in places.items() if whats]
