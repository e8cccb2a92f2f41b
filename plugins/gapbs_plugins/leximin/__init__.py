"""The mechanism `leximin`."""

from gapbs_plugins.leximin._mechanism import Leximin

__all__ = ["Leximin"]
