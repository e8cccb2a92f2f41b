from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework.testing import parametrize_with_checks
from gapbs_plugins import Bucketed, PricedMenu

BUILT_IN = [
    name for kind in (MECHANISMS, ROUNDERS) for name in kind.names() if "gapbs-framework" in kind.packages(name)
]


@parametrize_with_checks(
    [*BUILT_IN, Bucketed("catalogue"), PricedMenu(report_rate=0.5)],
    rounders=["slots", "meta", "headroom"],
    markets=8,
    effort=200,
)
def test_every_built_in_passes_the_kit(check):
    assert check().startswith("passed")
