"""Holds a run to what was published before it. No version excuses a difference here."""

import re
from os import PathLike

from gapbs_framework._facts.draw import Facts
from gapbs_framework._pipeline.commitment import Commitment, commitment_to
from gapbs_framework._pipeline.seeds import seed_notices
from gapbs_framework._storage.record import MARKET, RECORD
from gapbs_framework._studies.verification.ledger import Ledger
from gapbs_framework._text import is_plain, spelled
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


def check_published(facts: Facts, ledger: Ledger, digest: str | None, code: str | None, seed: int | str | None) -> None:
    """What is None was not given, and is listed as not checked."""
    ledger.recomputed.append(f"the tables' digest in {RECORD}")
    if digest is not None:
        finding = f"{MARKET} does not have the published digest {digest}"
        ledger.fact("the published digest", digest.strip().lower() == facts.market.digest, finding=finding)
    _check_commitment(facts, ledger)
    if code is not None:
        own = f"has the commitment {facts.commitment}" if facts.commitment else "was made under no commitment"
        ledger.fact("the published commitment", code == facts.commitment, finding=f"The run {own}, not {code}")
    elif facts.commitment:
        ledger.not_recomputed.append("that this commitment was published before the seed was known (--commitment)")
    elif digest is None:
        ledger.not_recomputed.append("that the market was fixed before the seed was known (--digest)")
    if seed is None:
        ledger.not_recomputed.append("where the seed came from (--seed)")
    else:
        finding = f"The run has the seed {spelled(facts.seed)}, not the published {spelled(seed)}"
        ledger.fact("the published seed", str(seed) == str(facts.seed), finding=finding)
    ledger.notices += seed_notices(facts.seed)


def _check_commitment(facts: Facts, ledger: Ledger) -> None:
    if not (facts.commitment or facts.seed_source):
        return
    try:
        holds = commitment_to(facts.market, facts.resolved, facts.seed_source).code == facts.commitment
    except InputError:
        holds = False
    finding = f"The market, the pipeline, the order and the seed's source do not give the commitment in {RECORD}"
    ledger.fact(f"the commitment in {RECORD}", holds, finding=finding)
    if not is_plain(facts.seed):
        ledger.refutations.append(f"A commitment allows no such seed as {spelled(facts.seed)}")
