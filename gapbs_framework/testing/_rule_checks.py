"""What a rule must satisfy on the author's market. Each check returns what it tried, or raises its complaint."""

import copy
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gapbs_framework._core.forms import Form
from gapbs_framework._core.interfaces import RULES, Rule
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._core.registry import default_options, format_call, parse_call
from gapbs_framework._core.run import Run
from gapbs_framework._core.text import counted
from gapbs_framework._organiser.runs.verification import verify
from gapbs_framework.errors import GapbsError
from gapbs_framework.testing._check import ComplaintError


@dataclass(frozen=True)
class RuleChecks:
    """`market` does not have the rule yet."""

    rule: Rule
    market: Market

    def all(self) -> list[Callable[[], str]]:
        """The checks. A later one may fail only because an earlier one does."""
        return [self.linearity, self.blindness, self.determinism, self.options, self.saving]

    def linearity(self) -> str:
        """Compiling refuses whatever is not linear."""
        return self._tried()

    def blindness(self) -> str:
        """A rule is never shown the reports. One that asks for them silently gives the wrong rows."""
        shown, blind = self._with(_ShownReports(self.rule, self.market)), self._with(self.rule)
        if not all(map(np.array_equal, _numbers(shown), _numbers(blind))):
            raise ComplaintError(
                "its rows change if it is shown the reports. A rule never sees them, so market.pairs is empty; "
                "loop over market.bins and market.items instead"
            )
        if not self._row_count():
            raise ComplaintError("it gives no row on this market, so nothing was checked. Give a market where it does")
        return self._tried()

    def determinism(self) -> str:
        """Each process orders a set of texts in its own way, so a fresh one compiles it too."""
        from loky import ProcessPoolExecutor

        twin, first = copy.deepcopy(self.rule), self._with(self.rule).digest
        if any(self._with(rule).digest != first for rule in (self.rule, twin)):
            raise ComplaintError("it gives different rows each time; keep no state, and use no chance")
        other_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
        with ProcessPoolExecutor(1, env={"PYTHONHASHSEED": other_seed}) as process, _complaining():
            elsewhere = process.submit(_digest, self.market, self.rule).result()
        if elsewhere != first:
            raise ComplaintError(
                "it gives different rows in another process, so a commitment would not hold. Sort any set that it "
                "loops over"
            )
        return self._tried()

    def options(self) -> str:
        """The command line gives a rule as text."""
        kind = type(self.rule)
        if lost := [name for name in default_options(kind) if not hasattr(self.rule, name)]:
            raise ComplaintError(f"it does not keep the option {lost[0]!r} in an attribute of the same name")
        text = format_call(RULES.name_of(self.rule), self.rule, defaults=True)
        with _complaining("its options must be Python literals: "):
            again = kind(**parse_call(text).options)
        if self._with(again).digest != self._with(self.rule).digest:
            raise ComplaintError(f"its text, {text}, gives a rule with other rows")
        return self._tried()

    def saving(self) -> str:
        """A saved run holds the rows, and not the rule."""
        market = self._with(self.rule)
        with tempfile.TemporaryDirectory() as parent, _complaining("no run could be saved and opened again: "):
            Pipeline().run(market, seed=0).save(folder := Path(parent) / "run")
            loaded, verdict = Run.load(folder), verify(folder)
        if loaded.market.digest != market.digest or not verdict:
            raise ComplaintError(f"a saved run does not hold the same rows, or does not verify: {verdict}")
        return self._tried()

    def _with(self, rule: Rule) -> Market:
        with _complaining():
            return self.market.with_rules(rule)

    def _row_count(self) -> int:
        return len(tables_of(self._with(self.rule)).given_rows) - len(tables_of(self.market).given_rows)

    def _tried(self) -> str:
        return f"a market where it gives {counted(self._row_count(), 'row')}"


@dataclass(frozen=True)
class _ShownReports(Rule):
    """The rule, given the market's reports."""

    rule: Rule
    given: Market

    def write_rows(self, market: Market) -> Iterable[Form]:
        return self.rule.write_rows(self._with_reports(market))

    def constrain(self, block: Any, x: Any, market: Market) -> None:
        if type(self.rule).constrain is not Rule.constrain:
            self.rule.constrain(block, x, self._with_reports(market))

    def _with_reports(self, public: Market) -> Market:
        tables, given = tables_of(public), tables_of(self.given)
        reports = {name: getattr(given, name) for name in ("rows", "reported", "unasked", "wishes")}
        return replace(public, _tables=replace(tables, **reports))


def _numbers(market: Market) -> list[Any]:
    rows = tables_of(market).given_rows
    return [rows.row, rows.column, rows.coefficient, rows.lower, rows.upper, *rows.variables]


def _digest(market: Market, rule: Rule) -> str:
    return market.with_rules(rule).digest


@contextmanager
def _complaining(lead: str = "") -> Iterator[None]:
    try:
        yield
    except GapbsError as error:
        raise ComplaintError(f"{lead}{error}") from error
