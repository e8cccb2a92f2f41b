"""What a mechanism or a pipeline promises."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import ROUND_DOWN, Context
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from gapbs_framework._core.forms import is_upper_limit
from gapbs_framework._core.text import counted, listed, number, quoted
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from gapbs_framework._core.market import Market

_Truthful = Literal["any-report", "hiding", "none"]

# The names in `lost_by` that are no rule's.
EFFORT = "effort"
OPTIONS = ("fill", "listed_first")
TABLES = ("bins", "items")


@dataclass(frozen=True)
class Guarantee:
    """What a mechanism or a pipeline promises.

    Attributes:
        truthful: "any-report" if no report beats the truth in expectation, "hiding" if no subset of it does, or "none".
        ratio: Expected welfare is at least the optimum divided by this. None if there is no such bound.
        wishes: No false rank or score pays, given which items the bin lists. `truthful` speaks of that list.
        lost_by: What cost the promise, where one could have been made: names of rules; the options "fill",
            "listed_first" or "effort"; or "bins" or "items", if the operator must supply that table.
        max_gain: Where "effort" cost the promise: the most that any bin could have gained by a lie that the other
            causes do not allow. It is 0 if no turn was cut short.
        unproved: How many bins could have gained that much at most. The others could have gained nothing.
    """

    truthful: _Truthful
    ratio: float | None = None
    wishes: bool = False
    lost_by: tuple[str, ...] = field(default=(), compare=False)
    _: KW_ONLY
    max_gain: float = 0.0
    unproved: int = field(default=0, compare=False)

    def __post_init__(self) -> None:
        if self.truthful not in get_args(_Truthful):
            raise InputError(f"truthful must be one of {get_args(_Truthful)}, not {self.truthful!r}")
        if self.ratio is not None and not 1 <= self.ratio < np.inf:
            raise InputError(f"a ratio is the optimum over the welfare: at least 1, or None, not {self.ratio!r}")
        if not isinstance(self.wishes, bool | np.bool_):
            raise InputError(f"wishes must be True or False, not {self.wishes!r}")
        if not 0 <= self.max_gain < np.inf or (self.max_gain and (self.truthful != "none" or self.wishes)):
            raise InputError("max_gain is a number from 0. Above 0, truthful must be 'none' and wishes False")
        names = [self.lost_by] if isinstance(self.lost_by, str) else self.lost_by
        vars(self).update(
            ratio=None if self.ratio is None else float(self.ratio),
            wishes=bool(self.wishes),
            lost_by=tuple(map(str, names)),
            max_gain=float(self.max_gain),
            unproved=int(self.unproved),
        )

    def on(self, market: "Market", *, steered_by_items: bool = False) -> "Guarantee":
        """What is left of it on this market. End a mechanism's `guarantee` with this, so that it is true by itself.

        Where a bin gets only what it lists, a rule that asks for a minimum lets a short list force an item. Where the
        answers decide which bins there are, a bin can leave a duty. Where they decide which items there are, a bin
        can change a duty, or a rule that counts the items.

        Args:
            market: The market.
            steered_by_items: The mechanism itself depends on which items there are, reported or not.
        """
        if self.truthful == "none" and not self.wishes and not self.lost_by:
            return self
        causes, duty = [], market.meets("duty")
        if not duty and not market.meets("upper-limits"):
            causes += [form.name for form in market.forms if not is_upper_limit(form)]
        if duty and not market.meets("public-bins"):
            causes.append("bins")
        if ((duty or steered_by_items) and not market.meets("public-items")) or not market.meets("public-rules"):
            causes.append("items")
        if not causes:
            return self
        return replace(self, truthful="none", lost_by=tuple(dict.fromkeys([*causes, *self.lost_by])))

    def __repr__(self) -> str:
        more = [(name, getattr(self, name)) for name in ("wishes", "lost_by", "max_gain", "unproved")]
        shown = "".join(f", {name}={value!r}" for name, value in more if value)
        return f"Guarantee(truthful={self.truthful!r}, ratio={self.ratio!r}{shown})"

    def __str__(self) -> str:
        return " ".join([*self._on_reports(), *self._on_wishes(), self._on_welfare()])

    def _on_reports(self) -> list[str]:
        if self.truthful == "any-report":
            return ["No bin gains, in expectation, by hiding items or by claiming items that it does not want."]
        if self.truthful == "hiding":
            return ["No bin gains, in expectation, by hiding items. Claiming unwanted items may pay."]
        if self.max_gain and self.lost_by == (EFFORT,):
            return []
        sentences = ["Not truthful: a bin may gain by hiding items."]
        causes = [
            f"the option {name}" if name in OPTIONS else f"the rule {quoted(name)}"
            for name in self.lost_by
            if name not in (EFFORT, *TABLES)
        ]
        if causes:
            sentences.append(f"That is because of {listed(causes)}: a short list can force others to make room.")
        return sentences + [
            f"The answers decide which {name} there are, and the result depends on that. Give a table of {name}."
            for name in self.lost_by
            if name in TABLES
        ]

    def _on_wishes(self) -> list[str]:
        if self.max_gain:
            lie = "any false answer" if self.lost_by == (EFFORT,) else "false ranks or scores"
            return [
                f"Some turns were cut short: {counted(self.unproved, 'bin')} could have gained at most "
                f"{number(self.max_gain)} by {lie}, and the others nothing."
            ]
        return ["No bin gains by giving false ranks or scores to the items that it lists."] if self.wishes else []

    def _on_welfare(self) -> str:
        if self.ratio is None:
            return "There is no worst-case bound on welfare."
        if self.ratio == 1:
            return "Welfare is the optimum for the reports."
        percent = Context(prec=3, rounding=ROUND_DOWN).create_decimal(f"{100 / self.ratio:.12g}")
        return f"Expected welfare is at least {percent:f}% of the optimum (ratio {self.ratio:.4g})."


def of_mix(parts: Sequence[tuple[float, Guarantee]]) -> Guarantee:
    """What holds if each of these guarantees is drawn with its chance."""
    promises = [own for _, own in parts]
    truthful = min((own.truthful for own in promises), key=["none", "hiding", "any-report"].index)
    kept = sum(chance / own.ratio for chance, own in parts if own.ratio)
    lost_by = tuple(dict.fromkeys(name for own in promises for name in own.lost_by))
    mix = Guarantee(truthful, max(1, 1 / kept) if kept else None, all(own.wishes for own in promises), lost_by)
    # A bound on the gain holds only if every other part lets a lie gain nothing.
    if not all(own.max_gain or (own.wishes and (own.truthful == "any-report" or own.lost_by)) for own in promises):
        return replace(mix, lost_by=tuple(name for name in lost_by if name != EFFORT))
    gain = sum(chance * own.max_gain for chance, own in parts)
    return replace(mix, max_gain=gain, unproved=sum(own.unproved for own in promises))
