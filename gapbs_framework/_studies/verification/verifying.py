"""The `verify` function."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from gapbs_framework._facts.draw import Facts
from gapbs_framework._limits import MAX_FILE_SIZE, MAX_PAIRS
from gapbs_framework._pipeline.commitment import Commitment
from gapbs_framework._pipeline.pipeline import Pipeline, as_pipeline
from gapbs_framework._pipeline.result import arms_of
from gapbs_framework._pipeline.seeds import checked_seed
from gapbs_framework._run import Run, facts_of
from gapbs_framework._storage.loading import ChangedError, SavedRun
from gapbs_framework._storage.record import MARKET, OUTCOME, RECORD
from gapbs_framework._studies.verification.claims import check_account, check_allocation, check_bound
from gapbs_framework._studies.verification.ledger import Ledger
from gapbs_framework._studies.verification.pipelines import pipeline_to_replay
from gapbs_framework._studies.verification.presentation import check_files
from gapbs_framework._studies.verification.published import check_published, code_of
from gapbs_framework._studies.verification.verdict import Verification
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
) -> Verification:
    """Recompute a saved run from its market, pipeline and seed, and hold it to what was published.

    Args:
        folder: The saved run.
        digest: The market's digest, as it was published before the draw.
        pipeline: The pipeline that was published. It also runs in place of the record's, if that text cannot be
            rebuilt, as with an unregistered class.
        max_pairs: The limit on pairs.
        commitment: The commitment that was published: itself, its code, or the file with its statement.
        seed: The seed, as you read it at its source.
        max_file_size: The limit on each file, in bytes. For run.json it is a twentieth of this.

    Raises:
        InputError: If the folder holds no run, one of a later format, or one beyond the limits.
    """
    code = None if commitment is None else code_of(commitment)
    given = None if pipeline is None else as_pipeline(pipeline)
    seed = None if seed is None else checked_seed(seed)
    saved = SavedRun(Path(folder), max_pairs, max_file_size)
    try:
        facts, _ = saved.facts, saved.bound
    except ChangedError as error:
        return Verification("refuted", (str(error),), (), None, (), ("all the rest, since the run cannot be loaded",))
    ledger = Ledger(saved)
    check_published(facts, ledger, digest, code, seed)
    if saved.format == 1:
        _check_format_1(facts, ledger)
    fresh = _replay(saved, ledger, given, committed=code is not None)
    check_bound(saved, ledger)
    check_files(saved, ledger)
    own_word = "the package versions" if saved.format == 1 else "the title, the nouns and the package versions"
    ledger.not_recomputed.append(f"{own_word} in {RECORD}, which are the operator's word")
    return Verification(
        "refuted" if ledger.refutations else "inconclusive" if ledger.doubts else "confirmed",
        (*ledger.refutations, *ledger.doubts),
        tuple(ledger.notices),
        Run(facts),
        tuple(ledger.recomputed),
        tuple(ledger.not_recomputed),
        tuple(ledger.reworded),
        fresh,
    )


def _replay(saved: SavedRun, ledger: Ledger, given: Pipeline | None, *, committed: bool) -> Facts | None:
    """The fresh facts, if they are the allocation that was saved and published."""
    facts = saved.facts
    account = f"the branches, the welfare, the notices and the reasons in {RECORD} and {OUTCOME}"
    try:
        result = pipeline_to_replay(saved, ledger, given, committed=committed).run(facts.market, facts.seed)
        fresh, arms = facts_of(result), arms_of(result)
        _ = fresh.causes  # a plugin can fail here too
    except GapbsError as error:
        advice = "Install its plugins, or pass the pipeline to verify() in Python."
        ledger.doubts.append(f"The pipeline cannot be run here: {error} {advice}")
        ledger.not_recomputed += ["the order, the draw, the marginals and the guarantee", account]
        return None
    as_published = not (ledger.refutations or ledger.doubts)
    ledger.note_plugins(fresh.packages)
    if not check_allocation(facts, fresh, arms, ledger):
        ledger.not_recomputed.append(f"{account}, since the allocation differs")
        return None
    check_account(saved, fresh, arms, ledger)
    stated = replace(fresh, title=facts.title, commitment=facts.commitment, seed_source=facts.seed_source)
    return stated if as_published else None


def _check_format_1(facts: Facts, ledger: Ledger) -> None:
    """Claiming the old format must not open the old default, or the old page, to a market that came later."""
    tables = facts.tables
    if tables.seats is not None or tables.clash is not None or tables.counted or tables.all_pairs:
        ledger.refutations.append(f"{MARKET} holds a kind of market that format 1 never held")
    ledger.notices.append("The run has format 1, so its page, its wording and its default are held to release 0.1's.")
    if "order_seed" in facts.pipeline and not all(isinstance(label, str) for label in tables.bins):
        ledger.not_recomputed.append("whether a bin such as 1 was written 1.0: order_seed tells them apart, no digest")
