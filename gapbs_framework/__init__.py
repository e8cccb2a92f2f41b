"""Truthful assignment without money."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gapbs_framework._core.guarantee import Guarantee
    from gapbs_framework._core.interfaces import FractionalMechanism, Rounder, WholeMechanism
    from gapbs_framework._core.market import Market
    from gapbs_framework._core.pipeline import Pipeline
    from gapbs_framework._core.run import Result, Run
    from gapbs_framework._organiser.runs.commitment import Commitment, commit
    from gapbs_framework._organiser.runs.verification import Verification, verify
    from gapbs_framework._studies.audit import Audit, audit
    from gapbs_framework._studies.chart import plot_comparison
    from gapbs_framework._studies.compare import compare
    from gapbs_framework._studies.hunt import Hunt, hunt
    from gapbs_framework._studies.liar import Manipulation
    from gapbs_framework._studies.limit import best_possible_ratio, limit_model, worst_ratio
    from gapbs_framework.errors import GapbsError
    from gapbs_framework.plugin import Rule

__all__ = [
    "Audit",
    "Commitment",
    "FractionalMechanism",
    "GapbsError",
    "Guarantee",
    "Hunt",
    "Manipulation",
    "Market",
    "Pipeline",
    "Result",
    "Rounder",
    "Rule",
    "Run",
    "Verification",
    "WholeMechanism",
    "audit",
    "best_possible_ratio",
    "commit",
    "compare",
    "hunt",
    "limit_model",
    "plot_comparison",
    "verify",
    "worst_ratio",
]

# Names load on first use, so that `gapbs --help` does not wait for pandas.
_HOMES = {
    "Audit": "_studies.audit",
    "Commitment": "_organiser.runs.commitment",
    "FractionalMechanism": "plugin",
    "GapbsError": "errors",
    "Guarantee": "plugin",
    "Hunt": "_studies.hunt",
    "Manipulation": "_studies.liar",
    "Market": "_core.market",
    "Pipeline": "_core.pipeline",
    "Result": "_core.run",
    "Rounder": "plugin",
    "Rule": "plugin",
    "Run": "_core.run",
    "Verification": "_organiser.runs.verification",
    "WholeMechanism": "plugin",
    "audit": "_studies.audit",
    "best_possible_ratio": "_studies.limit",
    "commit": "_organiser.runs.commitment",
    "compare": "_studies.compare",
    "hunt": "_studies.hunt",
    "limit_model": "_studies.limit",
    "plot_comparison": "_studies.chart",
    "verify": "_organiser.runs.verification",
    "worst_ratio": "_studies.limit",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
