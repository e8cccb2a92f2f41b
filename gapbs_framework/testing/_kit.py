"""Runs the checks."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS, RULES, FractionalMechanism, Rounder, Rule
from gapbs_framework._core.market import Market
from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._core.registry import format_call, parse_call
from gapbs_framework._studies.hunt.runner import MarketMaker, Unrounded
from gapbs_framework.errors import InputError
from gapbs_framework.testing._checks import ROUNDER_CHECKS, MechanismChecks, RuleChecks
from gapbs_framework.testing._trials import Attempts, Check, Trials

_ROUNDERS = ("slots", "meta")


def check_mechanism(
    mechanism: FractionalMechanism | str,
    *,
    rounders: Sequence[Rounder | str] = _ROUNDERS,
    markets: int = 60,
    seed: int = 0,
    effort: int | None = None,
    time_limit: float | None = None,
    generator: MarketMaker | None = None,
) -> dict[str, str]:
    """Check that it is feasible, deterministic and ignores the order of rows, and hunt for a breach of its guarantee.

    It takes about 20 s for a simple mechanism. What was tried, and what was left out, goes to standard error too.

    Args:
        mechanism: An object or a name.
        rounders: It must hold with each of these. Add "headroom" if it returns shares.
        markets: How many random markets the first three checks try, beside the known hard cases. All meet the
            mechanism's `needs`, and some have the features that it `handles`.
        seed: The seed for making the markets.
        effort: How often the hunt for a lie runs the mechanism. The hunt for a bad ratio gets a tenth. By default
            500 times `markets`, which makes 30,000.
        time_limit: Seconds after which each check ends, even with effort left. Results then depend on the machine.
        generator: A function from a NumPy `Generator` to a small market. Every check then tries those markets alone.

    Returns:
        The outcome of each check, by name.

    Raises:
        ConformanceError: At the first check that fails, or if the mechanism takes none of the markets.
    """
    trials = Trials(MECHANISMS.resolve(mechanism), markets, seed, effort, time_limit, generator)
    return _run(_checks(trials, rounders), trials.undeclared())


def check_rounder(
    rounder: Rounder | str,
    *,
    markets: int = 60,
    seed: int = 0,
    time_limit: float | None = None,
    generator: MarketMaker | None = None,
) -> dict[str, str]:
    """Check feasibility, exact marginals, that draws follow them, and that scales and capacities ignore reports.

    The arguments and the outcome are those of `check_mechanism`.
    """
    trials = Trials(ROUNDERS.resolve(rounder), markets, seed, None, time_limit, generator)
    return _run(_checks(trials, ()), trials.undeclared())


def check_rule(rule: Rule | str, market: Market | None = None) -> dict[str, str]:
    """Check that a rule is linear, blind to reports and deterministic, and that it survives as text and in a saved run.

    Args:
        rule: An object, or a text such as "limit(per='bin', max=2)".
        market: A small market with the columns and labels that the rule reads. By default, the example "festival".

    Returns:
        The outcome of each check, by name.

    Raises:
        ConformanceError: At the first check that fails.
    """
    return _run(_checks_of_rule(rule, market))


def parametrize_with_checks(
    plugins: Iterable[FractionalMechanism | Rounder | Rule | str],
    *,
    rounders: Sequence[Rounder | str] = _ROUNDERS,
    markets: int = 60,
    seed: int = 0,
    effort: int | None = None,
    time_limit: float | None = None,
    market: Market | None = None,
    generator: MarketMaker | None = None,
) -> Any:
    """A pytest decorator that passes each `Check` of each plugin to a test, as its argument `check`.

    Rules are checked on `market`, as in `check_rule`. The other arguments are those of `check_mechanism`.
    """
    import pytest

    checks = []
    for given in plugins:
        if isinstance(given, Rule) or (isinstance(given, str) and parse_call(given).name in RULES.names()):
            checks += _checks_of_rule(given, market)
            continue
        is_rounder = isinstance(given, Rounder) or given in ROUNDERS.names()
        plugin = ROUNDERS.resolve(given) if is_rounder else MECHANISMS.resolve(given)
        checks += _checks(Trials(plugin, markets, seed, effort, time_limit, generator), rounders)
    checks = [replace(check, _under_pytest=True) for check in checks]
    return pytest.mark.parametrize("check", checks, ids=[f"{check.plugin}-{check.name}" for check in checks])


def _checks(trials: Trials, rounders: Sequence[Rounder | str]) -> list[Check]:
    plugin = trials.plugin
    if isinstance(plugin, Rounder):
        attempts: Attempts = {check.__name__: partial(trials.ask, partial(check, plugin)) for check in ROUNDER_CHECKS}
        return _named(ROUNDERS.name_of(plugin), plugin, attempts)
    pipelines = [Pipeline(plugin, rounder) for rounder in rounders or _ROUNDERS]
    checks = MechanismChecks(trials, pipelines, Pipeline(plugin, Unrounded()))
    return _named(MECHANISMS.name_of(plugin), plugin, checks.all())


def _checks_of_rule(given: Rule | str, market: Market | None) -> list[Check]:
    rule = RULES.create(*parse_call(given)) if isinstance(given, str) else RULES.resolve(given)
    if not isinstance(market, Market | None):
        raise InputError(f"a rule is checked on a Market, not on {type(market).__name__}; see Market.read")
    checks = RuleChecks(rule, Market.example("festival") if market is None else market)
    return _named(RULES.name_of(rule), rule, checks.all())


def _named(name: str, plugin: FractionalMechanism | Rounder | Rule, attempts: Attempts) -> list[Check]:
    text = format_call(name, plugin, defaults=False)
    return [Check(text, check, attempt) for check, attempt in attempts.items()]


def _run(checks: list[Check], notes: Sequence[str] = ()) -> dict[str, str]:
    outcomes = {}
    for check in checks:
        outcomes[check.name] = outcome = check()
        print(f"{check.plugin}: {check.name} {outcome}", file=sys.stderr)
    for note in notes:
        print(f"{checks[0].plugin}: {note}", file=sys.stderr)
    return outcomes
