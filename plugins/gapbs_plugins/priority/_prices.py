"""Prices on the shared rows, which show what no assignment can have, and the LP that finds them.

At any prices, the bundles of an assignment cost no more than the rows' limits are worth. So if even the cheapest
bundles cost more, there is no assignment. That is checked here, so nothing rests on the LP's tolerances.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priority._bundles import Bundles
from gapbs_plugins.priority._model import Model, Part

_UNIT = 2.0**34  # costs are whole numbers, so that their sums are the same on every machine
_PENALTY = 1e5  # for breaking a row, where moving a bin costs about 1
_FEW, _REMEMBERED = 12, 80  # bundles of a part: so few all go to the LP, and so many are kept for the next one
_ZERO = 1e-6


class Prices:
    """A price on each row, above 0 on its upper limit and below 0 on its lower one.

    Attributes:
        prices: The prices, scaled to make the costs whole.
        costs: What each column costs.
        cheapest: For each part that pays anything, its least cost and a bundle that has it.
        spare: What the limits are worth beyond the cheapest bundles. Below 0, there is no assignment.
    """

    def __init__(self, model: Model, prices: Floats) -> None:
        self._model, (row, column, weight) = model, model.terms
        limits = np.where(prices > 0, model.upper, model.lower)
        prices = np.where(np.isfinite(limits), prices, 0)
        self.scale = _UNIT / (np.abs(prices[row] * weight).max(initial=0) or 1)
        self.prices = prices = prices * self.scale
        self.costs: Ints = np.bincount(column, prices[row] * weight, len(model.x)).round().astype(np.int64)
        ends = np.where(self.costs > 0, model.least, model.most)
        ends[~np.isfinite(ends) & (np.abs(self.costs) <= 1)] = 0
        paid, reach = self.costs * ends, np.abs([model.least, model.most]).max(axis=0)
        least = np.bincount(model.owner, paid, len(model.parts))
        self.cheapest: dict[Part, tuple[int, Ints]] = {}
        for number in np.unique(model.owner[(self.costs != 0) & (model.least < model.most)]).tolist():
            part = model.parts[number]
            if part.bundles is not None:
                self.cheapest[part] = part.bundles.cheapest(self.costs[part.columns])
                least[number] = self.cheapest[part][0]
        worth = prices[prices != 0] * limits[prices != 0]
        rounding = reach[np.isfinite(reach)].sum() + 1e-13 * np.abs(worth).sum()
        self.spare = float(worth.sum() - least.sum() + rounding)

    def prune(self) -> None:
        """Rule out all that costs more than is spare."""
        model, costs, spare = self._model, self.costs, self.spare
        priced = self.prices > 0
        model.room[priced] = np.minimum(model.room[priced], spare / self.prices[priced])
        which = ((costs != 0) & (model.least < model.most)).nonzero()[0]
        spans = np.abs(costs[which]) * (model.most - model.least)[which]
        dear = np.bincount(model.owner[which], spans, len(model.parts)) > spare
        left = {
            part: part.bundles.near_cheapest(costs[part.columns], spare)
            for part in self.cheapest
            if part.bundles is not None and dear[part.number]
        }
        alone = np.array([part.bundles is None for part in model.parts])[model.owner[which]]
        which = which[alone & (spans > spare) & model.whole[which]]
        steps = np.floor(spare / np.abs(costs[which]))
        least = np.where(costs[which] < 0, model.most[which] - steps, -np.inf)
        most = np.where(costs[which] > 0, model.least[which] + steps, np.inf)
        model.narrow({part: bundles for part, bundles in left.items() if bundles is not part.bundles})
        model.bound(which, least, most)


class _Moves(NamedTuple):
    """Columns of the LP. Each moves a part from the bundle that it has to another."""

    bundles: Ints
    base: Ints
    source: Bundles
    rows: Ints  # those in which the part stood
    many: Ints  # entries of each column
    row: Ints  # a part's own row counts from the end
    weight: Floats


class Master:
    """The LP that mends the broken rows with the fewest moves. It gets bundles only as its prices ask for them.

    Args:
        model: The model, within a trial.
        soft: A row that gives way before all others, or None.

    Attributes:
        prices: Those of the last round.
    """

    def __init__(self, model: Model, soft: int | None = None) -> None:
        self._model, self._base, self._rows = model, model.x, len(model.sums)
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {"output_flag": False, "presolve": "off", "simplex_strategy": 0}.items():
            highs.setOptionValue(option, value)
        parts, (row, column, weight) = model.parts, model.terms
        lower = np.append(model.lower - model.sums, np.zeros(len(parts)))
        upper = np.append(model.upper - model.sums, np.ones(len(parts)))
        highs.addRows(len(lower), lower, upper, 0, *np.zeros((3, 0)))

        largest = np.zeros(self._rows)
        np.maximum.at(largest, row, np.abs(weight))
        penalty = _PENALTY / np.where(largest > 0, largest, 1)
        if soft is not None:
            penalty[soft] /= 100
        side, limited = np.isfinite([model.lower, model.upper]).nonzero()
        self._slacks = len(side)
        self._add(penalty[limited], np.inf, np.ones(len(side), dtype=np.int64), limited, 1.0 - 2 * side)

        # A part with no bundles gets a column for each of its own, which is how far that moves.
        alone = np.array([part.bundles is None for part in parts], dtype=bool)[model.owner]
        self._alone = (alone & ((model.least < model.most) | (model.least != model.x))).nonzero()[0]
        terms = np.flatnonzero(np.isin(column, self._alone))
        terms = terms[column[terms].argsort(kind="stable")]
        away = (model.x <= model.least).astype(np.float64) - (model.x >= model.most)
        many = np.bincount(column[terms], minlength=len(alone))[self._alone]
        self._add(away[self._alone], 0, many, row[terms], weight[terms])

        self._moves: list[tuple[Part, Ints]] = []
        self._of_part: dict[Part, list[int]] = {}
        self._followed = [model.narrowed.get(part, part.bundles) for part in parts]
        known = zip(parts, self._followed, strict=True)
        self._add_moves([(part, self._remembered(part, own)) for part, own in known if own and own.count > 1])

    def solve(self, rounds: int, *, patient: bool = False) -> bool | None:
        """True if a mix of bundles keeps the rows, False if `prices` show that none does, and else None.

        A `patient` search goes on to the best prices, and not just the first that show it.
        """
        model, highs = self._model, self._highs
        self._follow()
        for self.rounds in range(1, rounds + 1):
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = highs.getSolution()
            self._amounts = np.array(solution.col_value)
            if self._amounts[: self._slacks].sum() < _ZERO:
                return True
            duals = np.array(solution.row_dual)
            self.prices = prices = Prices(model, -duals[: self._rows])
            if prices.spare < 0 and not patient:
                return False
            has = np.bincount(model.owner, prices.costs * self._base, len(model.parts))
            enough = (has + (duals[: self._rows - 1 : -1] - 2.5) * prices.scale).tolist()
            new = [
                (part, bundle[None]) for part, (cost, bundle) in prices.cheapest.items() if cost < enough[part.number]
            ]
            if not new:
                break
            self._add_new(new)
        return False if prices.spare < 0 else None

    def rounded(self) -> tuple[Floats, list[tuple[Ints, Floats, Floats]]]:
        """The nearest values that each part could have, and bounds that would make the mix more whole, surest first."""
        model, x, amounts = self._model, self._base.copy(), self._amounts[self._slacks :]
        shares: dict[Part, list[tuple[float, Ints]]] = {}
        moved = amounts[len(self._alone) :]
        for move in (moved > _ZERO).nonzero()[0].tolist():
            shares.setdefault(self._moves[move][0], []).append((moved[move], self._moves[move][1]))
        steps = []
        for part, own in shares.items():
            own.append((1 - sum(share for share, _ in own), self._base[part.columns].astype(np.int64)))
            x[part.columns] = max(own, key=lambda one: one[0])[1]
            steps += [(share, part.columns, bundle, bundle) for share, bundle in own if _ZERO < share < 1 - _ZERO]
        exact = (x[self._alone] + amounts[: len(self._alone)]).clip(model.least[self._alone], model.most[self._alone])
        x[self._alone] = np.where(model.whole[self._alone], exact.round(), exact)
        for k in (np.abs(x[self._alone] - exact) > _ZERO).nonzero()[0].tolist():
            column, below = self._alone[k : k + 1], np.floor(exact[k])
            steps += [(exact[k] - below, column, below + 1, np.inf), (below + 1 - exact[k], column, -np.inf, below)]
        return x, [step[1:] for step in sorted(steps, key=lambda step: -step[0])]

    def _follow(self) -> None:
        """Take on the model's bounds and bundles as they are now."""
        model, highs, alone, new = self._model, self._highs, self._alone, []
        ends = (model.least - self._base)[alone], (model.most - self._base)[alone]
        highs.changeColsBounds(len(alone), self._slacks + np.arange(len(alone)), *ends)
        for part, followed in zip(model.parts, self._followed, strict=True):
            if part.bundles is followed or part.bundles is None:
                continue
            self._followed[part.number], moves = part.bundles, self._of_part.get(part, [])
            allowed = part.bundles.allow(np.array([self._base[part.columns], *(self._moves[k][1] for k in moves)], int))
            columns = self._slacks + len(alone) + np.array(moves, dtype=np.int64)
            highs.changeColsBounds(len(moves), columns, np.zeros(len(moves)), np.where(allowed[1:], np.inf, 0))
            highs.changeRowBounds(self._rows + len(model.parts) - 1 - part.number, 0 if allowed[0] else 1, 1)
            if not allowed.any():
                new.append((part, part.bundles.cheapest(-self._base[part.columns].astype(np.int64))[1][None]))
        self._add_new(new)

    def _remembered(self, part: Part, source: Bundles) -> _Moves:
        known, base = part.memory, self._base[part.columns]
        if (
            isinstance(known, _Moves)
            and known.source is source
            and known.rows is part.rows
            and (known.base == base).all()
        ):
            return known
        if source.count <= _FEW:
            bundles = source.listed()
        else:
            bundles = _pool(part)[-_REMEMBERED:]
            bundles = bundles[source.allow(bundles)]
        part.memory = self._columns(part, bundles)._replace(source=source)
        return part.memory

    def _add_new(self, new: list[tuple[Part, Ints]]) -> None:
        for part, bundles in new:
            part.memory = np.concatenate([_pool(part), bundles])
        self._add_moves([(part, self._columns(part, bundles)) for part, bundles in new])

    def _columns(self, part: Part, bundles: Ints) -> _Moves:
        (place, column, weight), base, height = part.terms, self._base[part.columns], len(part.rows) + 1
        cells = np.arange(0, len(bundles) * height, height)[:, None] + place
        entries = np.bincount(cells.ravel(), ((bundles - base)[:, column] * weight).ravel(), len(bundles) * height)
        entries = entries.reshape(-1, height)
        entries[:, -1] = 1
        move, row = entries.nonzero()
        rows = np.append(part.rows, -1 - part.number)[row]
        return _Moves(bundles, base, part.bundles, part.rows, np.bincount(move), rows, entries[move, row])

    def _add_moves(self, new: list[tuple[Part, _Moves]]) -> None:
        if not new:
            return
        for part, moves in new:
            self._of_part.setdefault(part, []).extend(range(len(self._moves), len(self._moves) + len(moves.bundles)))
            self._moves += [(part, bundle) for bundle in moves.bundles]
        many, row, weight = (np.concatenate([moves[k] for _, moves in new]) for k in (4, 5, 6))
        costs = 1 + (np.arange(len(self._moves) - len(many), len(self._moves)) * 0.618034) % 1  # they seldom tie
        self._add(costs, np.inf, many, row % (self._rows + len(self._model.parts)), weight)

    def _add(self, costs: Floats, most: Any, many: Ints, row: Ints, weight: Floats) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), float(most))
        self._highs.addCols(len(costs), costs, *bounds, len(row), many.cumsum() - many, row, weight)


def _pool(part: Part) -> Ints:
    known = part.memory.bundles if isinstance(part.memory, _Moves) else part.memory
    return np.zeros((0, len(part.columns)), dtype=np.int64) if known is None else known
