"""The conformance kit."""

import re

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Guarantee, Market, generators
from gapbs_framework._studies.hunt import runner
from gapbs_framework.testing import (
    ConformanceError,
    check_mechanism,
    check_rounder,
    parametrize_with_checks,
)
from gapbs_plugins import DeferredAcceptance, Slots
from tests.support import broken, liars


@pytest.mark.parametrize(
    ("check", "plugin", "expected"),
    [
        (check_mechanism, broken.Overloads(), "feasibility: .* loaded bin"),
        (check_mechanism, broken.IgnoresClashes(), "feasibility: .* broke the rule 'clash'"),
        (check_mechanism, broken.IgnoresRules(), "feasibility: .* broke the rule 'rule "),
        (check_mechanism, broken.GivesUpOnLowerLimits(), "feasibility: .* but an assignment meets them"),
        (check_mechanism, broken.BoastsWishes(), "truthfulness: .* wishes=True, .* states the"),
        (check_mechanism, liars.FirstChoicesFirst(), "truthfulness: .* wishes=True, .* states the"),
        (check_mechanism, broken.ForgetsSolution(), r"feasibility: .* plain list of branches; .* Solution\(\[Branch"),
        (check_mechanism, broken.RefusesByReport(), "truthfulness: .* raises an error for some other report"),
        (check_mechanism, liars.FractionalOnClashes(), "truthfulness: .*/Unrounded: .* hides"),
        (check_mechanism, broken.ShufflesInSecret(), "determinism"),
        (check_mechanism, broken.RemembersMarkets(), "row_order"),
        (check_mechanism, broken.BreaksTiesByReport(), "truthfulness: .* hides"),
        (check_mechanism, broken.GreedyBundle(), "truthfulness: .* hides"),
        (check_mechanism, broken.WholeByLuck(), "truthfulness: .* hides"),
        (check_mechanism, broken.BoastsAnyReport(), "truthfulness: .* falsely claims"),
        (check_mechanism, broken.BoastsRatio(), "ratio: it declares the ratio 1.5"),
        (check_mechanism, broken.BoastsAgainstLp(), "ratio: .* ratio_against_lp, but keeps"),
        (check_rounder, broken.GivesRoomAway(), "public_scales: .* its capacities must be"),
        (check_rounder, broken.FillsLeftovers(), "exact_marginals: .* but scale \\* x is"),
        (check_rounder, broken.OneThreshold(), "feasibility"),
        (check_rounder, broken.DrawsTheLikeliest(), "draws"),
        (check_rounder, broken.ScalesByReports(), "public_scales: its scales"),
        (check_rounder, broken.RoomByReports(), "public_scales: its capacities"),
        (check_rounder, broken.ClaimsClashes(), "feasibility: .* broke the rule 'clash'"),
    ],
    ids=lambda given: type(given).__name__ if not isinstance(given, str) and not callable(given) else "",
)
def test_a_broken_plugin_is_caught_and_shown_on_a_small_market(check, plugin, expected):
    markets = 2 if expected.startswith(("truthfulness", "ratio: it")) else 12  # a hunt draws its own
    with pytest.raises(ConformanceError, match=f"fails the check {expected}") as failure:
        check(
            plugin, **({"markets": markets, "rounders": ["slots"], "effort": 800} if check is check_mechanism else {})
        )
    scope = {}
    exec(str(failure.value).partition("\n\n")[2], scope)
    assert isinstance(scope["market"], Market)
    assert len(scope["market"].pairs) <= 5


@pytest.mark.parametrize(
    ("rule", "name", "expected"),
    [
        (broken.Squares(), "linearity", "is not linear"),
        (broken.LimitsWhoeverReports(), "blindness", "if it is shown the reports"),
        (broken.LimitsNobody(), "blindness", "nothing was checked"),
        (broken.CountsItsCalls(), "determinism", "each time"),
        (broken.LoopsOverASet(), "determinism", "another process"),
        (broken.ForgetsItsOption(3), "options", "does not keep the option 'limit'"),
        (broken.TakesAFunction(), "options", "Python literals"),
        (broken.DoublesItsOption(1), "options", "other rows"),
        (broken.AsksTooMuch(), "saving", "cannot all be met"),
    ],
    ids=lambda given: "" if isinstance(given, str) else type(given).__name__,
)
def test_each_check_of_a_rule_catches_its_mistake(rule, name, expected):
    checks = {check.name: check for check in parametrize_with_checks([rule], market=Market.example("rota")).args[1]}
    with pytest.raises(ConformanceError, match=f"fails the check {name}: .*{expected}"):
        checks[name]()


def test_a_sound_plugin_passes_and_a_skipped_check_is_shown(capsys):
    outcomes = check_mechanism(broken.Turns(), markets=5, effort=200)
    assert outcomes["feasibility"] == "passed on 9 markets"
    assert re.fullmatch(r"passed on \d+ markets in 200 runs; that is no proof", outcomes["truthfulness"])
    assert outcomes["ratio"] == "skipped: it declares no ratio"
    assert re.search(
        "200 runs; that is no proof\n.* ratio skipped.*\n.* Not tried with seats, clashes", capsys.readouterr().err
    )


def test_truthfulness_does_not_pass_where_no_lie_could_be_tried():
    class OnlyWishes(broken.Turns):
        def guarantee(self, market):
            return Guarantee("none", wishes=True)

    outcomes = check_mechanism(OnlyWishes(), generator=lambda rng: generators.two_bins(), markets=1, effort=3)
    assert outcomes["truthfulness"] == "skipped: no lie that it rules out could be tried on 3 markets"


def test_a_rounder_that_predates_capacities_may_use_that_name_as_it_likes():
    class OldRounder(Slots):
        capacities = "an option"

    assert check_rounder(OldRounder(), markets=1)["public_scales"].startswith("passed")


def test_a_time_limit_ends_a_hunt_and_the_outcome_says_so():
    outcomes = check_mechanism(broken.Turns(), markets=2, effort=10**9, time_limit=0.3)
    assert "until the time limit" in outcomes["truthfulness"]


def test_a_plugin_on_which_no_check_can_run_fails_each_of_them(monkeypatch):
    monkeypatch.setattr(runner, "_MOST_REFUSALS", 50)
    checks = parametrize_with_checks([broken.RefusesEverything()], markets=1, effort=20).args[1]
    assert len(checks) == 5
    for check in checks:
        with pytest.raises(ConformanceError, match=r"nothing was checked.* too small for me"):
            check()


@pytest.mark.parametrize(
    "needs", [("sign-up",), ("counted", "catalogue"), ("item-sizes",), ("item-values", "budgeted")]
)
def test_the_markets_meet_the_needs_and_have_the_features_that_are_handled(needs):
    seen = set()

    class Watcher(liars.DensityGreedy):
        def allocate(self, market):
            seen.update(market.features)
            return super().allocate(market)

    Watcher.needs, Watcher.handles = needs, ("seats", "clashes")
    determinism = parametrize_with_checks([Watcher()], markets=15).args[1][1]
    assert int(determinism().split()[2]) >= 15
    assert seen == {"seats", "clashes"}


@pytest.mark.parametrize("options", [{"markets": -1}, {"effort": 0}, {"seed": -1}, {"time_limit": 0}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(GapbsError, match=next(iter(options))):
        check_mechanism("serial", **options)


def schools(rng):
    bins = pd.DataFrame({"bin": list("ABC"), "max_items": 1, "grade": rng.integers(3, size=3)})
    wishes = bins[["bin"]].merge(pd.DataFrame({"item": list("xyz")}), how="cross")
    wishes["rank"] = np.concatenate([1 + rng.permutation(3) for _ in range(3)])
    return Market.from_frames(wishes=wishes, bins=bins, items=list("xyz"), public_columns="grade")


def test_a_mechanism_that_reads_a_column_is_checked_on_the_generators_markets():
    class FirstChoicesByGrade(DeferredAcceptance):
        def assign(self, market):
            pairs, given = market.pairs, []
            for pair in np.lexsort((-market.column("grade", numbers=True).to_numpy()[pairs.bin], -pairs.value)):
                if pairs.bin[pair] not in pairs.bin[given] and pairs.item[pair] not in pairs.item[given]:
                    given.append(pair)
            return given

    outcomes = check_mechanism(DeferredAcceptance("grade"), generator=schools, markets=3, effort=60)
    assert outcomes["row_order"].startswith(
        "passed on 3 markets. Not tried with seats, clashes and rules: the generator"
    )
    with pytest.raises(ConformanceError, match=r"(?s)truthfulness: .* states the ranks.*public_columns"):
        check_mechanism(FirstChoicesByGrade(), generator=schools, markets=1, effort=1500)
    with pytest.raises(ConformanceError, match="grade"):
        check_mechanism(DeferredAcceptance("grade"), markets=1)
