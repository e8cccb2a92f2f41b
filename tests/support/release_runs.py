"""Saves the runs that later releases must confirm: `python -m tests.support.release_runs`.

They go to tests/fixtures/release-MAJOR.MINOR. Run it again whenever the page or a sentence changes before that release
is out, and never afterwards: raise the version instead, and the earlier runs are confirmed by their facts.
"""

import shutil
from importlib.metadata import version

import pandas as pd

from gapbs_framework import Market, Pipeline, commit, verify
from tests.support.data import ROOT

SOURCE, SEED = "A made-up lottery's numbers, rising, with single spaces", "4 11 19 23 38 42"


def sign_ups():
    """Made up. Its labels are floats, and it has no table of pairs."""
    ticks = [(float(bin), item) for bin in range(1, 7) for k, item in enumerate("wxyz") if (bin + k) % 3]
    return Market.from_frames(
        bins=pd.DataFrame({"bin": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0], "max_items": [1, 2, 2, 1, 3, 2]}),
        reports=pd.DataFrame(ticks, columns=["bin", "item"]),
        items=pd.DataFrame({"item": list("wxyz"), "seats": [2, 1, 5, 2], "clash": ["am", "am", None, None]}),
    )


def without_clashes(market):
    frames = market.to_frames()
    return Market.from_frames(None, frames["bins"], frames["reports"], items=frames["items"].drop(columns="clash"))


def runs():
    yield "committed-rota", commit("default", rota := Market.example("rota"), SOURCE).run(rota, SEED)
    yield "committed-sign-ups", commit("egalitarian", sign_ups(), SOURCE).run(sign_ups(), SEED)
    yield "order-seed-float-labels", Pipeline.parse("serial(order_seed=5)").run(sign_ups(), 1)
    for name, text, example in [
        ("default-reviewers", "default; order=drawn", "reviewers"),
        ("default-with-option", "default(report_rate=0.5)", "teams"),
        ("headroom-copies", "equal-density/headroom; order=drawn", "food-banks"),
        ("headroom-seats", "greedy/headroom; order=drawn", None),
        ("slots-seats", "lp/slots", "reviewers"),
        ("mix-workbook", "0.3333333333333333*default + 0.6666666666666666*stable; order=drawn", "teams"),
    ]:
        yield name, Pipeline.parse(text).run(Market.example(example) if example else without_clashes(rota), 1)


def save_all(release):
    results = dict(runs())
    shutil.rmtree(release, ignore_errors=True)
    for name, result in results.items():
        result.save(release / name, workbook=name.endswith("workbook"), title=f"Made-up data: {name}")
    return [release / name for name in results]


def main():
    release = ROOT / "tests" / "fixtures" / f"release-{'.'.join(version('gapbs-framework').split('.')[:2])}"
    for folder in save_all(release):
        found = verify(folder)
        print(folder.name, found.run.pipeline, found.status, sep=" | ")


if __name__ == "__main__":
    main()
