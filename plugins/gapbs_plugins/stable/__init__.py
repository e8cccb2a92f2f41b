"""A truthful mechanism with a constant ratio on every market."""

from gapbs_plugins.stable._mechanism import Stable

__all__ = ["Stable"]
