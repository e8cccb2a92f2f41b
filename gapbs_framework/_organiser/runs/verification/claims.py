"""Compares each claim of a record and its outcome with a fresh run."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE
from gapbs_framework._core.facts import Causes, Facts
from gapbs_framework._core.guarantee import TABLES
from gapbs_framework._core.plan import Plan
from gapbs_framework._core.registry import declared
from gapbs_framework._core.text import listed
from gapbs_framework._core.words import filled
from gapbs_framework._organiser.explaining.bounds import shown_bound, simple_bound
from gapbs_framework._organiser.runs.commitment import settles_at_time_limit
from gapbs_framework._organiser.runs.format1 import record as record_1
from gapbs_framework._organiser.runs.loading import SavedRun
from gapbs_framework._organiser.runs.record import OUTCOME, RECORD, newer_features
from gapbs_framework._organiser.runs.verification.ledger import Claim, Ledger
from gapbs_framework.errors import GapbsError

_SOLVER_TOLERANCE = 1e-6


def check_allocation(saved: Facts, fresh: Facts, plan: Plan, ledger: Ledger) -> bool:
    """The order, the draw, the marginals and the guarantee. Return whether the allocation is reproduced."""
    excuses = ledger.excuses + _machine_excuses(saved, fresh, plan, ledger)
    orders = [run.order and [run.order.bins.tolist(), run.order.items.tolist()] for run in (saved, fresh)]
    marginals = np.allclose(saved.expected, fresh.expected, rtol=TOLERANCE, atol=1e-12)
    same_flags = saved.format < 4 or (saved.is_rounded, saved.own_order) == (fresh.is_rounded, fresh.own_order)
    held = [
        ledger.fact(Claim("pipeline", RECORD), saved.pipeline == fresh.pipeline and same_flags, excuses=ledger.excuses),
        not any(orders) or ledger.fact(Claim("order", OUTCOME), orders[0] == orders[1]),
        saved.kept is None or ledger.fact(Claim("kept pairs", OUTCOME), _same_kept(saved, fresh), excuses=excuses),
        ledger.fact(Claim("draw", OUTCOME), np.array_equal(saved.received, fresh.received), excuses=excuses),
        ledger.fact(Claim("marginals", OUTCOME), marginals, excuses=excuses),
    ]
    _check_guarantee(saved, fresh, excuses if _any_cut_short(saved, fresh) else ledger.excuses, ledger)
    return all(held)


def check_account(run: SavedRun, fresh: Facts, plan: Plan, ledger: Ledger) -> None:
    """What the run says about an allocation that was reproduced."""
    saved, excuses = run.facts, ledger.excuses
    # A search can end at the same allocation with another gap, and a solver's 1e-13 for 0 changes a cause.
    if _any_cut_short(saved, fresh) or not np.array_equal(saved.expected > 0, fresh.expected > 0):
        excuses = excuses + _machine_excuses(saved, fresh, plan, ledger)
    figures = [[branch[1:] for branch in facts.branches] for facts in (saved, fresh)]
    labels = [[filled(branch.label) for branch in facts.branches] for facts in (saved, fresh)]
    same_lottery = _alike(*figures) and (run.format == 1 or saved.has_lottery == fresh.has_lottery)
    if ledger.fact(Claim("branches", RECORD), same_lottery, excuses=excuses):
        ledger.wording(Claim("branches' names", RECORD), labels[0] == labels[1], excuses=excuses)
    ledger.fact(Claim("welfare", RECORD), _alike(run.record.get("expected_welfare"), fresh.expected_welfare))
    if saved.reason or fresh.reason:
        ledger.wording(Claim("default's reason", RECORD), filled(saved.reason) == filled(fresh.reason))
    newer = plan.idle_rounders if run.format < 4 else ()
    then, now = ([filled(n) for n in facts.notices + facts.cut_short if n not in newer] for facts in (saved, fresh))
    same = record_1.same_notices(then, now) if run.format == 1 else then == now
    ledger.wording(Claim("notices", RECORD), same and len(saved.cut_short) == len(fresh.cut_short), excuses=excuses)
    ledger.notices += [f"A fresh run says: {notice}" for notice in now if notice not in (*then, *ledger.notices)]
    ledger.wording(Claim("reasons", OUTCOME), _same_reasons(saved.causes, fresh.causes), excuses=excuses)


def check_bound(run: SavedRun, ledger: Ledger) -> None:
    """The bound of the kind that the record names, which is a true bound whichever this release would pick."""
    claim, bound = Claim("bound", RECORD), run.bound
    try:
        value = run.facts.lp_bound if bound.kind == "lp" else _other_bound(run)
    except GapbsError as error:
        ledger.doubts.append(f"The bound in {RECORD} cannot be recomputed here: {error}")
        return
    # The LP has one optimum, while another release may have another simple bound.
    enter = ledger.fact if bound.kind == "lp" else ledger.wording
    enter(claim, math.isclose(bound.value, value, rel_tol=_SOLVER_TOLERANCE))


def _other_bound(run: SavedRun) -> float:
    if run.bound.kind == "simple":
        return simple_bound(run.facts.market).value
    own = shown_bound(run.facts)
    return own.value if own.kind == "optimum" else math.nan


def _any_cut_short(*runs: Facts) -> bool:
    return any(run.cut_short or run.guarantee.max_gain for run in runs)


def _machine_excuses(saved: Facts, fresh: Facts, plan: Plan, ledger: Ledger) -> list[str]:
    """What may honestly give another allocation on another machine."""
    arms = plan.arms
    is_exact = len(arms) == 1 and arms[0].branch.whole and declared(arms[0].mechanism, "exact_on_any_version")
    if is_exact and not _any_cut_short(saved, fresh):
        return []
    plugins = [plugin for arm in arms for plugin in arm.plugins]
    timed = ["a time limit"] if any(map(settles_at_time_limit, plugins)) else []
    # The record holds the version of no solver but the usual one.
    solvers = {str(declared(plugin, "solver")) for plugin in plugins} - {"None", "highs"}
    release = ledger.other_release() if _any_cut_short(saved, fresh) else []
    return ledger.other_libraries() + release + timed + [f"another build of {s}" for s in sorted(solvers)]


def _check_guarantee(run: Facts, replay: Facts, excuses: list[str], ledger: Ledger) -> None:
    """A record may promise less than is proved today, but never more."""
    saved, fresh, claim = run.guarantee, replay.guarantee, Claim("guarantee", RECORD)
    same_ratio = _alike(saved.ratio, fresh.ratio)
    if run.format < 4 and set(fresh.lost_by) & set(TABLES):  # those releases did not ask where the lists came from
        ledger.caveat(claim, f"it promises too much. {fresh}")
        others = tuple(name for name in fresh.lost_by if name not in TABLES)
        fresh = replace(fresh, truthful=fresh.truthful if others else saved.truthful, lost_by=others)
    implied = (
        (saved.truthful, saved.lost_by) == (fresh.truthful, fresh.lost_by)
        and saved.wishes <= fresh.wishes
        and _alike([saved.max_gain, saved.unproved], [fresh.max_gain, fresh.unproved])
        and bool(run.cut_short) == bool(replay.cut_short)
        and (same_ratio or (saved.ratio or math.inf) > (fresh.ratio or math.inf))
    )
    if ledger.fact(claim, implied, excuses=excuses) and not (same_ratio and saved.wishes == fresh.wishes):
        ledger.caveat(claim, f"it is true, but this release promises more. {fresh}")


def _same_kept(saved: Facts, fresh: Facts) -> bool:
    ours, theirs = fresh.kept, saved.kept
    return bool(ours and theirs and ours.causes == theirs.causes and np.array_equal(ours.copies, theirs.copies))


def _same_reasons(saved: Causes, fresh: Causes) -> bool:
    """Whether each pair has as many copies under each reason, however the reasons are numbered."""

    def kind_of(reason: tuple[str, str, str]) -> tuple[str, str, str]:
        cause, text, code = reason[0], filled(reason[1]), reason[2]
        return (cause, "", record_1.CODES[text]) if text in record_1.CODES and not code else (cause, text, code)

    kinds = {kind: at for at, kind in enumerate(dict.fromkeys(map(kind_of, [*saved.reasons, *fresh.reasons])))}

    def counts(causes: Causes) -> list[Any]:
        kind = np.array([kinds[kind_of(reason)] for reason in causes.reasons], dtype=np.int64)[causes.reason]
        keys, group = np.unique(causes.pair * len(kinds) + kind, return_inverse=True)
        return [keys, np.bincount(group, causes.copies)]

    return all(map(np.array_equal, counts(saved), counts(fresh)))


def _alike(one: Any, other: Any) -> bool:
    """Equal, but for the last digits of floats, which differ between processors."""
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=TOLERANCE)
    return bool(one == other)


def check_format(saved: SavedRun, ledger: Ledger) -> None:
    """An old format is checked less strictly, so a run with newer features must not claim one."""
    facts = saved.facts
    if newer := newer_features(facts, saved.bound):
        ledger.refutations.append(f"The run has {listed(newer)}, which format {saved.format} never held")
    if saved.format == 1:
        ledger.notices.append("The run has format 1, so its page and its sentences are compared with release 0.1's.")
        if facts.own_order and not all(isinstance(label, str) for label in facts.tables.bins):
            ledger.not_recomputed.append("whether a bin such as 1 was written 1.0, which changes an order_seed's order")
