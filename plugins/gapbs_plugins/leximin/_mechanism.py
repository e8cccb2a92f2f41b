"""The options, the weights and the promise of `leximin`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Branch, Floats, Reason, fits
from gapbs_plugins._common.options import require, require_solver
from gapbs_plugins.leximin._levels import leximin_point

_SHOWN = 10
_LEAST_WEIGHT = 1e-3  # of the largest, for a bin that the catalogue's optimum leaves out


@dataclass(frozen=True)
class Leximin(FractionalMechanism):
    """Over the LP, raises the least value of any bin as far as it goes, then the next least, and so on.

    It is truthful for any report, on every market and under any upper limits. Before rounding, no bin could get more
    unless another got less. It has no worst-case ratio: a bin whose values are all low takes many items. Source: the
    idea is that of Bogomolnaia and Moulin (2004), and of Kurokawa, Procaccia and Shah (2018). The manual has the proof.

    Args:
        even: "values" compares the bins' values. "shares" compares each bin's value divided by its capacity.
            "catalogue" divides it by what the bin would get in the LP's optimum if all pairs were reported.
        weights: Compare each bin's value divided by its number in this column of the bins. It must be one of the
            market's `public_columns`.
        solver: The name of any solver that Pyomo knows.
    """

    even: Literal["values", "shares", "catalogue"] = "values"
    weights: str | None = None
    solver: str = "highs"

    needs = ("upper-limits",)
    handles = ("seats", "clashes", "rules")

    def __post_init__(self) -> None:
        require(self.even in ("values", "shares", "catalogue"), "even", self.even, "'values', 'shares' or 'catalogue'")
        named = isinstance(self.weights, str) and bool(self.weights.strip())
        require(self.weights is None or named, "weights", self.weights, "the name of a column of the bins")
        if named and self.even != "values":
            raise InputError(f"even={self.even!r} has weights of its own, so give either that or the option weights")
        require_solver(self.solver)
        if self.even == "catalogue":
            object.__setattr__(self, "needs", (*self.needs, "catalogue"))

    @property
    def columns(self) -> tuple[str, ...]:
        """The further columns that it reads."""
        return () if self.weights is None else (f"bins.{self.weights.removeprefix('bins.')}",)

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report")

    def allocate(self, market: Market) -> Floats:
        return leximin_point(market, self._weights(market), self.solver)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        pairs, x = market.pairs, branch.x
        load = np.bincount(pairs.bin, x * pairs.size, len(market.bins)).astype(np.float64)
        given = np.bincount(pairs.item, x, len(market.items)).astype(np.float64)
        return [
            Reason("bin-full", "", fits(market.capacity, load)[pairs.bin], "no-room"),
            Reason("taken", "", fits(market.seats.astype(np.float64), given)[pairs.item], "taken-for-evenness"),
        ]

    def _weights(self, market: Market) -> Floats:
        if self.even == "catalogue":
            return _values_in_catalogue(market.public, self.solver)
        if self.weights is None:
            return _whole_capacity(market) if self.even == "shares" else np.ones(len(market.bins))
        column = market.column(*self.columns, numbers=True)
        if wrong := [repr(str(bin)) for bin in column.index[~(column > 0)]]:
            raise InputError(
                f"every bin needs a number above 0 in the column {self.weights!r}, but these have none: "
                + ", ".join(wrong[:_SHOWN])
                + f" and {len(wrong) - _SHOWN:,} more" * (len(wrong) > _SHOWN)
            )
        return column.to_numpy(dtype=np.float64)


def _whole_capacity(market: Market) -> Floats:
    return market.capacity + market.held.load


def _values_in_catalogue(market: Market, solver: str) -> Floats:
    """Each bin's value in the LP's optimum with all pairs reported. Of several optima, the most even one counts."""
    catalogue, labels = market.catalogue, market.items
    assert catalogue is not None
    for position, bin in enumerate(market.bins):
        market = market.with_report(bin, labels[catalogue.item[catalogue.of_bin(position)]].unique())
    x = leximin_point(market, _whole_capacity(market), solver, most_welfare=True)
    values = market.held.value + np.bincount(market.pairs.bin, x * market.pairs.value, len(market.bins))
    return np.asarray(np.maximum(values, _LEAST_WEIGHT * values.max(initial=0)))
