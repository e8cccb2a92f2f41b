"""Serial dictatorship with ties, under any rules."""

from gapbs_plugins.priority._mechanism import Priority

__all__ = ["Priority"]
