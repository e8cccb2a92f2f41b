"""The LP over mixes of bundles. It offers prices, or else a mix that is close to an assignment."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priority._bundles import Bundles
from gapbs_plugins.priority._model import Model, Part
from gapbs_plugins.priority._prices import Prices

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 0,  # the primal method where the basis is feasible, and else the dual
    "simplex_scale_strategy": 0,  # the rows are scaled here
    "simplex_dual_edge_weight_strategy": 1,
}
_PENALTY = 1e5  # for breaking a row by its largest weight
_FEW, _POOL = 12, 80  # bundles of a part: so few all go to the LP, and so many are kept for the next one
_ZERO = 1e-6


class _Moves(NamedTuple):
    """Columns of the LP. Each moves a part from the bundle that it has to one of `bundles`."""

    source: Bundles | None
    bundles: Ints
    entries: tuple[Ints, Ints, Floats]  # how many each has, their rows and their weights


class Master:
    """Mends the broken rows with the fewest moves. It gets further bundles as its prices ask (column generation).

    Its rows are the shared ones, and then, from the end, one for each part: that makes at most one move.

    Args:
        model: The model, within a trial.
        soft: A row that gives way before all others, or None.

    Attributes:
        prices: Those of the last round.
        rounds: How often it has been solved.
        pivots: How much work that took.
    """

    prices: Prices

    def __init__(self, model: Model, soft: int | None) -> None:
        self._model, self._base, self._rows, self.rounds, self.pivots = model, model.x, len(model.sums), 0, 0
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        parts, (row, column, weight) = model.parts, model.terms
        largest = np.append(np.full(self._rows, 1e-9), np.ones(len(parts)))
        np.maximum.at(largest, row, np.abs(weight))
        self._scale = 2.0 ** -np.floor(np.log2(largest))
        lower = np.append(model.lower - model.sums, np.zeros(len(parts))) * self._scale
        upper = np.append(model.upper - model.sums, np.ones(len(parts))) * self._scale
        self._highs.addRows(len(lower), lower, upper, 0, *np.zeros((3, 0)))
        self._highs.setOptionValue("simplex_iteration_limit", 1000 + 50 * len(lower))

        penalty = np.where(np.arange(len(largest)) == soft, _PENALTY / 100, _PENALTY)
        self._move = np.clip((penalty * self._scale).min(initial=_PENALTY) / 1e4, 1e-5, 1)  # it costs up to twice this
        side, limited = np.isfinite([model.lower, model.upper]).nonzero()
        self._slacks = len(side)
        self._add(
            penalty[limited],
            np.ones(len(side), dtype=np.int64),
            limited,
            np.where(side, -1.0, 1.0) / self._scale[limited],
        )

        # A column that is in no bundle moves by itself.
        moving = model.alone() & ((model.least < model.most) | (model.least != model.x))
        self._alone, terms = moving.nonzero()[0], moving[column].nonzero()[0]
        terms = terms[column[terms].argsort(kind="stable")]
        away = (model.x <= model.least).astype(np.float64) - (model.x >= model.most)
        many = np.bincount(column[terms], minlength=len(moving))[moving]
        self._add(self._move * away[moving], many, row[terms], weight[terms])

        self._moves: list[tuple[Part, Ints]] = []
        self._of_part: dict[Part, list[int]] = {}
        self._followed = [model.narrowed.get(part, part.bundles) for part in parts]
        known = zip(parts, self._followed, strict=True)
        self._add_moves([(part, self._pooled(part, source)) for part, source in known if source and source.count > 1])

    def solve(self, rounds: int, *, patient: bool = False) -> bool | None:
        """True if a mix keeps the rows, False if `prices` show that none does, and None if the rounds are used up.

        A `patient` search goes on to the best prices, and not just the first that show it.
        """
        model, highs, refuted = self._model, self._highs, False
        self._follow()
        while self.rounds < rounds:
            highs.run()
            self.rounds, self.pivots = self.rounds + 1, self.pivots + highs.getInfo().simplex_iteration_count
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            solution = highs.getSolution()
            self._amounts = np.array(solution.col_value)
            if self._amounts[: self._slacks].sum() < _ZERO:
                return True
            duals = solution.row_dual * self._scale
            self.prices = prices = Prices(model, -duals[: self._rows])
            paid = np.bincount(model.owner, prices.costs * self._base, len(model.parts))
            enough = (paid + (duals[self._rows :][::-1] - 2.5 * self._move) * prices.scale).tolist()
            new = {part: bundle for part, (cost, bundle) in prices.cheapest.items() if cost < enough[part.number]}
            if ((refuted := prices.spare < 0) and not patient) or not new:
                break
            self._add_bundles(new)
        return False if refuted else None

    def rounded(self) -> tuple[Floats, list[tuple[Ints, Any, Any]]]:
        """The values nearest to the mix, and bounds on columns that would make it more whole, the surest first.

        A bound makes a move, and never keeps a part where it is. So the rest stay free to make room.
        """
        model, x, alone = self._model, self._base.copy(), self._alone
        shifts, moved = np.split(self._amounts[self._slacks :], [len(alone)])
        steps: list[tuple[float, Ints, Any, Any]] = []
        shares: dict[Part, float] = {}
        for move in sorted((moved > _ZERO).nonzero()[0].tolist(), key=moved.__getitem__):
            (part, bundle), share = self._moves[move], moved[move]
            shares[part] = shares.get(part, 0) + share
            if share > 1 - shares[part]:
                x[part.columns] = bundle
            if share < 1 - _ZERO:
                steps.append((share, part.columns, bundle, bundle))
        exact = (x[alone] + shifts).clip(model.least[alone], model.most[alone])
        x[alone] = np.where(model.whole[alone], exact.round(), exact)
        for k in (np.abs(x[alone] - exact) > _ZERO).nonzero()[0].tolist():
            column, below = alone[k : k + 1], np.floor(exact[k])
            steps += [(exact[k] - below, column, below + 1, np.inf), (below + 1 - exact[k], column, -np.inf, below)]
        return x, [step[1:] for step in sorted(steps, key=lambda step: -step[0])]

    def _follow(self) -> None:
        """Take on the model's bounds and bundles as they are now."""
        model, highs, alone, new = self._model, self._highs, self._alone, {}
        ends = (model.least - self._base)[alone], (model.most - self._base)[alone]
        highs.changeColsBounds(len(alone), self._slacks + np.arange(len(alone)), *ends)
        for part, followed in zip(model.parts, self._followed, strict=True):
            if part.bundles is followed or part.bundles is None:
                continue
            self._followed[part.number], moves, base = part.bundles, self._of_part.get(part, []), model.bundle(part)
            allowed = part.bundles.allow(np.array([base, *(self._moves[move][1] for move in moves)]))
            columns = self._slacks + len(alone) + np.array(moves, dtype=np.int64)
            highs.changeColsBounds(len(moves), columns, np.zeros(len(moves)), np.where(allowed[1:], np.inf, 0))
            highs.changeRowBounds(highs.getNumRow() - 1 - part.number, 0 if allowed[0] else 1, 1)
            if not allowed.any():
                new[part] = part.bundles.cheapest(-base)[1]
        self._add_bundles(new)

    def _pooled(self, part: Part, source: Bundles) -> _Moves:
        if part.moves is None or part.moves.source is not source:
            part.pool = source.listed() if source.count <= _FEW else part.pool[source.allow(part.pool)][-_POOL:]
            part.moves = _Moves(source, part.pool, self._entries(part, part.pool))
        return part.moves  # type: ignore[no-any-return]

    def _add_bundles(self, new: dict[Part, Ints]) -> None:
        for part, bundle in new.items():
            part.pool, part.moves = np.concatenate([part.pool, bundle[None]]), None
        self._add_moves([(part, _Moves(None, one[None], self._entries(part, one[None]))) for part, one in new.items()])

    def _entries(self, part: Part, bundles: Ints) -> tuple[Ints, Ints, Floats]:
        table = np.column_stack([part.table(bundles - self._base[part.columns]), np.ones(len(bundles))])
        move, place = table.nonzero()
        return np.bincount(move), np.append(part.rows, -1 - part.number)[place], table[move, place]

    def _add_moves(self, new: list[tuple[Part, _Moves]]) -> None:
        known = len(self._moves)
        for part, moves in new:
            self._of_part.setdefault(part, []).extend(range(len(self._moves), len(self._moves) + len(moves.bundles)))
            self._moves += [(part, bundle) for bundle in moves.bundles]
        if new:
            many, row, weight = map(np.concatenate, zip(*(moves.entries for _, moves in new), strict=True))
            costs = 1 + np.arange(known, len(self._moves)) * 0.618034 % 1  # so that they seldom tie
            costs *= (np.clip(many - 1, 2, 6) / 6) ** 4  # plain swaps come first, since their mixes are mostly whole
            self._add(self._move * costs, many, row % self._highs.getNumRow(), weight)

    def _add(self, costs: Floats, many: Ints, row: Ints, weight: Floats) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(len(costs), costs, *bounds, len(row), many.cumsum() - many, row, weight * self._scale[row])
