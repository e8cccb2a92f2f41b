"""What can be said of a run before any report is in."""

from dataclasses import replace

from gapbs_framework._core.contract import blame, checked_guarantee
from gapbs_framework._core.guarantee import Guarantee, of_mix
from gapbs_framework._core.market import Market
from gapbs_framework._core.pipeline import Pipeline, parts_of, plan_of
from gapbs_framework.errors import UnmetRulesError


def forecast(chosen: Pipeline, public: Market) -> tuple[Guarantee, bool]:
    """What a resolved pipeline promises about reports and wishes, and whether it draws the assignment by lot."""
    try:
        plan = plan_of(chosen, public, 0)  # the promise is the same for every seed
    except UnmetRulesError:  # a minimum cannot be met while nobody has answered, so ask without running
        promises = []
        for mechanism in filter(None, (part.mechanism for part in parts_of(chosen))):
            with blame(mechanism):
                promises.append((1.0, checked_guarantee(mechanism.guarantee(public)).on(public)))
        return replace(of_mix(promises), ratio=None), len(promises) > 1
    return plan.guarantee, len(plan.arms) > 1 or not plan.arms[0].branch.whole
