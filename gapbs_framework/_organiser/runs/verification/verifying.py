"""The `verify` function, which also holds a run to what was published before it."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.limits import MAX_FILE_SIZE, MAX_PAIRS
from gapbs_framework._core.order import checked_seed, seed_notices
from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._core.run import Run, facts_of, plan_behind
from gapbs_framework._core.text import is_plain, listed, spelled
from gapbs_framework._organiser.runs.commitment import Commitment, commitment_to
from gapbs_framework._organiser.runs.keeping import before_keeping, rerun
from gapbs_framework._organiser.runs.loading import ChangedError, SavedRun
from gapbs_framework._organiser.runs.record import MARKET, OUTCOME, RECORD
from gapbs_framework._organiser.runs.verification import claims
from gapbs_framework._organiser.runs.verification.ledger import AS_PUBLISHED, PUBLISHED_SEED, Claim, Ledger
from gapbs_framework._organiser.runs.verification.pages import check_pages, run_beside
from gapbs_framework._organiser.runs.verification.pipelines import pipeline_to_replay, published_pipeline
from gapbs_framework._organiser.runs.verification.presentation import check_files, names
from gapbs_framework._organiser.runs.verification.verdict import Verification
from gapbs_framework.errors import GapbsError, InputError


def verify(
    folder: str | PathLike[str],
    *,
    digest: str | None = None,
    pipeline: Pipeline | str | None = None,
    max_pairs: int = MAX_PAIRS,
    commitment: Commitment | str | PathLike[str] | None = None,
    seed: int | str | None = None,
    max_file_size: int = MAX_FILE_SIZE,
    pages: str | PathLike[str] | None = None,
) -> Verification:
    """Recompute a saved run from its market, pipeline and seed, and compare it with what was published.

    Args:
        folder: The saved run. Or its pages, if they are still beside it in the folder RUN-pages.
        digest: The market's digest, as it was published before the draw.
        pipeline: The pipeline that was published. It also runs in place of the record's, if that text cannot be
            rebuilt, as with an unregistered class.
        max_pairs: The limit on pairs.
        commitment: The commitment that was published: itself, its code, or the file with its statement.
        seed: The seed, as you read it at its source.
        max_file_size: The limit on each file, in bytes. For run.json it is a twentieth of this.
        pages: A folder that `publish` wrote, or one of its files, to check against the run.

    Raises:
        InputError: If the folder holds no run, one of a later format, or one beyond the limits.
    """
    code = None if commitment is None else _code_of(commitment)
    seed = None if seed is None else checked_seed(seed)
    if pages is None and (beside := run_beside(Path(folder))) is not None:
        folder, pages = beside, folder
    saved = SavedRun(Path(folder), max_pairs, max_file_size)
    try:
        facts, _ = saved.facts, saved.bound
    except ChangedError as error:
        return Verification("refuted", (str(error),), (), None, (), ("all the rest, since the run cannot be loaded",))
    ledger = Ledger(saved)
    given = published_pipeline(pipeline, facts, ledger, committed=code is not None)
    _check_commitment(facts, ledger, digest, code)
    claims.check_format(saved, ledger)
    true, reproduced = _replay(saved, ledger, given, seed, committed=code is not None)
    claims.check_bound(saved, ledger)
    others = check_files(saved, ledger)
    if pages is not None:
        check_pages(saved, Path(pages), ledger)
        others = [path for path in others if not path.resolve().is_relative_to(Path(pages).resolve())]
    if others:
        added = names([path.name for path in others])
        ledger.caveat(added, line=f"{added} in the folder")
    details = facts.tables.details
    extras = {"contacts": details.contacts, "shown columns": details.shown, "notices about reading": details.notices}
    stated = ["the title", "the nouns"] if saved.format > 1 else []
    stated += [f"the {name}" for name, given in extras.items() if given]
    ledger.not_recomputed.append(f"{listed([*stated, 'the package versions'])}, which only the organiser can know")
    return Verification(
        "refuted" if ledger.refutations else "inconclusive" if ledger.doubts else "confirmed",
        (*ledger.refutations, *ledger.doubts),
        tuple(ledger.notices),
        Run(facts),
        tuple(map(str, ledger.recomputed)),
        tuple(ledger.not_recomputed),
        tuple(ledger.caveats),
        true,
        reproduced,
        tuple(ledger.recomputed),
        tuple(ledger.caveats.values()),
    )


def _replay(
    saved: SavedRun, ledger: Ledger, given: Pipeline | None, seed: int | str | None, *, committed: bool
) -> tuple[Facts | None, bool]:
    """The run that the published tables, pipeline and seed give, if known; and whether that is the saved run."""
    facts = saved.facts
    account = f"the branches, the welfare, the notices and the reasons in {RECORD} and {OUTCOME}"
    try:
        pipeline = pipeline_to_replay(saved, ledger, given, committed=committed)
        result = rerun(pipeline, facts)
        fresh = true = facts_of(result)
        _ = fresh.causes  # a plugin can fail here too
        if seed is not None and str(seed) != str(facts.seed):
            true = facts_of(rerun(pipeline, replace(facts, seed=seed)))
    except GapbsError as error:
        _check_seed(facts, ledger, seed)
        advice = "If a plugin is missing, install it, or pass the pipeline to verify() in Python."
        ledger.doubts.append(f"The pipeline cannot be run here: {error} {advice}")
        ledger.not_recomputed += ["the order, the draw, the marginals and the guarantee", account]
        return None, False
    as_published, plan = ledger.is_clean, plan_behind(result)
    _check_seed(facts, ledger, seed)
    ledger.note_plugins(fresh.packages)
    if same := claims.check_allocation(facts, fresh, plan, ledger):
        claims.check_account(saved, fresh, plan, ledger)
    else:
        ledger.not_recomputed.append(f"{account}, since the allocation differs")
    if not as_published:
        return None, False
    stated = replace(true, title=facts.title, commitment=facts.commitment, seed_source=facts.seed_source)
    return stated, same and true is fresh


def _code_of(commitment: Commitment | str | PathLike[str]) -> str:
    """The code of a commitment, or of the statement in a file; or a code itself, however it was spaced."""
    if isinstance(commitment, Commitment):
        return commitment.code
    if isinstance(commitment, str) and re.fullmatch("[0-9a-f]{64}", code := "".join(commitment.split()).lower()):
        return code
    try:
        return Commitment.load(commitment).code
    except InputError as error:
        raise InputError(f"{error}. Give the code, which has 64 digits, or the file with the statement") from None


def _check_commitment(facts: Facts, ledger: Ledger, digest: str | None, code: str | None) -> None:
    """That the run has the tables and the commitment that were published. What is None was not given."""
    ledger.recomputed.append(Claim("tables' digest", RECORD))
    if digest is not None:
        finding = f"{MARKET} does not have the published digest {digest}"
        holds = digest.strip().lower() in (facts.market.digest, before_keeping(facts).digest)
        ledger.fact(Claim("digest", AS_PUBLISHED), holds, finding=finding)
    if facts.kept is not None:
        ledger.not_recomputed.append("that the kept pairs are those of the earlier round: compare the changes with it")
    _check_own_commitment(facts, ledger)
    if code is not None:
        own = f"has the commitment {facts.commitment}" if facts.commitment else "was made under no commitment"
        ledger.fact(Claim("commitment", AS_PUBLISHED), code == facts.commitment, finding=f"The run {own}, not {code}")
    elif facts.commitment:
        why = "it may have been made after the seed was known. Give the one that you were sent before the draw"
        ledger.caveat("the commitment", f"{why} (--commitment)", flag="--commitment")
    else:
        why = "the run has no commitment, so it cannot show that they were fixed before the seed was known"
        why += "" if digest else ". If a digest was published, give it (--digest)"
        ledger.caveat("the choice of tables and method", why, flag="--commitment")


def _check_seed(facts: Facts, ledger: Ledger, seed: int | str | None) -> None:
    """That the run has the seed that the checker read at its source."""
    if seed is not None:
        finding = f"The run has the seed {spelled(facts.seed)}, not the published {spelled(seed)}"
        ledger.fact(PUBLISHED_SEED, str(seed) == str(facts.seed), finding=finding)
    else:
        risk = "the organiser may have tried many and kept a favourite"
        risk = risk if facts.has_lottery or facts.order else "it played no part here, but was not checked"
        ledger.caveat("the seed", f"{risk}. Give it as you read it at its source (--seed)", flag="--seed")
    ledger.notices += seed_notices(facts.seed)


def _check_own_commitment(facts: Facts, ledger: Ledger) -> None:
    if not (facts.commitment or facts.seed_source):
        return
    market, earlier = before_keeping(facts), facts.kept.earlier if facts.kept else None
    try:
        holds = commitment_to(market, facts.resolved, facts.seed_source, earlier).code == facts.commitment
    except InputError:
        holds = False
    finding = f"The market, the pipeline, the order and the seed's source do not give the commitment in {RECORD}"
    ledger.fact(Claim("commitment", RECORD), holds, finding=finding)
    if not is_plain(facts.seed):
        ledger.refutations.append(f"A commitment allows no such seed as {spelled(facts.seed)}")
