"""The plugin interface `Rule`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gapbs_framework._core.forms import Sums, Terms
from gapbs_framework._core.registry import Registry
from gapbs_framework._plugins.base import Plugin

if TYPE_CHECKING:
    from gapbs_framework._core.market import Market


class Rule(Plugin):
    """A public constraint on the assignment. Define `constrain` to write it in Pyomo, or else `write_rows`.

    It is compiled once, when the market is built, and the market keeps only the rows. The market that it is given has
    no reports, and each item stands once in it, with all its copies as `seats`. Its options are its constructor's
    parameters, each kept in an attribute of the same name, as a dataclass does.
    """

    def constrain(self, block: Any, x: Any, market: "Market") -> None:
        """Add linear constraints, and any variables of your own, to a Pyomo block.

        Args:
            block: An empty block for this rule alone.
            x: `x[bin, item]` is how often the bin gets the item, by their labels. `x[bin, :]` and `x[:, item]` give
                lists. Every pair has a variable, and those that turn out not to be possible count as 0.
            market: The public market. `market.column(name)` gives further columns of its tables.
        """

    def write_rows(self, market: "Market") -> Iterable[Sums | Terms]:
        """Write the rows directly, which is quicker in a large market."""
        return ()


RULES = Registry("rule", "gapbs.rules", Rule)
