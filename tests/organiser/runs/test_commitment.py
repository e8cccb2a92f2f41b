import hashlib
import json
from dataclasses import replace

import pandas as pd
import pytest

from gapbs_framework import Commitment, GapbsError, Market, Pipeline, Run, commit, verify
from gapbs_framework._core.run import facts_of
from tests.support.broken import Turns

MARKET, SOURCE = Market.example("gamed"), "Saturday's lottery numbers, rising, with single spaces"


def two_bins(labels):
    return Market.from_frames(pd.DataFrame({"bin": labels, "item": "x", "value": 1, "capacity": 1}))


def test_commit_draw_verify(gapbs, tmp_path):
    file, folder, teams = tmp_path / "promise.txt", tmp_path / "run", ("--example", "teams")
    status, out, _ = gapbs("commit", *teams, "--option", "report_rate=0.5", "--seed-source", SOURCE, "--out", file)
    lines, _, code = out.strip().rpartition("code: ")
    assert (status, file.read_text(), hashlib.sha256(lines.encode()).hexdigest()) == (0, out, code)
    assert "(report_rate=0.5, order_seed=None" in out
    assert gapbs("commit", *teams, "--seed-source", "Dice", "--out", file)[0] == 2

    run = json.loads(gapbs("allocate", *teams, "--commitment", file, "--seed", "4 11", "--out", folder, "--json")[1])
    assert (run["commitment"], run["order"], run["seed_source"]) == (code, "drawn", SOURCE)
    for published in (code, code.upper(), file):
        status, out, _ = gapbs("verify", folder, "--commitment", published, "--seed", "4 11")
        assert (status, SOURCE in out, "(--" in out) == (0, True, False)
    assert gapbs("verify", folder, "--commitment", code, "--pipeline", "default(report_rate=0.5)")[0] == 0
    assert gapbs("verify", folder, "--commitment", code[::-1])[0] == 1
    assert gapbs("verify", folder, "--commitment", code[:8])[0] == 2

    for flags, cause in [
        ((*teams, "--commitment", file), "needs --seed"),
        ((*teams, "--commitment", code, "--seed", 1), "not its code"),
        ((*teams, "--commitment", file, "--seed", 1, "--order", "table"), "leave out"),
        ((*teams, "--commitment", file, "--seed", 1, "--mechanism", "optimal"), "leave out"),
        (("--example", "gamed", "--commitment", file, "--seed", 1), "not the market"),
    ]:
        status, _, err = gapbs("allocate", *flags)
        assert (status, cause in err) == (2, True)


def test_everything_that_decides_the_run_changes_the_code():
    pipelines = ["serial", "serial; order=table", "serial(grid=0.5)", "stable", "stable/meta"]
    pipelines += ["0.5*serial + 0.5*stable", "0.5000000001*serial + 0.4999999999*stable"]
    commitments = [commit(pipeline, MARKET, SOURCE) for pipeline in pipelines]
    commitments += [commit("serial", MARKET, "Dice"), commit("serial", MARKET.with_report("Ash", []), SOURCE)]
    commitments += [commit("serial(order_seed=1)", two_bins(labels), SOURCE) for labels in ([1, 2], [1.0, 2.0])]
    assert len({commitment.code for commitment in commitments}) == len(commitments)
    assert commit(Pipeline("serial", order="drawn"), MARKET, f" {SOURCE}\n") == commitments[0]


@pytest.mark.parametrize(
    ("pipeline", "order"), [("default", "drawn"), ("default; order=table", "table"), ("serial(order_seed=1)", "table")]
)
def test_the_order_is_drawn_unless_told_otherwise(pipeline, order, tmp_path):
    commitment = commit(pipeline, two_bins([1.0, 2.0]), SOURCE)
    commitment.run(two_bins([1.0, 2.0]), 7).save(tmp_path / "run")
    found = verify(tmp_path / "run", commitment=commitment, seed=7, pipeline=pipeline)
    assert (found.status, found.run.order) == ("confirmed", order)


@pytest.mark.parametrize("other", ["optimal; order=drawn", "serial", "serial(grid=0.5); order=drawn"])
def test_another_pipeline_cannot_pass_under_the_commitment(other, tmp_path):
    code, facts = commit("serial", MARKET, SOURCE).code, facts_of(Pipeline.parse(other).run(MARKET, 7))
    Run(facts).save(tmp_path / "none")
    Run(replace(facts, commitment=code, seed_source=SOURCE)).save(tmp_path / "copied")
    assert "under no commitment" in verify(tmp_path / "none", commitment=code).findings[0]
    assert verify(tmp_path / "copied", commitment=code).status == verify(tmp_path / "copied").status == "refuted"


@pytest.mark.parametrize(
    "seed", ["4 11 ", " 4 11", "4  11", "4\xa011", "4 11\n", "4\u200b 11", "\uff14 11", "\u0430", ""]
)
def test_a_seed_that_can_pass_for_another_is_refused(seed):
    with pytest.raises(GapbsError, match="mistaken"):
        commit("serial", MARKET, SOURCE).run(MARKET, seed)


def test_a_padded_seed_is_refuted(tmp_path):
    commitment = commit("serial", MARKET, SOURCE)
    facts = facts_of(Pipeline.parse(commitment.pipeline).run(MARKET, "4 11 "))
    Run(replace(facts, commitment=commitment.code, seed_source=SOURCE)).save(tmp_path / "run")
    assert verify(tmp_path / "run", commitment=commitment).findings == (
        r"A commitment allows no such seed as '4 11\x20'",
    )


@pytest.mark.parametrize(
    ("pipeline", "source", "cause"),
    [
        (Pipeline(Turns()), SOURCE, "could not rebuild"),
        ("optimal(time_limit=5)", SOURCE, "depends on the machine"),
        ("serial(order_seed=1); order=drawn", SOURCE, "override"),
        ("serial", " ", "where the seed will come from"),
        ("multiple-knapsack", SOURCE, "needs each item"),
    ],
)
def test_what_cannot_be_kept_is_not_promised(pipeline, source, cause):
    with pytest.raises(GapbsError, match=cause):
        commit(pipeline, Market.example("teams"), source)


def test_a_statement_survives_windows_but_no_edit(tmp_path):
    commitment, file = commit("serial", MARKET, "Los próximos números"), tmp_path / "promise.txt"
    for encoding in ("utf-8-sig", "utf-16"):
        file.write_text(f"{commitment}\n", encoding=encoding, newline="\r\n")
        assert Commitment.load(file) == commitment
    file.write_text(str(commitment).replace(" ", "\xa0"), encoding="utf-8")
    assert Commitment.load(file) == commitment
    for text, cause in ((str(commitment).replace("drawn", "table"), "was changed"), ("", "not a commitment")):
        file.write_text(text, encoding="utf-8")
        with pytest.raises(GapbsError, match=cause):
            Commitment.load(file)
