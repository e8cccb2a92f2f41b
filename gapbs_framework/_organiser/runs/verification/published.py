"""Holds a run to what was published before it. No version excuses a difference here."""

import re
from os import PathLike

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.order import seed_notices
from gapbs_framework._core.text import is_plain, spelled
from gapbs_framework._organiser.runs.commitment import Commitment, commitment_to
from gapbs_framework._organiser.runs.keeping import before_keeping
from gapbs_framework._organiser.runs.record import MARKET, RECORD
from gapbs_framework._organiser.runs.verification.ledger import Ledger
from gapbs_framework.errors import InputError


def code_of(commitment: Commitment | str | PathLike[str]) -> str:
    """The code of a commitment, or of the statement in a file; or a code itself, however it was spaced."""
    if isinstance(commitment, Commitment):
        return commitment.code
    if isinstance(commitment, str) and re.fullmatch("[0-9a-f]{64}", code := "".join(commitment.split()).lower()):
        return code
    try:
        return Commitment.load(commitment).code
    except InputError as error:
        raise InputError(f"{error}. Give the code, which has 64 digits, or the file with the statement") from None


def check_commitment(facts: Facts, ledger: Ledger, digest: str | None, code: str | None) -> None:
    """That the run has the tables and the commitment that were published. What is None was not given."""
    ledger.recomputed.append(f"the tables' digest in {RECORD}")
    if digest is not None:
        finding = f"{MARKET} does not have the published digest {digest}"
        holds = digest.strip().lower() in (facts.market.digest, before_keeping(facts).digest)
        ledger.fact("the published digest", holds, finding=finding)
    if facts.kept is not None:
        ledger.not_recomputed.append("that the kept pairs are those of the earlier round: compare the changes with it")
    _check_own_commitment(facts, ledger)
    if code is not None:
        own = f"has the commitment {facts.commitment}" if facts.commitment else "was made under no commitment"
        ledger.fact("the published commitment", code == facts.commitment, finding=f"The run {own}, not {code}")
    elif facts.commitment:
        ledger.caveat(
            "the commitment",
            "the commitment: it may have been made after the seed was known. Give the one that you were sent before "
            "the draw (--commitment)",
        )
    else:
        ledger.caveat(
            "the choice of tables and method",
            "the choice of tables and method: the run has no commitment, so it cannot show that they were fixed "
            "before the seed was known" + ". If a digest was published, give it (--digest)" * (digest is None),
        )


def check_seed(facts: Facts, ledger: Ledger, seed: int | str | None) -> None:
    """That the run has the seed that the checker read at its source."""
    if seed is not None:
        finding = f"The run has the seed {spelled(facts.seed)}, not the published {spelled(seed)}"
        ledger.fact("the published seed", str(seed) == str(facts.seed), finding=finding)
    else:
        risk = "the organiser may have tried many and kept a favourite"
        risk = risk if facts.has_lottery or facts.order else "it played no part here, but was not checked"
        ledger.caveat("the seed", f"the seed: {risk}. Give it as you read it at its source (--seed)")
    ledger.notices += seed_notices(facts.seed)


def _check_own_commitment(facts: Facts, ledger: Ledger) -> None:
    if not (facts.commitment or facts.seed_source):
        return
    try:
        earlier = facts.kept.earlier if facts.kept else None
        holds = (
            commitment_to(before_keeping(facts), facts.resolved, facts.seed_source, earlier).code == facts.commitment
        )
    except InputError:
        holds = False
    finding = f"The market, the pipeline, the order and the seed's source do not give the commitment in {RECORD}"
    ledger.fact(f"the commitment in {RECORD}", holds, finding=finding)
    if not is_plain(facts.seed):
        ledger.refutations.append(f"A commitment allows no such seed as {spelled(facts.seed)}")
