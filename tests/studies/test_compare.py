import io

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, compare, generators, plot_comparison
from gapbs_framework._cli import main
from gapbs_framework._studies.envy import values_alone
from gapbs_framework._studies.hunt import families
from gapbs_framework._studies.limit import feasible_assignments
from gapbs_framework.plugin import Lottery
from gapbs_plugins import Serial, Slots
from tests.support.broken import Overloads
from tests.support.cases import random_case
from tests.support.liars import FirstChoicesFirst


def test_the_figures_match_brute_force():
    cases = [random_case(seed) for seed in range(8)]
    table = compare([Pipeline("bucketed")], [case.market() for case in cases])
    for case, row in zip(cases, table.itertuples(), strict=True):
        result = Pipeline("bucketed").run(case.market())
        alone = {bin: sum(case.value[p] for p in case.best_bundle(bin, range(case.items))) for bin in case.bins}
        worst = min((result.expected_values[bin] / best for bin, best in alone.items() if best), default=1)
        assert (row.bound, row.share * row.bound, row.worst_bin_share) == pytest.approx(
            (float(case.optimum()), result.expected_welfare, worst)
        )
        assert (row.bound_kind, row.truthful, row.ratio, row.seconds > 0) == (
            "optimum",
            "hiding",
            result.guarantee.ratio,
            True,
        )


def test_what_a_bin_could_get_alone_keeps_every_upper_limit():
    rng, kinds = (
        np.random.default_rng(0),
        [kind for kind in families.all_kinds(["rules"]) if kind.rules in ("nested", "upper")],
    )
    markets = [families.random_case(rng, kinds[k]).market for k in rng.permutation(len(kinds))[:60]]
    for market in (market for market in markets if len(market.pairs) <= 12):
        chosen, pairs = feasible_assignments(market), market.pairs
        best = [(chosen @ (pairs.value * (pairs.bin == bin))).max() for bin in range(len(market.bins))]
        assert values_alone(market) == pytest.approx(best + market.held.value)


def test_with_wishes_it_counts_first_choices_and_fixed_pairs():
    wishes = pd.DataFrame({"bin": list("AABBCCD"), "item": list("xyxyzxx"), "rank": [1, 2, 1, 2, 1, 2, 1]})
    fixed = pd.DataFrame({"bin": ["C"], "item": ["z"]})
    market = Market.from_frames(wishes=wishes, items=list("xyz"), max_items=1, fixed=fixed)
    table = compare([FirstChoicesFirst(), "optimal", "stable"], market)
    assert table["status"].tolist() == ["ok", "ok", "unfit"]
    figures = table[["expected_welfare", "share", "nothing_share", "first_choice_share"]].iloc[0]
    assert (figures.tolist(), table["wishes"][:2].tolist()) == ([5, 1, 0.25, 0.5], [True, False])
    assert len(plot_comparison(table).axes) == 3


def test_a_pipeline_that_does_not_fit_or_fails_gives_a_row_and_the_rest_go_on():
    table = compare({"A": "equal-density", "B": Overloads(), "C": "serial"}, {"teams": Market.example("teams")})
    assert table[["pipeline", "status"]].to_numpy().tolist() == [["A", "unfit"], ["B", "failed"], ["C", "ok"]]
    assert table["reason"].str.contains("one density|broke its contract").tolist() == [True, True, False]


def test_each_bound_is_named_and_they_are_ordered():
    market = generators.classic("c", 5, 20)
    rows = [compare("serial", market, bound=kind).iloc[0] for kind in ("optimum", "lp", "simple")]
    assert [row["bound_kind"] for row in rows] == ["optimum", "lp", "simple"]
    assert rows[0]["bound"] < rows[1]["bound"] < rows[2]["bound"]
    assert compare("serial", market, time_limit=1e-6)["bound_kind"].item() in ("lp", "mip-bound")
    with pytest.raises(GapbsError, match="bound must be"):
        compare("serial", market, bound="best")


def test_ctrl_c_returns_what_is_done():
    class Interrupted(Serial):
        def allocate(self, market):
            raise KeyboardInterrupt

    table = compare(["serial", Interrupted(), "serial"], generators.two_bins())
    assert table["status"].tolist() == ["ok", "interrupted", "interrupted"]


def test_the_chart_has_a_bar_for_each_pipeline_that_ran():
    table = compare(
        {r"$\x$": "serial", "lp": "lp", "unfit": "equal-density"}, [Market.example("teams"), Market.example("gamed")]
    )
    figure = plot_comparison(table)
    figure.draw_without_rendering()
    means = table.groupby("pipeline", sort=False)["share"].mean().dropna()
    assert [bar.get_width() for bar in figure.axes[0].patches] == pytest.approx(means.tolist())
    nothing = table.groupby("pipeline", sort=False)["nothing_share"].mean().dropna()
    assert [bar.get_width() for bar in figure.axes[1].patches] == pytest.approx(nothing.tolist())
    assert figure.get_supxlabel() == "Not shown: unfit (unfit)"


def test_a_sweep_has_a_line_through_each_pipelines_means():
    markets = {spread: generators.density_range(3, 6, spread) for spread in (1, 100)}
    table = compare(["bucketed", "serial"], markets, bound="simple")
    table = pd.concat([table, table.assign(share=0.0)])
    axes = plot_comparison(table, x="market").axes[0]
    assert (axes.get_xscale(), [line.get_xdata().tolist() for line in axes.lines]) == ("log", [[1, 100]] * 2)
    assert axes.lines[1].get_ydata() == pytest.approx(table["share"].iloc[[1, 3]] / 2)
    with pytest.raises(GapbsError, match="column of numbers"):
        plot_comparison(table, x="pipeline")


def test_a_drawn_order_in_a_tiny_market_is_averaged_exactly_and_so_are_the_metrics():
    market, pipeline = Market.from_matrices([[9], [1], [2]], [[1]] * 3, [1] * 3), Pipeline("serial", order="drawn")
    row = compare(pipeline, market, metrics={"square": lambda result: result.welfare**2}).iloc[0]
    figures = row[["expected_welfare", "worst_bin_share", "nothing_share", "square"]].tolist()
    assert (figures, row["method"]) == (pytest.approx([4, 1 / 3, 2 / 3, 86 / 3]), "exact")


def test_a_metric_that_fails_or_takes_a_columns_name_is_named():
    market = generators.two_bins()
    for metric in (lambda result: result.nonsense, lambda result: result.envy):
        assert "the metric 'mine'" in compare("serial", market, metrics={"mine": metric})["reason"].item()
    for metrics in ({"share": len}, [len], {"mine": 1}):
        with pytest.raises(GapbsError, match="metric"):
            compare("serial", market, metrics=metrics)


@pytest.mark.parametrize("bins", [4, 400])
def test_a_rounder_that_hands_out_nothing_fails(bins):
    class Nothing(Lottery):
        def outcomes(self):
            return [(1, self.draw(None))]

        def draw(self, rng):
            return np.zeros(0, dtype=int)

    class Stingy(Slots):
        def round(self, market, x):
            return Nothing()

    market = Market.from_frames(pd.DataFrame({"bin": range(bins), "item": range(bins), "value": 1, "capacity": 1}))
    row = compare(Pipeline("lp", Stingy()), market, bound="simple").iloc[0]
    assert (row["status"], "broke its contract" in row["reason"]) == ("failed", True)


def test_a_long_lottery_is_sampled_and_the_row_says_so():
    class Halves(Serial):
        def allocate(self, market):
            return np.full(len(market.pairs), 0.5)

    pairs = pd.DataFrame({"bin": range(400), "item": range(400), "value": 1, "capacity": 1})
    row = compare(Halves(), Market.from_frames(pairs), bound="simple").iloc[0]
    assert (row["nothing_share"], row["method"]) == (pytest.approx(0.75, abs=0.02), "nothing_share from about 40 draws")


def test_csv_on_standard_output_is_utf_8_under_a_windows_code_page(tmp_path, monkeypatch):
    (tmp_path / "Łódź").write_text("1 1 3 2 9")
    with io.TextIOWrapper(io.BytesIO(), encoding="cp1252") as out:
        monkeypatch.setattr("sys.stdout", out)
        assert main(["compare", str(tmp_path / "Łódź"), "--mechanism", "serial", "--csv", "-"]) == 0
        assert "Łódź" in out.buffer.getvalue().decode("utf-8")
