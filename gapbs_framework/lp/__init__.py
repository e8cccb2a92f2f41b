"""A market's linear program as a Pyomo model, and one safe way to solve Pyomo models.

Importing this module is cheap: Pyomo and HiGHS load when a function is first called.
"""

from gapbs_framework.lp._model import build_model, lp_bound, point
from gapbs_framework.lp._solve import Solved, TimeLimitError, solve
from gapbs_framework.lp._warm import Optimum, WarmModel

__all__ = ["Optimum", "Solved", "TimeLimitError", "WarmModel", "build_model", "lp_bound", "point", "solve"]
