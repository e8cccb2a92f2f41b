"""How much welfare each mechanism keeps. Run: python -m tests.benchmarks.welfare"""

import numpy as np

from gapbs_framework import Pipeline
from tests.benchmarks.harness import data_folder, print_table, run_sections
from tests.benchmarks.suite import RATES, REPORTS, VALUES, share, uneven_suite, welfare_suite
from tests.support.data import adwords

# "RATE" stands for the cell's true rate. The suite is general, so Algorithms 1 and 2 do not fit it.
PIPELINES = [
    "priced-menu(report_rate=RATE)",
    "priced-menu",
    "priced-menu(report_rate=RATE, closing_round=False)",
    "priced-menu(closing_round=False)",
    "0.9*priced-menu + 0.1*stable",
    "serial",
    "stable/slots",
    "stable/meta",
    "bucketed(bounds='catalogue')/slots",
    "bucketed/slots",
    "bucketed/meta",
    "lp/slots",
    "optimal(gap=0.002)",
]


def suite_cells(arguments, text):
    cells = welfare_suite(data_folder(arguments))
    return {cell: share(Pipeline.parse(text.replace("RATE", str(cell[1]))), markets) for cell, markets in cells.items()}


def suite(arguments):
    results = {text: suite_cells(arguments, text) for text in PIPELINES}
    rows = [
        [f"`{text}`", np.mean([*cells.values()]), min(cells.values())]
        + [np.mean([kept for (_, at), kept in cells.items() if at == rate]) for rate in RATES]
        for text, cells in results.items()
    ]
    print_table(["Pipeline", "Mean", "Worst cell", *(f"Rate {rate}" for rate in RATES)], rows)
    names = [f"{family} {rate}" for family, rate in results[PIPELINES[0]]]
    print_table(["Pipeline", *names], ([f"`{text}`", *cells.values()] for text, cells in results.items()), digits=2)


def uneven(_):
    cells = uneven_suite()
    kept = {
        text: {cell: share(Pipeline(text), markets) for cell, markets in cells.items()}
        for text in ("default", "serial")
    }
    rows = [[r, *(f"{kept['default'][r, v]:.3f} ({kept['serial'][r, v]:.3f})" for v in VALUES)] for r in REPORTS]
    print_table(["Reports", *(f"Values {values}" for values in VALUES)], rows)
    print(*(f"Mean of {text}: {np.mean([*shares.values()]):.3f}." for text, shares in kept.items()), "\n")


def ads(arguments):
    market = adwords(data_folder(arguments), max_size=1)
    texts = ["default", "equal-density/slots", "equal-density/meta", "serial"]
    print_table(
        ["Pipeline", "Share of the LP bound"],
        ([f"`{t}`", Pipeline.parse(t).run(market).share_of_bound()] for t in texts),
    )


if __name__ == "__main__":
    run_sections(__doc__, {"suite": suite, "uneven": uneven, "ads": ads})
