"""Rebuilds a record's pipeline, with the default of its release, and checks that it is the one that was published."""

from contextlib import suppress
from dataclasses import replace

from gapbs_framework._core.contract import capacities_of, keeps_room_back, scales_of
from gapbs_framework._core.facts import Facts
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.parts import USUAL_ROUNDER, Choice, DefaultRule, Part, default_choice, is_mix, split_order
from gapbs_framework._core.pipeline import (
    Pipeline,
    as_pipeline,
    from_full_text,
    full_text,
    in_order,
    order_of,
    parts_of,
    plan_of,
    resolved,
)
from gapbs_framework._core.registry import options_of
from gapbs_framework._core.words import as_template
from gapbs_framework._organiser.runs.format1 import record as record_1
from gapbs_framework._organiser.runs.keeping import before_keeping
from gapbs_framework._organiser.runs.loading import SavedRun
from gapbs_framework._organiser.runs.record import RECORD
from gapbs_framework._organiser.runs.verification.ledger import PUBLISHED_PIPELINE, Claim, Ledger
from gapbs_framework.errors import GapbsError

_REQUEST, _CHOICE = Claim("request", RECORD), Claim("default's choice", RECORD)
_STATE_THE_ORDER = ". If a drawn order was announced, end the text in '; order=drawn', or give the commitment"


def published_pipeline(
    given: Pipeline | str | None, facts: Facts, ledger: Ledger, *, committed: bool
) -> Pipeline | None:
    """The pipeline to hold the run to. A mix as the run shows it has rounded chances, and is compared as text."""
    shown = [facts.pipeline, split_order(facts.pipeline)[0]] if committed else [facts.pipeline]
    if isinstance(given, str) and is_mix(facts.pipeline) and " ".join(given.split()) in shown:
        ledger.recomputed.append(PUBLISHED_PIPELINE)  # the replay must give this text too
        return None
    return None if given is None else as_pipeline(given)


def pipeline_to_replay(saved: SavedRun, ledger: Ledger, given: Pipeline | None, *, committed: bool) -> Pipeline:
    """The resolved pipeline. `committed` says that the verifier holds a commitment, which fixes the order.

    Raises:
        GapbsError: If the record's text cannot be rebuilt here, and no pipeline is given in its place.
    """
    facts, market, rule = saved.facts, before_keeping(saved.facts), _default_of(saved.format)
    if given is not None and committed and order_of(given) is None and facts.order is not None:
        with suppress(GapbsError):  # an order_seed refuses a drawn order, and is then a mismatch
            given = in_order(given, "drawn")
    try:
        asked = Pipeline.parse(facts.request) if saved.format >= 4 else from_full_text(facts.request)
        replay = resolved(asked, market, rule) if saved.format == 1 else from_full_text(facts.resolved)
    except GapbsError:
        if given is None:
            raise
        ledger.caveat(_REQUEST, "the pipeline that you gave ran in its place")
        return resolved(given, market, rule)
    if saved.format > 1:
        replay = _check_request(asked, replay, facts, rule, ledger)
    if given is None:
        if not (committed or facts.commitment or PUBLISHED_PIPELINE in ledger.recomputed):
            ledger.not_recomputed.append("that the pipeline was fixed before the seed was known (--pipeline)")
        return replay
    same = _runs_alike(_resolved_or_none(given, market, rule), replay, facts)
    excuses = (
        ["another release's default"] if ledger.release != "known" and full_text(given) == full_text(asked) else []
    )
    finding = f"The run has the pipeline {replay}, not the published {given}"
    finding += _STATE_THE_ORDER if order_of(given) is None and facts.order is not None else ""
    ledger.fact(PUBLISHED_PIPELINE, same or _is_as_shown(given, facts), excuses=excuses, finding=finding)
    # An object may hold more than its text says.
    return given if same and not _has_default(given) and not _has_default(asked) else replay


def _check_request(asked: Pipeline, replay: Pipeline, facts: Facts, rule: DefaultRule, ledger: Ledger) -> Pipeline:
    """The same pipeline, with the default's reason for it."""
    parts, market = (parts_of(asked), parts_of(replay)), before_keeping(facts)
    follows = (
        not _has_default(replay)
        and (order_of(asked) == "drawn") == (order_of(replay) == "drawn")
        and len(parts[0]) == len(parts[1])
        and all(_could_resolve_to(*pair, market) for pair in zip(*parts, strict=True))
        and (_has_default(asked) or _runs_alike(asked, replay, facts))
    )
    finding = f"{RECORD} asks for the pipeline {asked}, but resolves it as {replay}"
    if ledger.fact(_REQUEST, follows, finding=finding):
        if not _has_default(asked):
            return asked  # it tells whether the usual rounder was named
        today = _resolved_or_none(asked, market, rule)
        finding = f"{RECORD} says that the default chose {replay}, but it chooses {today or 'otherwise'}"
        if ledger.wording(_CHOICE, _runs_alike(today, replay, facts), finding=finding) and today is not None:
            return today
    return replay


def _could_resolve_to(asked: Part, chosen: Part, market: Market) -> bool:
    """Whether all that was named is kept, whatever the default's rule."""

    def as_recorded(_: Market, named: Rounder | None) -> Choice:
        assert chosen.mechanism is not None
        return Choice(MECHANISMS.name_of(chosen.mechanism), named, "", options_of(chosen.mechanism))

    try:
        part = asked.resolved(market, as_recorded)
    except GapbsError:
        return False
    if part.rounder is None or (chosen.rounder is None and ROUNDERS.name_of(part.rounder) == USUAL_ROUNDER):
        part = replace(part, rounder=chosen.rounder)
    return part.text(defaults=True) == chosen.text(defaults=True)


def _runs_alike(meant: Pipeline | None, replay: Pipeline, facts: Facts) -> bool:
    """Whether they have the same plugins. Only a run tells which rounder a mechanism gets if none is named."""
    if meant is None or _mechanisms(meant) != _mechanisms(replay):
        return False
    if full_text(meant) == full_text(replay):
        return True
    plan = plan_of(meant, before_keeping(facts), facts.seed, facts.kept.earlier if facts.kept else None)
    return full_text(meant, plan) == full_text(replay)


def _mechanisms(pipeline: Pipeline) -> list[str]:
    return [replace(part, rounder=None).text(defaults=True) for part in parts_of(pipeline)]


def _is_as_shown(given: Pipeline, facts: Facts) -> bool:
    """A result's text leaves out a rounder that played no part."""
    try:
        return len(parts_of(given)) == 1 and full_text(given) == full_text(Pipeline.parse(facts.pipeline))
    except GapbsError:
        return False


def _has_default(pipeline: Pipeline) -> bool:
    return any(part.mechanism is None for part in parts_of(pipeline))


def _resolved_or_none(pipeline: Pipeline, market: Market, rule: DefaultRule) -> Pipeline | None:
    try:
        return resolved(pipeline, market, rule)
    except GapbsError:
        return None


def _default_of(format: int) -> DefaultRule:
    """The default of the release that wrote this format."""
    return {1: _default_1, 2: _default_2, 3: _default_3}.get(format, default_choice)


def _default_1(market: Market, rounder: Rounder | None) -> Choice:
    public = market.public
    mechanism, reason = record_1.choose(public, scales_of(rounder or ROUNDERS.resolve("slots"), public))
    return Choice(mechanism, rounder, as_template(reason))


def _default_2(market: Market, rounder: Rounder | None) -> Choice:
    """The choice of release 0.2, without its sentence. It must not follow later changes to the default."""
    public, unused = market.public, rounder
    alike = public.meets("multiple-knapsack")
    catalogue = public.meets("catalogue")
    menu = Choice("priced-menu" if catalogue and not alike else "serial", unused, "")
    if public.meets("sign-up"):
        return Choice("egalitarian", unused, "")
    if public.rules:
        return menu
    if public.meets("counted"):
        return Choice("greedy", unused, "")
    used, useful = rounder or ROUNDERS.resolve("headroom"), public.size_range[1] > 0
    if not (public.meets("item-sizes") or public.meets("equal-density")) or not useful.any():
        return menu
    if public.features and not public.features <= set(used.handles):
        return menu
    mechanism, enough = ("greedy", (0.72, 0.87)) if public.meets("item-sizes") else ("equal-density", (0.8, 0.93))
    enough = (0.98, 0.98) if alike else enough if keeps_room_back(used) else (0.85, 0.98)
    left = (capacities_of(used, public) * scales_of(used, public))[useful].sum() / public.capacity[useful].sum()
    return Choice(mechanism, used, "") if left >= enough[catalogue] else menu


def _default_3(market: Market, rounder: Rounder | None) -> Choice:
    """Release 0.3 chose as today's default does, but gave no options, and took every list of items as public."""
    tables = tables_of(market)
    listed = replace(tables, from_answers=tables.from_answers._replace(items=False, headers=False))
    return default_choice(Market(listed), rounder)._replace(options={})
