"""The `verify` function."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.limits import MAX_FILE_SIZE, MAX_PAIRS
from gapbs_framework._core.order import checked_seed
from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._core.run import Run, facts_of, plan_behind
from gapbs_framework._core.text import listed
from gapbs_framework._organiser.runs.commitment import Commitment
from gapbs_framework._organiser.runs.keeping import rerun
from gapbs_framework._organiser.runs.loading import ChangedError, SavedRun
from gapbs_framework._organiser.runs.record import OUTCOME, RECORD
from gapbs_framework._organiser.runs.verification.claims import check_account, check_allocation, check_bound
from gapbs_framework._organiser.runs.verification.formats import check_format
from gapbs_framework._organiser.runs.verification.ledger import Ledger
from gapbs_framework._organiser.runs.verification.pages import check_pages, run_beside
from gapbs_framework._organiser.runs.verification.pipelines import pipeline_to_replay, published_pipeline
from gapbs_framework._organiser.runs.verification.presentation import check_files, names
from gapbs_framework._organiser.runs.verification.published import check_commitment, check_seed, code_of
from gapbs_framework._organiser.runs.verification.verdict import Verification
from gapbs_framework.errors import GapbsError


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
    code = None if commitment is None else code_of(commitment)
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
    check_commitment(facts, ledger, digest, code)
    check_format(saved, ledger)
    true, reproduced = _replay(saved, ledger, given, seed, committed=code is not None)
    check_bound(saved, ledger)
    others = check_files(saved, ledger)
    if pages is not None:
        check_pages(saved, Path(pages), ledger)
        others = [path for path in others if not path.resolve().is_relative_to(Path(pages).resolve())]
    if others:
        added = names([path.name for path in others])
        ledger.caveat(added, f"{added} in the folder")
    details = facts.tables.details
    unprovable: dict[str, object] = dict.fromkeys(("the title", "the nouns"), saved.format > 1)
    unprovable["the contacts"] = details.contacts
    unprovable |= {"the shown columns": details.shown, "the notices about reading": details.notices}
    stated = [name for name, is_there in unprovable.items() if is_there]
    ledger.not_recomputed.append(f"{listed([*stated, 'the package versions'])}, which only the organiser can know")
    return Verification(
        "refuted" if ledger.refutations else "inconclusive" if ledger.doubts else "confirmed",
        (*ledger.refutations, *ledger.doubts),
        tuple(ledger.notices),
        Run(facts),
        tuple(ledger.recomputed),
        tuple(ledger.not_recomputed),
        tuple(ledger.caveats),
        true,
        reproduced,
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
        check_seed(facts, ledger, seed)
        advice = "If a plugin is missing, install it, or pass the pipeline to verify() in Python."
        ledger.doubts.append(f"The pipeline cannot be run here: {error} {advice}")
        ledger.not_recomputed += ["the order, the draw, the marginals and the guarantee", account]
        return None, False
    as_published, plan = ledger.is_clean, plan_behind(result)
    check_seed(facts, ledger, seed)
    ledger.note_plugins(fresh.packages)
    if same := check_allocation(facts, fresh, plan, ledger):
        check_account(saved, fresh, plan, ledger)
    else:
        ledger.not_recomputed.append(f"{account}, since the allocation differs")
    if not as_published:
        return None, False
    stated = replace(true, title=facts.title, commitment=facts.commitment, seed_source=facts.seed_source)
    return stated, same and true is fresh
