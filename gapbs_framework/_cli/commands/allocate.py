"""Decide who gets what."""

import argparse
import os
import re
import secrets
import shlex
import subprocess
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from gapbs_framework._cli.markets import add_market_arguments, market_path
from gapbs_framework._cli.output import SUCCESS, notice, print_json, rare
from gapbs_framework._cli.pipelines import add_pipeline_arguments, chosen_mechanism, names_a_pipeline, pipeline_for
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from gapbs_framework._core.market import Market
    from gapbs_framework._organiser.reading.options import Options

_SAMPLES = """Answer a few questions about a form, and save the result:
  gapbs allocate form.csv

Or say it all at once:
  gapbs allocate poll.csv --seats 2 --max-items 3 --order drawn --out rota"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage, parser.description = "%(prog)s PATH [options]", f"{__doc__}\n\n{_SAMPLES}"
    add_market_arguments(parser)
    add_pipeline_arguments(parser)
    add = parser.add_argument_group("the result").add_argument
    add("--out", type=Path, metavar="DIR", help="save the run in this folder, with tables and a page to read")
    add("--title", default="", help="the heading of the pages")
    add("--keep", type=Path, metavar="RUN", help="let all keep what they got in this saved run, and hand out the rest")
    add("--seed", type=_seed, help="a number or text that makes the lottery repeatable; by default a new one")
    more = rare(parser, "the result in detail")
    more("--workbook", action="store_true", help="save the tables as one Excel workbook, not as CSV")
    more("--force", action="store_true", help="replace the run in DIR")
    more("--commitment", metavar="FILE", help="run what this statement from `gapbs commit` promised")
    more("--digest", action="store_true", help="only print the digest, a code that identifies the tables")
    more("--bound", action="store_true", help="also compare the total value with an upper bound (the LP's)")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._cli.questions import read_or_ask
    from gapbs_framework._core.market import Market
    from gapbs_framework._core.run import facts_of, with_facts
    from gapbs_framework._organiser.pages.summary import notices
    from gapbs_framework._organiser.pages.terminal import terminal_text
    from gapbs_framework._organiser.runs.commitment import Commitment
    from gapbs_framework._organiser.runs.saving import check_destination

    _check_flags(arguments)
    if arguments.out is not None:
        check_destination(arguments.out, force=arguments.force)  # before the work, not after it
    commitment = None if arguments.commitment is None else Commitment.load(arguments.commitment)
    read = read_or_ask(arguments, may_ask=arguments.commitment is None)
    market = Market(read.tables)
    for text in read.notices:
        notice(text)
    if read.asked:
        _finish_asking(arguments, market, read.options)
    if arguments.digest:
        if arguments.json:
            print_json({"digest": market.digest}, out)
        else:
            print(market.digest, file=out)
        return SUCCESS
    result = (commitment or pipeline_for(arguments, market)).run(market, arguments.seed, keep=arguments.keep)
    if arguments.title:
        result = with_facts(result, title=arguments.title)
    for text in notices(facts_of(result)):
        if text not in read.notices:
            notice(text)
    if arguments.out is not None:
        result.save(arguments.out, workbook=arguments.workbook, force=arguments.force)
        notice(f"saved the run; open {arguments.out / 'report.html'}")
    if arguments.json:
        bound = {"lp_bound": result.lp_bound(), "share_of_bound": result.share_of_bound()} if arguments.bound else {}
        print_json(result.to_dict() | bound, out)
    else:
        print(terminal_text(facts_of(result), bound=arguments.bound), file=out)
    return SUCCESS


def _finish_asking(arguments: argparse.Namespace, market: "Market", options: "Options") -> None:
    """Save the answers, ask for what the run still needs, and print the command that repeats it."""
    from gapbs_framework._cli.questions.interview import ask_folder, ask_order, save_answers
    from gapbs_framework._organiser.reading.options import typed

    path = market_path(arguments)
    saved = save_answers(path, options)
    if arguments.digest:
        return
    flags = _ask_method(arguments, market)
    if arguments.order is None and arguments.pipeline is None:
        arguments.order = ask_order()
        flags.append(("order", arguments.order))
    if arguments.seed is None:
        arguments.seed = secrets.randbits(53)
        flags.append(("seed", str(arguments.seed)))
    if arguments.out is None:
        arguments.out = ask_folder(path, force=arguments.force)
    if saved is not None:
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        flags = [*(flag for flag in saved if vars(arguments)[flag[0]] is None), *flags]
        command = f"{join(['gapbs', *arguments.argv])} {typed(*flags)}"
        notice(f"this command repeats the run, with no questions. For a new lottery, leave out --seed:\n  {command}")


def _ask_method(arguments: argparse.Namespace, market: "Market") -> list[tuple[str, str]]:
    """Set the arguments by what matters more to the user, where the default leaves a choice. Return their flags."""
    from gapbs_framework._cli.questions.interview import wants_the_most
    from gapbs_framework._core.market import tables_of
    from gapbs_framework._core.pipeline import Pipeline
    from gapbs_framework._core.registry import options_of

    if any(vars(arguments)[name] for name in ("pipeline", "mechanism", "option", "fill", "listed_first")):
        return []
    mechanism = chosen_mechanism(Pipeline(), market)
    usual = options_of(mechanism)
    if "fill" not in usual or not wants_the_most(mechanism.guarantee(market), tables_of(market)):
        return []
    if market.meets("duty"):
        arguments.listed_first = True
        return [("listed-first", "")]
    arguments.fill = True
    if arguments.turn_effort is not None:
        return [("fill", "")]
    arguments.turn_effort = usual["effort"]  # a named pipeline is exact without one, and may then take hours
    return [("fill", ""), ("effort", str(arguments.turn_effort))]


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.out is None and arguments.workbook:
        raise InputError("--workbook needs --out DIR")
    if arguments.out is not None and arguments.digest:
        raise InputError("--digest makes no draw, so there is nothing for --out to save")
    if arguments.digest and arguments.keep:
        raise InputError("--digest covers the tables alone, so leave out --keep")
    if arguments.digest and (arguments.order or arguments.commitment):
        raise InputError("--digest covers the market alone; `gapbs commit` covers the pipeline and the order too")
    if arguments.commitment is None:
        return
    if names_a_pipeline(arguments) or arguments.order:
        raise InputError("the commitment fixes the pipeline and the order, so leave out their flags")
    if arguments.seed is None:
        raise InputError("--commitment needs --seed, from the source that the commitment names")
    if re.fullmatch("[0-9a-fA-F]{64}", arguments.commitment) and not Path(arguments.commitment).exists():
        raise InputError(
            "--commitment takes the file with the statement, not its code; `gapbs commit --out FILE` writes it again"
        )


def _seed(text: str) -> int | str:
    """A number stays one in JSON as long as every reader can hold it. The draw is the same either way."""
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,15}", text) and abs(int(text)) <= 2**53 else text
