"""A market's linear program as a Pyomo model, and one safe way to solve Pyomo models.

Importing this module is cheap: its parts, Pyomo and HiGHS load when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gapbs_framework.errors import SolverError

if TYPE_CHECKING:
    from gapbs_framework.lp._model import build_model, lp_bound, point
    from gapbs_framework.lp._solve import Solved, solve
    from gapbs_framework.lp._warm import Optimum, WarmModel

__all__ = ["Optimum", "Solved", "TimeLimitError", "WarmModel", "build_model", "lp_bound", "point", "solve"]

_HOMES = {
    "Optimum": "_warm",
    "Solved": "_solve",
    "WarmModel": "_warm",
    "build_model": "_model",
    "lp_bound": "_model",
    "point": "_model",
    "solve": "_solve",
}


class TimeLimitError(SolverError):
    """The time ran out before an answer was proved optimal."""


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
