"""Runs the checks."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gapbs_framework._market.market import Market
from gapbs_framework._market.structure import Trait
from gapbs_framework._pipeline.pipeline import Pipeline
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework._pipeline.spec import format_call
from gapbs_framework.errors import GapbsError, UnfitMarketError
from gapbs_framework.plugin import FractionalMechanism, Rounder
from gapbs_framework.testing import _mechanism_checks, _rounder_checks
from gapbs_framework.testing._markets import trial_markets
from gapbs_framework.testing._mechanism_checks import NotApplicableError
from gapbs_framework.testing._shrinking import as_python, shrink

_ROUNDERS = ("slots", "meta")


class ConformanceError(AssertionError):
    """A plugin failed a check. The message ends with Python that rebuilds a small market on which it fails."""


@dataclass(frozen=True)
class Check:
    """One check of one plugin. Call it to run it.

    Attributes:
        plugin: The plugin's name, with its options.
        name: The check's name.
    """

    plugin: str
    name: str
    _complaint: Callable[[Market], str | None] = field(repr=False)
    _needs: tuple[Trait, ...] = field(repr=False)
    _markets: int = field(repr=False)
    _seed: int = field(repr=False)
    _under_pytest: bool = field(repr=False)

    def __call__(self) -> str:
        """Return "passed on N markets" or "skipped: why". From `parametrize_with_checks`, a skip is pytest's.

        Raises:
            ConformanceError: If the check fails.
        """
        __tracebackhide__ = True
        passed, excuse = 0, "no market meets its needs"
        for market in trial_markets(self._needs, self._markets, self._seed):
            try:
                complaint = self._about(market)
            except (NotApplicableError, UnfitMarketError) as error:
                excuse = str(error)
                continue
            if complaint:
                raise ConformanceError(self._failure(market, complaint))
            passed += 1
        if passed:
            return f"passed on {passed} markets"
        if self._under_pytest:
            import pytest

            pytest.skip(f"{self.plugin}: {excuse}")
        return f"skipped: {excuse}"

    def _about(self, market: Market) -> str | None:
        try:
            return self._complaint(market)
        except UnfitMarketError:
            raise
        except GapbsError as error:
            return str(error)

    def _failure(self, market: Market, complaint: str) -> str:
        def fails(candidate: Market) -> bool:
            nonlocal complaint
            try:
                found = self._about(candidate)
            except (NotApplicableError, UnfitMarketError):
                return False
            complaint = found or complaint
            return bool(found)

        program = as_python(shrink(market, fails))
        return f"{self.plugin} fails the check {self.name}: {complaint}\n\n{program}"


def check_mechanism(
    mechanism: FractionalMechanism | str,
    *,
    rounders: Sequence[Rounder | str] = _ROUNDERS,
    markets: int = 60,
    seed: int = 0,
) -> dict[str, str]:
    """Check feasibility, determinism, indifference to row order, the declared truthfulness and the declared ratio.

    Skipped checks are also printed on standard error.

    Args:
        mechanism: An object or a name.
        rounders: It must hold with each of these.
        markets: How many random markets to try, beside the known hard cases. All meet the mechanism's `needs`.
        seed: The seed of those markets.

    Returns:
        The outcome of each check, by name.

    Raises:
        ConformanceError: At the first check that fails.
    """
    return _run(_checks(MECHANISMS.resolve(mechanism), rounders, markets, seed, under_pytest=False))


def check_rounder(rounder: Rounder | str, *, markets: int = 60, seed: int = 0) -> dict[str, str]:
    """Check feasibility, exact marginals, that draws follow them, and that scales ignore reports.

    The arguments and the outcome are those of `check_mechanism`.
    """
    return _run(_checks(ROUNDERS.resolve(rounder), (), markets, seed, under_pytest=False))


def parametrize_with_checks(
    plugins: Iterable[FractionalMechanism | Rounder | str],
    *,
    rounders: Sequence[Rounder | str] = _ROUNDERS,
    markets: int = 60,
    seed: int = 0,
) -> Any:
    """A pytest decorator that passes each `Check` of each plugin to a test, as its argument `check`."""
    import pytest

    checks = []
    for given in plugins:
        is_rounder = isinstance(given, Rounder) or given in ROUNDERS.names()
        plugin = ROUNDERS.resolve(given) if is_rounder else MECHANISMS.resolve(given)
        checks += _checks(plugin, rounders, markets, seed, under_pytest=True)
    return pytest.mark.parametrize("check", checks, ids=[f"{check.plugin}-{check.name}" for check in checks])


def _checks(
    plugin: FractionalMechanism | Rounder,
    rounders: Sequence[Rounder | str],
    markets: int,
    seed: int,
    *,
    under_pytest: bool,
) -> list[Check]:
    needs: tuple[Trait, ...] = ()
    if isinstance(plugin, Rounder):
        name, bound = ROUNDERS.name_of(plugin), [partial(check, plugin) for check in _rounder_checks.CHECKS]
    else:
        pipelines, needs = [Pipeline(plugin, rounder) for rounder in rounders or _ROUNDERS], plugin.needs
        name, bound = MECHANISMS.name_of(plugin), [partial(check, pipelines) for check in _mechanism_checks.CHECKS]
    text = format_call(name, plugin, defaults=False)
    return [Check(text, check.func.__name__, check, needs, markets, seed, under_pytest) for check in bound]


def _run(checks: list[Check]) -> dict[str, str]:
    outcomes = {}
    for check in checks:
        outcomes[check.name] = outcome = check()
        if outcome.startswith("skipped"):
            print(f"{check.plugin}: {check.name} {outcome}", file=sys.stderr)
    return outcomes
