import pandas as pd

from gapbs_framework import Market
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS
from gapbs_framework.testing import check_rule, parametrize_with_checks
from gapbs_plugins import Bucketed, PricedMenu, Priority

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


def test_every_built_in_rule_passes_the_kit():
    market = Market.from_frames(
        bins=pd.DataFrame({"bin": list("AB"), "max_items": 2}),
        items=pd.DataFrame(
            {"item": list("xyz"), "start": ["9:00", "10:00", "13:00"], "end": ["11:00", "12:00", "14:00"]}
        ),
        reports=pd.DataFrame({"bin": list("AAABB"), "item": list("xyzxz")}),
        rules=["no-overlap"],
    )
    for rule in ("limit(per='bin', min=1, max=2)", "no-overlap(rest='2h')"):
        assert all(outcome.startswith("passed") for outcome in check_rule(rule, market).values())
