"""The built-in mechanisms, rounders and rules. They use only the core's public modules, as any plugin would."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gapbs_plugins.bucketed import Bucketed
    from gapbs_plugins.company import KeepApart, KeepTogether
    from gapbs_plugins.deferred_acceptance import DeferredAcceptance
    from gapbs_plugins.eating import Eating
    from gapbs_plugins.egalitarian import Egalitarian
    from gapbs_plugins.equal_density import EqualDensity
    from gapbs_plugins.greedy import Greedy
    from gapbs_plugins.headroom import Headroom
    from gapbs_plugins.leximin import Leximin
    from gapbs_plugins.limit import Limit
    from gapbs_plugins.meta import Meta
    from gapbs_plugins.multiple_knapsack import MultipleKnapsack
    from gapbs_plugins.nested import Nested
    from gapbs_plugins.no_overlap import NoOverlap
    from gapbs_plugins.optimal import Optimal
    from gapbs_plugins.priced_menu import PricedMenu
    from gapbs_plugins.priority import Priority
    from gapbs_plugins.qualified import Barred, Qualified
    from gapbs_plugins.relaxation import Relaxation
    from gapbs_plugins.serial import Serial
    from gapbs_plugins.slots import Slots
    from gapbs_plugins.stable import Stable

__all__ = [
    "Barred",
    "Bucketed",
    "DeferredAcceptance",
    "Eating",
    "Egalitarian",
    "EqualDensity",
    "Greedy",
    "Headroom",
    "KeepApart",
    "KeepTogether",
    "Leximin",
    "Limit",
    "Meta",
    "MultipleKnapsack",
    "Nested",
    "NoOverlap",
    "Optimal",
    "PricedMenu",
    "Priority",
    "Qualified",
    "Relaxation",
    "Serial",
    "Slots",
    "Stable",
]

# Each loads on first use, so that a run loads only the plugins that it uses.
_MODULES = {
    "Barred": "qualified",
    "Bucketed": "bucketed",
    "DeferredAcceptance": "deferred_acceptance",
    "Eating": "eating",
    "Egalitarian": "egalitarian",
    "EqualDensity": "equal_density",
    "Greedy": "greedy",
    "Headroom": "headroom",
    "KeepApart": "company",
    "KeepTogether": "company",
    "Leximin": "leximin",
    "Limit": "limit",
    "Meta": "meta",
    "MultipleKnapsack": "multiple_knapsack",
    "Nested": "nested",
    "NoOverlap": "no_overlap",
    "Optimal": "optimal",
    "PricedMenu": "priced_menu",
    "Priority": "priority",
    "Qualified": "qualified",
    "Relaxation": "relaxation",
    "Serial": "serial",
    "Slots": "slots",
    "Stable": "stable",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MODULES.values():
            return import_module(f"{__name__}.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
