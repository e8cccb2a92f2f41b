"""The errors that a user can mend. The command prints their message and exits with 2."""

__all__ = [
    "GapbsError",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "PluginError",
    "SolverError",
    "UnfitMarketError",
    "UnmetRulesError",
]


class GapbsError(Exception):
    """The base of every error that a user can mend."""


class InputError(GapbsError, ValueError):
    """A table, file, name or option is wrong. The message lists the faults with their places."""


class InputWarning(UserWarning):
    """A file was read, but on an assumption that the user should check."""


class UnfitMarketError(GapbsError):
    """The market is valid, but lacks something that the mechanism needs."""


class UnmetRulesError(UnfitMarketError):
    """No assignment meets all the rules. A mechanism may raise it bare: the pipeline names the rule and the group."""


class PluginError(GapbsError):
    """A plugin cannot be loaded, or broke its contract."""


class SolverError(GapbsError):
    """An optimisation problem could not be solved to the exactness that was asked for."""


class InfeasibleError(SolverError):
    """A model has no solution."""
