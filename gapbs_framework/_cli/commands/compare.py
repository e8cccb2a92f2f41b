"""Compare mechanisms on your markets: how much each achieves, and what it promises."""

import argparse
import io
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from gapbs_framework._cli.commands._workers import add_executor_arguments, add_orders_argument, executor_for
from gapbs_framework._cli.markets import add_market_arguments, read_markets
from gapbs_framework._cli.output import INTERRUPTED, SUCCESS, notice, print_data, print_records
from gapbs_framework._cli.pipelines import PIPELINE_HELP
from gapbs_framework._core.text import listed, plain, table_text
from gapbs_framework.errors import InputError, PluginError

if TYPE_CHECKING:
    from collections.abc import Iterable

    import pandas as pd

    from gapbs_framework._core.market import Market

_CHART_FORMATS = (".png", ".svg", ".pdf")
_SHOWN = [
    "pipeline",
    "status",
    "expected_welfare",
    "share",
    "truthful",
    "wishes",
    "ratio",
    "worst_bin_share",
    "nothing_share",
    "first_choice_share",
    "envy",
    "seconds",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser, several=True)
    add_executor_arguments(parser)
    add = parser.add_argument
    add(
        "--mechanism",
        action="append",
        default=[],
        metavar="M",
        help="may be repeated; by default, all that are installed",
    )
    add("--rounder", action="append", default=[], metavar="R", help="use it with each mechanism; may be repeated")
    add("--pipeline", action="append", default=[], metavar="TEXT", help=f"{PIPELINE_HELP}; may be repeated")
    add("--order", choices=("table", "drawn"), help="with drawn, figures are means over random orders")
    add_orders_argument(parser)
    add(
        "--bound",
        choices=("auto", "optimum", "lp", "simple"),
        default="auto",
        help="what to compare welfare with; by default the optimum, if the market is small enough",
    )
    add(
        "--time-limit",
        type=float,
        default=10,
        metavar="SECONDS",
        help="the time for finding each market's optimum; default 10",
    )
    add("--csv", type=Path, metavar="FILE", help="write the table as CSV; - is standard output")
    add("--chart", type=Path, metavar="FILE", help="write a chart as .png, .svg or .pdf")
    add("--force", action="store_true", help="replace those files if they exist")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._organiser.pages.spreadsheet import csv_bytes, csv_text
    from gapbs_framework._organiser.reading.writing import write_new
    from gapbs_framework._studies.compare import STOPPED, compare

    to_output = arguments.csv == Path("-")
    if to_output and arguments.json:
        notice("--json already uses standard output, so no CSV is written; give --csv a file name")
    if arguments.chart and arguments.chart.suffix.lower() not in _CHART_FORMATS:
        raise InputError(f"--chart needs a file that ends in {', '.join(_CHART_FORMATS)}, not {arguments.chart}")
    for file in filter(None, (arguments.chart, None if to_output else arguments.csv)):
        _check_destination(file, force=arguments.force)
    if arguments.orders is not None and arguments.order == "table":
        raise InputError("--orders draws the order, and --order says table; keep one")
    markets = read_markets(arguments)
    with executor_for(arguments.scheduler) as executor:
        settings = {name: getattr(arguments, name) for name in ("bound", "time_limit", "jobs", "orders")}
        table = compare(_pipelines(arguments, markets.values()), markets, executor=executor, **settings)
    if arguments.json:
        print_records(table, out)
    elif to_output:
        print_data(csv_text(table), out)
    else:
        out.write(_for_terminal(table))
    if arguments.csv and not to_output:
        write_new(arguments.csv, csv_bytes(table), force=True)
    if arguments.chart:
        write_new(arguments.chart, _chart(table, arguments.chart.suffix[1:].lower()), force=True)
    if table["reason"].str.endswith(STOPPED).any():
        notice("stopped by Ctrl-C; the results so far are shown")
        return INTERRUPTED
    return SUCCESS


def _pipelines(arguments: argparse.Namespace, markets: "Iterable[Market]") -> dict[str, str]:
    from gapbs_framework._core.parts import split_order, with_order

    mechanisms = {name: name for name in arguments.mechanism}
    if not mechanisms and (arguments.rounder or not arguments.pipeline):
        mechanisms = _installed(arguments.time_limit, markets, rounded=bool(arguments.rounder))
    endings = [f"/{rounder}" for rounder in arguments.rounder] or [""]
    paired = {name + ending: text + ending for name, text in mechanisms.items() for ending in endings}
    texts = paired | {text: text for text in arguments.pipeline}
    for name, text in texts.items() if arguments.order else ():
        parts, stated = split_order(text)
        if stated not in (None, arguments.order):
            raise InputError(f"--pipeline says order={stated}, and --order says {arguments.order}; keep one")
        texts[name] = with_order(parts, arguments.order)
    return texts


def _installed(time_limit: float, markets: "Iterable[Market]", *, rounded: bool) -> dict[str, str]:
    """Every mechanism, and the usual variants. Nobody asked to wait for a solver, so it gets the time limit."""
    from gapbs_framework._core.interfaces import MECHANISMS
    from gapbs_framework._core.parts import DEFAULT, parse_parts
    from gapbs_framework._core.registry import default_options, format_options, the_default

    variants = {text: parse_parts(text)[0] for market in markets for text in the_default().variants(market.public)}
    texts = {DEFAULT: DEFAULT}
    for name in MECHANISMS.names():
        limit = {}
        with suppress(PluginError):  # its row will say so
            if "time_limit" in default_options(MECHANISMS.load(name)):
                limit["time_limit"] = time_limit if 0 < time_limit < float("inf") else None
        texts[name] = format_options(name, limit)
        for text, (_, mechanism, rounder) in variants.items():
            if mechanism.name == name and not (rounded and rounder):
                ending = "" if rounder is None else f"/{format_options(*rounder)}"
                texts[text] = format_options(name, {**mechanism.options, **limit}) + ending
    return texts


def _for_terminal(table: "pd.DataFrame") -> str:
    from gapbs_framework._studies.compare import EXACT

    parts = []
    for market, rows in table.groupby("market", sort=False):
        bounds = rows.dropna(subset="bound")
        bound = f" ({bounds['bound_kind'].iloc[0]} {bounds['bound'].iloc[0]:,.10g})" if len(bounds) else ""
        skipped = rows["status"] == "unfit"
        shown = rows.loc[~skipped, _SHOWN].round({"ratio": 2, "envy": 3, "seconds": 3})
        if shown["wishes"].isna().all():
            shown = shown.drop(columns=["wishes", "first_choice_share"])
        for column in shown.filter(like="share").columns:
            shown[column] = shown[column].map("{:.1%}".format, na_action="ignore")
        reasons = [
            plain(f"{name}: {why}") for name, why in rows.loc[~skipped, ["pipeline", "reason"]].to_numpy() if why
        ]
        reasons += _skipped(rows[skipped])
        reasons += _errors(rows[~skipped])
        sampled = rows[rows["method"] != EXACT].groupby("method", sort=False)["pipeline"]
        reasons += [plain(f"{', '.join(names)}: {method}") for method, names in sampled]
        parts.append("\n".join([plain(f"{market}{bound}"), table_text(shown), *reasons]) + "\n")
    return "\n".join(parts)


def _errors(rows: "pd.DataFrame") -> list[str]:
    """A table of the standard errors, if orders were sampled."""
    errors = rows.set_index("pipeline").filter(like="_error").dropna(how="all").dropna(axis=1, how="all")
    for column in errors.columns:
        layout = "{:.1%}" if "share" in column else "{:.2g}"
        errors[column] = errors[column].map(layout.format, na_action="ignore")
    table = errors.rename(columns=lambda name: name.removesuffix("_error")).reset_index()
    return ["", "Standard errors:", table_text(table), ""] if len(table) else []


def _skipped(rows: "pd.DataFrame") -> list[str]:
    """One line for each reason. Pipelines share it if their reasons differ only in their own names."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for name, why in rows[["pipeline", "reason"]].to_numpy():
        groups.setdefault(why.replace(repr(name), ""), []).append((name, why))
    return [plain(f"Skipped {listed([name for name, _ in own])}: {own[0][1]}") for own in groups.values()]


def _chart(table: "pd.DataFrame", kind: str) -> bytes:
    from gapbs_framework._studies.chart import plot_comparison

    image = io.BytesIO()
    plot_comparison(table).savefig(image, format=kind)
    return image.getvalue()


def _check_destination(file: Path, *, force: bool) -> None:
    if os.path.isdir(file) or not os.path.isdir(file.parent):
        raise InputError(f"cannot write {file}: it must name a file in a folder that exists")
    if os.path.lexists(file) and not force:
        raise InputError(f"{file} exists; --force replaces it")
