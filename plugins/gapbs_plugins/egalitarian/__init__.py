"""`egalitarian`: the most seats filled, as evenly as possible."""

from gapbs_plugins.egalitarian._mechanism import Egalitarian

__all__ = ["Egalitarian"]
