"""The commitment: everything that decides a run but the seed, fixed before the seed is known."""

import hashlib
import json
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from gapbs_framework._core.facts import Earlier
from gapbs_framework._core.interfaces import FractionalMechanism, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.order import checked_seed
from gapbs_framework._core.parts import split_order, with_order
from gapbs_framework._core.pipeline import (
    Pipeline,
    as_pipeline,
    from_full_text,
    full_text,
    in_order,
    order_of,
    parts_of,
    resolved,
)
from gapbs_framework._core.registry import declared, default_options
from gapbs_framework._core.run import Result, Run, facts_of, with_facts
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.text import is_plain, plain, quoted, spelled
from gapbs_framework._organiser.runs.folder import write_new_file
from gapbs_framework._organiser.runs.keeping import earlier_run
from gapbs_framework._organiser.runs.loading import decoded
from gapbs_framework._organiser.runs.record import compact, sha256
from gapbs_framework.errors import GapbsError, InputError

_STATEMENT = re.compile(
    r"gapbs commitment 1\nmarket: (?P<digest>\w{64})\n(?:labels: (?P<labels>\w{64})\n)?"
    r"(?:keep: (?P<keep>\w{64})\n)?pipeline: (?P<parts>.+)\norder: (?P<order>table|drawn)\n"
    r"seed: (?P<source>.+)\ncode: (?P<code>\w{64})"
)
_MOST_BYTES = 1_000_000


@dataclass(frozen=True, repr=False)
class Commitment:
    """What `commit` returns. Its text is the statement to publish, and its `code` stands for all of it.

    Attributes:
        digest: The market's digest.
        pipeline: The pipeline as text: with the default resolved, every option, and the order if that is drawn.
        seed_source: The sentence on where the seed will come from.
    """

    digest: str
    pipeline: str
    seed_source: str
    _labels: str
    _keep: str

    @staticmethod
    def load(path: str | PathLike[str]) -> "Commitment":
        """Read a statement that `save` or `gapbs commit` wrote."""
        try:
            with Path(path).open("rb") as file:
                data = file.read(_MOST_BYTES)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read the commitment {plain(path)}: {cause}") from None
        lines = decoded(data).replace("\xa0", " ").strip().splitlines()  # mail programs put in no-break spaces
        found = _STATEMENT.fullmatch("\n".join(line.strip() for line in lines))
        if found is None:
            raise InputError(f"{plain(path)} is not a commitment as `gapbs commit` writes it")
        pipeline = with_order(found["parts"], "drawn" if found["order"] == "drawn" else None)
        commitment = Commitment(found["digest"], pipeline, found["source"], found["labels"] or "", found["keep"] or "")
        if commitment.code != found["code"]:
            raise InputError(f"{plain(path)} was changed: its lines do not give its code")
        return commitment

    def save(self, path: str | PathLike[str]) -> None:
        """Write the statement to a file that does not exist yet."""
        write_new_file(Path(path), f"{self}\n".encode())

    @property
    def code(self) -> str:
        """The SHA-256 of the statement's other lines."""
        return hashlib.sha256(self._lines().encode("utf-8", "surrogatepass")).hexdigest()

    def run(self, market: Market, seed: int | str, *, keep: Run | str | PathLike[str] | None = None) -> Result:
        """Allocate as was promised. `keep` is the earlier run, if `commit` was given one.

        Raises:
            InputError: If this is not the market that was committed to, or if the seed could pass for another.
        """
        pipeline = from_full_text(self.pipeline)
        if any(part.mechanism is None for part in parts_of(pipeline)):
            raise InputError("a commitment names its mechanism; make one with `gapbs commit`")
        earlier = None if keep is None else earlier_run(keep, market, warn=False)[0]
        if _hash_of(earlier) != self._keep:
            raise InputError(
                "the commitment was made with an earlier run to keep. Give the same run (--keep)"
                if self._keep
                else "the commitment was made with no earlier run to keep. Give --keep to `gapbs commit` too"
            )
        if not isinstance(market, Market) or commitment_to(market, self.pipeline, self.seed_source, earlier) != self:
            raise InputError(
                f"this is not the market of the commitment, whose digest is {self.digest}. A table was changed, or is "
                "read with other options"
            )
        if not is_plain(checked_seed(seed)):
            raise InputError(
                f"the seed {spelled(seed)} could be mistaken for another, which gives another draw. With a commitment, "
                "write it in visible ASCII characters, with single spaces and no space at either end"
            )
        result = pipeline.run(market, seed, keep=keep)
        return with_facts(result, resolved=self.pipeline, commitment=self.code, seed_source=self.seed_source)

    def __repr__(self) -> str:
        return f"{self._lines()}code: {self.code}"

    def _lines(self) -> str:
        """Codes are published, so this text must never change. Another would need another number in its first line."""
        parts, order = split_order(self.pipeline)
        optional = "".join(
            f"{name}: {code}\n" for name, code in (("labels", self._labels), ("keep", self._keep)) if code
        )
        return (
            f"gapbs commitment 1\nmarket: {self.digest}\n{optional}pipeline: {parts}\n"
            f"order: {order or 'table'}\nseed: {self.seed_source}\n"
        )


def commit(
    pipeline: Pipeline | str, market: Market, seed_source: str, *, keep: Run | str | PathLike[str] | None = None
) -> Commitment:
    """Fix everything about a run but its seed. Publish the result before the seed can be known.

    Args:
        pipeline: A pipeline or its text. The default is resolved now. The order is drawn, unless the pipeline states
            `order="table"` or has an `order_seed`.
        market: The market, with its final reports.
        seed_source: A sentence that leaves one way to write the seed, and names an event that nobody controls.
        keep: An earlier run, or its folder, whose pairs are to stay.

    Raises:
        InputError: If the pipeline's text cannot fix what it does.
        UnfitMarketError: If the pipeline cannot run on the market. A trial finds that out before anything is promised.
    """
    sentence = " ".join(seed_source.split()) if isinstance(seed_source, str) else ""
    if not sentence or plain(sentence) != sentence:
        raise InputError(f"seed_source (--seed-source) must say where the seed will come from, not {seed_source!r}")
    chosen = drawn_unless_stated(resolved(as_pipeline(pipeline), market))
    _check_text_is_all(chosen)
    earlier = None if keep is None else earlier_run(keep, market, warn=False)[0]
    return commitment_to(market, facts_of(chosen.run(market, "trial", keep=keep)).resolved, sentence, earlier)


def drawn_unless_stated(pipeline: Pipeline) -> Pipeline:
    """The pipeline with a drawn order, unless it states another."""
    stated = order_of(pipeline) is not None or any(part.shuffles_bins for part in parts_of(pipeline))
    return pipeline if stated else in_order(pipeline, "drawn")


def commitment_to(market: Market, pipeline: str, seed_source: str, earlier: Earlier | None) -> Commitment:
    """The commitment with this content."""
    tables = tables_of(market)
    # The digest takes the label 1.0 for 1, but a plugin that hashes labels can tell them apart.
    own, in_digest = (
        [list(map(str, spell(labels))) for labels in (tables.bins, tables.items)] for spell in (list, portable)
    )
    labels = "" if own == in_digest else hashlib.sha256(json.dumps(own).encode()).hexdigest()
    return Commitment(market.digest, pipeline, seed_source, labels, _hash_of(earlier))


def _hash_of(earlier: Earlier | None) -> str:
    return "" if earlier is None else sha256(compact([earlier.pairs, earlier.series, earlier.round]))


def settles_at_time_limit(plugin: FractionalMechanism | Rounder | None) -> bool:
    """Whether it may return its best answer so far when time runs out."""
    return declared(plugin, "time_limit") is not None and not declared(plugin, "stops_at_time_limit")


def _check_text_is_all(pipeline: Pipeline) -> None:
    text = full_text(pipeline)
    try:
        if full_text(Pipeline.parse(text)) != text:
            raise InputError("its options read back differently")
    except GapbsError as error:
        raise InputError(
            f"others could not rebuild the pipeline from its text, so a commitment would fix nothing: {error}"
        ) from None
    for plugin in (plugin for part in parts_of(pipeline) for plugin in (part.mechanism, part.rounder) if plugin):
        kind: type = type(plugin)
        for option in default_options(kind):
            if not hasattr(plugin, option):
                raise InputError(
                    f"{kind.__name__} does not keep its option {quoted(option)} in an attribute of that name, "
                    "so a commitment cannot fix it"
                )
        if settles_at_time_limit(plugin):
            raise InputError("with a time_limit the result depends on the machine, so a commitment cannot fix it")
