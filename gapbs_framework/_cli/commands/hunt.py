"""Search tiny markets for a lie that pays against a mechanism, or for its worst ratio."""

import argparse
import math
import runpy
from pathlib import Path
from typing import Any, TextIO

from gapbs_framework._cli.commands._workers import add_executor_arguments, executor_for
from gapbs_framework._cli.output import FINDING, INTERRUPTED, SUCCESS, notice, print_json
from gapbs_framework._cli.pipelines import add_pipeline_arguments, build_pipeline
from gapbs_framework.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_pipeline_arguments(parser, effort_flag="--turn-effort")  # --effort counts the runs of a hunt
    add_executor_arguments(parser)
    add = parser.add_argument
    add("--goal", choices=("lie", "ratio"), default="lie", help="a lie that pays (the default), or the worst ratio")
    add(
        "--claims",
        action=argparse.BooleanOptionalAction,
        help="also try claiming unwanted items; by default if the mechanism says that this never pays",
    )
    add(
        "--hiding",
        action=argparse.BooleanOptionalAction,
        help="try hiding items; by default yes, except where the guarantee says that a rule or fill lets it pay",
    )
    add("--effort", type=int, metavar="N", help="runs of the mechanism; default 30,000, or until the time limit")
    add("--time-limit", type=float, metavar="SECONDS", help="stop searching after this time")
    add("--seed", type=int, default=0, metavar="N", help="the seed of the search; default 0")
    add("--generator", metavar="FILE:NAME", help="try only the markets that this function of a Python file makes")
    add("--out", type=Path, metavar="DIR", help="save the market that it finds to this new folder")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._core.pipeline import order_of
    from gapbs_framework._organiser.pages.spreadsheet import records
    from gapbs_framework._organiser.runs.folder import check_unused
    from gapbs_framework._studies.hunt import hunt
    from gapbs_framework._studies.hunt.cases import as_tables
    from gapbs_framework._studies.liar import lie_record

    pipeline = build_pipeline(arguments)
    if arguments.out:
        check_unused(arguments.out, "save")
    if order_of(pipeline) == "drawn":
        notice(
            "the hunt does not draw the order, as its markets come in every order; to repeat a find, use --order table"
        )
    generator = None if arguments.generator is None else _function(arguments.generator)
    names = "goal", "claims", "hiding", "effort", "time_limit", "seed", "jobs"
    options = {name: getattr(arguments, name) for name in names}
    with executor_for(arguments.scheduler) as executor:
        found = hunt(pipeline, executor=executor, generator=generator, **options)
    if arguments.json:
        content = {name: getattr(found, name) for name in ("fault", "markets", "runs", "interrupted", "untried")}
        content["manipulation"] = found.manipulation and lie_record(found.manipulation)
        content["ratio"] = "inf" if found.ratio == math.inf else found.ratio
        content["market"] = found.market and {name: records(table) for name, table in as_tables(found.market).items()}
        content["unlisted"] = found.market and ("allowed" if found.market.meets("duty") else "forbidden")
        print_json(content, out)
    else:
        print(found, file=out)
    if arguments.out and found.market:
        found.save(arguments.out)
        flags = [f"--public-column {name}" for name in found.market.to_frames().get("public_columns", ())]
        if found.market.meets("duty"):
            flags.append("--unlisted allowed")
        notice(f"saved the market to {arguments.out}" + (f"; read it with {' '.join(flags)}" if flags else ""))
    elif arguments.out:
        notice("nothing was found, so nothing was saved")
    return INTERRUPTED if found.interrupted else FINDING if found.manipulation or found.fault else SUCCESS


def _function(text: str) -> Any:
    file, _, name = text.rpartition(":")
    if not Path(file).is_file():
        raise InputError(f"--generator needs a Python file and a function in it, as in markets.py:make, not {text!r}")
    try:
        found = runpy.run_path(file)
    except Exception as error:
        raise InputError(f"{file} failed: {type(error).__name__}: {error}") from error
    if name not in found:
        raise InputError(f"{file} has no function {name!r}")
    return found[name]
