"""The `Verification` class."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

from gapbs_framework._facts.draw import Facts
from gapbs_framework._run import Run, facts_of
from gapbs_framework._storage.folder import write_new_file
from gapbs_framework._storage.record import ALL_FILES
from gapbs_framework._text import listed, spelled
from gapbs_framework._views.report import report_bytes
from gapbs_framework._views.sentences import has_own_order
from gapbs_framework._views.summary import aligned
from gapbs_framework.errors import InputError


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
    """

    status: Literal["confirmed", "refuted", "inconclusive"]
    findings: tuple[str, ...]
    notices: tuple[str, ...]
    run: Run | None
    recomputed: tuple[str, ...] = ()
    not_recomputed: tuple[str, ...] = ()
    _reworded: tuple[str, ...] = ()
    _fresh: Facts | None = None

    @property
    def reproduced(self) -> bool:
        """Whether the allocation itself came out again, as published, whatever the page and the tables show."""
        return self._fresh is not None

    def write_page(self, path: str | PathLike[str]) -> None:
        """Write this release's page of the recomputed allocation to a new file. It needs `reproduced`."""
        fresh = self._fresh
        if fresh is None:
            raise InputError("the allocation was not reproduced as published, so there are no verified facts to show")
        write_new_file(Path(path), report_bytes(fresh, fresh.shown_bound))

    def __bool__(self) -> bool:
        return self.status == "confirmed"

    def __repr__(self) -> str:
        lines = [("Finding", text) for text in self.findings]
        if self.run is not None:
            facts = facts_of(self.run)
            lines += [("Digest", facts.market.digest), ("Pipeline", facts.pipeline), *_chance(facts)]
            lines += [("Seed from", facts.seed_source), ("Commitment", facts.commitment)] * bool(facts.commitment)
        blocks = lines, _points("Recomputed", _by_file(self.recomputed)), _points("Unchecked", self.not_recomputed)
        notices = [("Notice", text) for text in self.notices]
        return "\n\n".join([self._headline(), *(aligned(block) for block in (*blocks, notices) if block)])

    def _headline(self) -> str:
        if self._reworded and self:
            return (
                f"Confirmed in part: the allocation holds, but do not rely on {listed(self._reworded)}.\n"
                "The record names an earlier release, whose wording this one cannot tell from a forgery. "
                "--page FILE writes the page afresh."
            )
        if self:
            return "Confirmed: the market, the pipeline and the seed give this allocation."
        verdict = "Refuted." if self.status == "refuted" else "Inconclusive: not all of the run was reproduced here."
        return verdict + " The allocation itself holds, and --page FILE writes its page afresh." * self.reproduced


def _chance(facts: Facts) -> list[tuple[str, str]]:
    """A run can be true to its seed and yet owe nothing to it."""
    order = "set by the option order_seed" if has_own_order(facts.pipeline) else "that of the operator's tables"
    unused = "" if facts.has_lottery or facts.order else " (it played no part)"
    return [("Order", "drawn from the seed" if facts.order else order), ("Seed", spelled(facts.seed) + unused)]


def _points(heading: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    return [("" if k else heading, f"- {text}") for k, text in enumerate(texts)]


def _by_file(claims: Sequence[str]) -> list[str]:
    """A line for what was published, one for each file that holds claims, and one for the files checked whole."""
    groups: dict[str, list[str]] = {"as published": []}
    for claim in claims:
        what, _, file = claim.rpartition(" in ")
        if claim.startswith("the published "):
            what, file = claim.removeprefix("the published "), "as published"
        elif not what or file not in ALL_FILES:
            what, file = claim, "tables and page"
        groups.setdefault(file, []).append(what.removeprefix("the "))
    return [f"{group}: {', '.join(whats)}" for group, whats in groups.items() if whats]
