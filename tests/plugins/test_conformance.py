import pytest

from gapbs_framework import Market
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS
from gapbs_framework.testing import parametrize_with_checks
from gapbs_plugins import Bucketed, Limit, NoOverlap, PricedMenu, Priority
from gapbs_plugins.company import KeepApart, KeepTogether
from gapbs_plugins.qualified import Barred, Qualified

BUILT_IN = [
    name for kind in (MECHANISMS, ROUNDERS) for name in kind.names() if "gapbs-framework" in kind.packages(name)
]


@parametrize_with_checks(
    [*BUILT_IN, Bucketed("catalogue"), PricedMenu(report_rate=0.5), Priority(fill=True)],
    rounders=["slots", "meta", "headroom"],
    markets=8,
    effort=100,
)
def test_every_built_in_passes_the_kit(check):
    assert check().startswith("passed")


TIMED = Market.from_frames(
    bins={"bin": list("AB"), "max_items": 2, "skills": ["till; bar", None]},
    items={"item": list("xyz"), "start": ["9:00", "10:00", "13:00"], "end": ["11:00", "12:00", "14:00"]},
    reports={"bin": list("AAABB"), "item": list("xyzxz")},
    rules=["no-overlap"],
    seats=2,
    public_columns="skills",
)
RULES = [
    Limit(per="bin", min=1, max=2),
    NoOverlap(rest="2h"),
    Qualified({"x": "till", "y": "bar; till"}),
    Barred([("A", "z")]),
    KeepApart([["A", "B"]]),
    KeepTogether([["A", "B"]]),
]


@parametrize_with_checks(RULES, market=TIMED)
def test_every_built_in_rule_passes_the_kit(check):
    if check.name == "determinism" and not check.plugin.lower().startswith(("limit", "qualified")):
        pytest.skip("it starts a new Python, so it is run only for the rules that group by text")
    assert check().startswith("passed")
