"""Serial dictatorship."""

from gapbs_plugins.serial._mechanism import Serial

__all__ = ["Serial"]
