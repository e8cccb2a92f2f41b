"""What can be said of a run before any report is in."""

from gapbs_framework._core.contract import blame, checked_guarantee
from gapbs_framework._core.market import Market
from gapbs_framework._core.pipeline import Pipeline, parts_of, plan_of
from gapbs_framework._pipeline.planning import under_rules
from gapbs_framework._pipeline.registry import MECHANISMS
from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.plugin import Guarantee


def forecast(chosen: Pipeline, public: Market) -> tuple[Guarantee, bool]:
    """What a resolved pipeline promises about reports and wishes, and whether it draws the assignment by lot."""
    try:
        plan = plan_of(chosen, public, 0)  # the promise is the same for every seed
    except UnmetRulesError:  # a minimum cannot be met while nobody has answered, so ask without running
        promises = []
        for mechanism in filter(None, (part.mechanism for part in parts_of(chosen))):
            with blame(f"mechanism {MECHANISMS.name_of(mechanism)!r}"):
                promises.append(under_rules(checked_guarantee(mechanism.guarantee(public)), public))
        truthful = min((own.truthful for own in promises), key=["none", "hiding", "any-report"].index)
        lost_by = tuple(dict.fromkeys(name for own in promises for name in own.lost_by))
        return Guarantee(truthful, None, all(own.wishes for own in promises), lost_by), len(promises) > 1
    return plan.guarantee, len(plan.arms) > 1 or not plan.arms[0].branch.whole
