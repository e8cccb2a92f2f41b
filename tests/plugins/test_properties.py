"""What holds for every truthful pipeline, checked by brute force."""

import json
import os
import subprocess
import sys
from collections import Counter

import pytest

from gapbs_framework import Market, Pipeline
from tests.support.cases import assert_same_chances, best_gain, chances, pairs_of, random_case

PIPELINES = [
    ("multiple-knapsack/meta", "multiple-knapsack"),
    ("multiple-knapsack/slots", "multiple-knapsack"),
    ("equal-density/meta", "equal-density"),
    ("equal-density/slots", "equal-density"),
    ("equal-density/slots", "budgeted"),
    ("bucketed/meta", "general"),
    ("bucketed/slots", "general"),
    ("bucketed(bounds=(0.02, 40))/slots", "general"),
    ("bucketed(bounds=(1, 2))/meta", "general"),
    ("bucketed(bounds='catalogue')/slots", "general"),
    ("serial", "general"),
    ("serial(order_seed='spring')", "budgeted"),
    ("priced-menu", "general"),
    ("priced-menu(report_rate=0.5)", "general"),
    ("stable/meta", "general"),
    ("stable/slots", "general"),
    ("default", "general"),
    ("default", "budgeted"),
    ("0.75*default + 0.25*stable", "general"),
]
each_pipeline = pytest.mark.parametrize(("text", "structure"), PIPELINES)


def cases(text, structure, count):
    catalogue_only = "catalogue" in text or "priced-menu" in text
    return [random_case(seed, structure, catalogue=catalogue_only or seed % 2 == 0) for seed in range(count)]


@each_pipeline
def test_no_lie_that_the_guarantee_covers_pays(text, structure):
    pipeline = Pipeline.parse(text)
    for case in cases(text, structure, 14):
        truthful = pipeline.run(case.market()).guarantee.truthful
        assert truthful == ("hiding" if "stable" in text or text.startswith("bucketed/") else "any-report")
        assert best_gain(pipeline, case, claims=truthful == "any-report") <= 1e-9, case


@each_pipeline
def test_outcomes_are_feasible_and_sum_to_the_marginals(text, structure):
    pipeline = Pipeline.parse(text)
    for case in cases(text, structure, 10):
        result = pipeline.run(case.market(), seed=0)
        total, summed, listed = 0, Counter(), []
        for probability, assignment in result.outcomes():
            listed.append(pairs_of(assignment))
            assert case.is_feasible(listed[-1]), case
            total += probability
            summed.update(dict.fromkeys(listed[-1], probability))
        assert total == pytest.approx(1, abs=1e-9)
        assert pairs_of(result.assignment) in listed
        assert_same_chances(summed, dict(zip(pairs_of(result.marginals), result.marginals["expected"], strict=True)))
        assert result.expected_welfare == pytest.approx(sum(float(case.value[p]) * c for p, c in summed.items()))


@each_pipeline
def test_welfare_lies_between_the_ratio_and_the_optimum(text, structure):
    pipeline = Pipeline.parse(text)
    for case in cases(text, structure, 30):
        result, optimum = pipeline.run(case.market()), float(case.optimum())
        assert optimum / (result.guarantee.ratio or float("inf")) - 1e-9 <= result.expected_welfare <= optimum + 1e-9


@each_pipeline
def test_row_order_changes_nothing(text, structure):
    pipeline = Pipeline.parse(text)
    for case in cases(text, structure, 6):
        frames = case.frames()
        frames |= {name: frames[name].sample(frac=1, random_state=1) for name in ("pairs", "reports") if name in frames}
        shuffled, plain = pipeline.run(Market.from_frames(**frames), seed=5), pipeline.run(case.market(), seed=5)
        assert shuffled.to_dict() == plain.to_dict()
        assert shuffled.marginals.equals(plain.marginals)


@pytest.mark.parametrize(
    ("text", "structure"),
    [p for p in PIPELINES if "bounds=(" not in p[0]] + [("lp", "general"), ("optimal", "general")],
)
def test_units_change_no_marginal(text, structure):
    pipeline = Pipeline.parse(text)
    for case in cases(text, structure, 12):
        decimal = any(amount.denominator > 1 for amount in (*case.size.values(), *case.capacity))
        if decimal and not case.catalogue and ("serial" in text or "default" in text):
            continue  # with no catalogue the grid is decimal or binary, and 0.1 * 2^-30 lies on neither
        plain = chances(pipeline, case.market())
        for which in ("value_factor", "size_factor"):
            for factor in (2.0**-30, 2.0**40):
                assert_same_chances(chances(pipeline, case.market(**{which: factor})), plain)


def test_one_seed_gives_one_draw_across_processes():
    program = (
        "import json; from gapbs_framework import Market, Pipeline; market = Market.example('teams');"
        "texts = ['bucketed/meta', 'stable/slots', 'lp/meta', 'serial(order_seed=1)', 'default'];"
        "print(json.dumps([Pipeline.parse(t).run(market, s).to_dict() for t in texts for s in (1, 2, 3, 'x')]))"
    )
    outputs = [
        subprocess.run(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": salt}, capture_output=True, check=True
        ).stdout
        for salt in "12"
    ]
    assert outputs[0] == outputs[1]
    assert len({str(run["assignment"]) for run in json.loads(outputs[0])[:4]}) > 1
