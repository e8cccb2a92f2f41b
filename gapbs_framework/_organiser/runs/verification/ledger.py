"""Keeps account of the checks, and decides what a difference means.

Every check is always made. The operator can write any versions into a record, so they never switch a check off.
They only decide what a difference means, and whatever they excuse is reported.
"""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from gapbs_framework._core.text import listed
from gapbs_framework._organiser.runs.loading import SavedRun
from gapbs_framework._organiser.runs.record import FRAMEWORK, NUMERIC_PACKAGES, installed_version

_FIRST_RELEASE = {2: (0, 2, 0), 3: (0, 3, 0), 4: (0, 4, 0)}  # to write each format


AS_PUBLISHED, WHOLE_FILES = "as published", "tables and page"


class Claim(NamedTuple):
    """Something that a run states, and where: in a file, among what was published, or as a whole file."""

    what: str
    place: str = WHOLE_FILES

    def __str__(self) -> str:
        if self.place == AS_PUBLISHED:
            return f"the published {self.what}"
        return self.what if self.place == WHOLE_FILES else f"the {self.what} in {self.place}"


PUBLISHED_SEED, PUBLISHED_PIPELINE = Claim("seed", AS_PUBLISHED), Claim("pipeline", AS_PUBLISHED)


class Ledger:
    """What has been found so far."""

    def __init__(self, saved: SavedRun) -> None:
        self.recomputed: list[Claim] = []
        self.not_recomputed: list[str] = []
        self.refutations: list[str] = []
        self.doubts: list[str] = []
        self.caveats: dict[str, str] = {}  # what is not refuted, yet unsafe; and any flag that would check it
        self._packages = packages = saved.record["packages"]
        here = {name: installed_version(name) for name in packages}
        self._others = [name for name in packages if here[name] != packages[name]]
        self.notices = [
            f"The record says that the run was saved with {name} {packages[name]}, and here it is {here[name]}."
            for name in self._others
        ]
        self.release = _release(saved)
        self._later = self.other_release() if self.release == "later" else []
        self.excuses = list(self._later)  # why the replay may honestly differ in any respect

    def note_plugins(self, distributions: Iterable[str]) -> None:
        """Another version of a third party's plugin may do anything differently."""
        self.excuses += [self._named(name) for name in distributions if name in self._others and name != FRAMEWORK]

    def other_libraries(self) -> list[str]:
        """The libraries that rounders and solvers rest on, where their versions differ."""
        return [self._named(name) for name in NUMERIC_PACKAGES if name in self._others]

    def other_release(self) -> list[str]:
        """The release that saved the run, unless it is this one."""
        return [] if self.release == "known" else [self._named(FRAMEWORK)]

    def fact(self, claim: Claim, holds: bool, *, excuses: Iterable[str] = (), finding: str = "") -> bool:
        """A claim that every release must reproduce."""
        finding = finding or f"Recomputing does not give {claim}"
        if holds:
            self.recomputed.append(claim)
        elif excuses := list(excuses):
            self.doubts.append(f"{finding}. The cause may be {listed(excuses)}, or it may be forged")
        else:
            self.refutations.append(finding)
        return holds

    def wording(self, claim: Claim, holds: bool, *, excuses: Iterable[str] = (), finding: str = "") -> bool:
        """A claim that another release may put differently."""
        if not holds and self.release == "earlier":
            self.caveat(claim, "this release writes it differently. It may be older wording, or forged")
            return False
        return self.fact(claim, holds, excuses=dict.fromkeys([*self._later, *excuses]), finding=finding)

    def caveat(self, claim: Claim | str, why: str = "", *, line: str = "", flag: str = "") -> None:
        """Name the claim in the verdict's first line. Below that it stands with `why`, or else `line` does."""
        self.caveats[str(claim)] = flag
        self.not_recomputed.append(line or f"{claim}: {why}")

    @property
    def is_clean(self) -> bool:
        """Whether no check has failed so far."""
        return not (self.refutations or self.doubts)

    def _named(self, package: str) -> str:
        return f"{package} {self._packages[package]}"


def _release(saved: SavedRun) -> Literal["known", "earlier", "later"]:
    """It is "known" if this release can write the run exactly, or if the claimed release cannot have written it."""
    then, now = _number(saved.record["packages"].get(FRAMEWORK, "")), _number(installed_version(FRAMEWORK))
    if saved.format == 1 or then < _FIRST_RELEASE[saved.format] or then == now:
        return "known"
    return "earlier" if then < now else "later"


def _number(version: str) -> tuple[int, ...]:
    found = re.match(r"(\d{1,9})\.(\d{1,9})(?:\.(\d{1,9}))?", version)
    return tuple(map(int, found.groups("0"))) if found else ()
