"""The conformance kit."""

import pytest

from gapbs_framework import Market
from gapbs_framework.testing import ConformanceError, check_mechanism, check_rounder
from tests.support import broken


@pytest.mark.parametrize(
    ("check", "plugin", "expected"),
    [
        (check_mechanism, broken.Overloads(), "feasibility: .* loaded bin"),
        (check_mechanism, broken.ShufflesInSecret(), "determinism"),
        (check_mechanism, broken.RemembersMarkets(), "row_order"),
        (check_mechanism, broken.BreaksTiesByReport(), "truthfulness: .* hides"),
        (check_mechanism, broken.GreedyBundle(), "truthfulness: .* hides"),
        (check_mechanism, broken.WholeByLuck(), "truthfulness: .* hides"),
        (check_mechanism, broken.BoastsAnyReport(), "truthfulness: .* falsely claims"),
        (check_mechanism, broken.BoastsRatio(), "ratio: it declares the ratio 1.5"),
        (check_rounder, broken.FillsLeftovers(), "exact_marginals: .* but scale \\* x is"),
        (check_rounder, broken.OneThreshold(), "feasibility"),
        (check_rounder, broken.DrawsTheLikeliest(), "draws"),
        (check_rounder, broken.ScalesByReports(), "public_scales"),
    ],
    ids=lambda given: type(given).__name__ if not isinstance(given, str) and not callable(given) else "",
)
def test_a_broken_plugin_is_caught_and_shown_on_a_small_market(check, plugin, expected):
    with pytest.raises(ConformanceError, match=f"fails the check {expected}") as failure:
        check(plugin, markets=12)
    scope = {}
    exec(str(failure.value).partition("\n\n")[2], scope)
    assert isinstance(scope["market"], Market)
    assert len(scope["market"].pairs) <= 4


def test_a_sound_plugin_passes_and_a_skipped_check_is_shown(capsys):
    outcomes = check_mechanism(broken.Turns(), markets=5)
    assert outcomes["truthfulness"] == "passed on 9 markets"
    assert outcomes["ratio"] == "skipped: it declares no ratio"
    assert "ratio skipped" in capsys.readouterr().err
