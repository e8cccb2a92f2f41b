"""The paper's Algorithm 2."""

from gapbs_plugins.equal_density._mechanism import EqualDensity

__all__ = ["EqualDensity"]
