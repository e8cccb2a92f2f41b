"""A plain "Confirmed" must mean that a participant can rely on everything in the folder."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from openpyxl import load_workbook

from gapbs_framework import Market, Pipeline, commit, verify
from tests.support.data import ROOT
from tests.support.forgery import claim_versions, edit_record, forge

PLAIN = "Confirmed: the market, the pipeline and the seed give this allocation."
MARKET, SOURCE, SEED = Market.example("teams"), "The state lottery", "4 11 19"


@pytest.fixture
def draw(tmp_path):
    """Saves an honest run in `tmp_path / "run"`. Returns a function that checks it as a careful participant would."""

    def save(**options):
        commitment = commit("serial", MARKET, SOURCE)
        commitment.run(MARKET, SEED).save(tmp_path / "run", **options)
        return lambda **given: verify(tmp_path / "run", **{"commitment": commitment.code, "seed": SEED} | given)

    return save


def first_line(found):
    return str(found).splitlines()[0]


def shown(found):
    """The assignment that the verdict prints."""
    lines = str(found).partition("\nAssignment ")[2].splitlines()[1:]
    pairs = (line.strip("- ").split(": ") for line in lines)
    return {(bin, item) for bin, items in pairs for item in items.replace(" and ", ", ").split(", ")}


def pairs_of(run):
    return set(zip(run.assignment["bin"], run.assignment["item"], strict=True))


def assert_qualified(found, named):
    assert (found.status, found.reproduced) == ("confirmed", True)
    assert first_line(found).startswith("Confirmed in part")
    assert named in first_line(found).partition(":")[2]
    assert shown(found) == pairs_of(commit("serial", MARKET, SOURCE).run(MARKET, SEED))


@pytest.mark.parametrize("workbook", [False, True])
def test_it_is_plain_only_with_the_commitment_and_the_seed(draw, workbook):
    check = draw(workbook=workbook)
    assert (first_line(check()), check().caveats, shown(check())) == (PLAIN, (), set())
    assert_qualified(check(seed=None), "give --seed")
    assert_qualified(check(commitment=None), "give --commitment")


def test_a_run_with_no_commitment_is_never_plainly_confirmed(tmp_path):
    Pipeline("serial", order="drawn").run(MARKET, 1).save(tmp_path / "run")
    found = verify(tmp_path / "run", seed=1, digest=MARKET.digest, pipeline="serial; order=drawn")
    assert (found.status, found.caveats) == ("confirmed", ("the choice of tables and method",))


def test_a_seed_that_the_operator_picked_is_not_said_to_come_from_the_source(gapbs, tmp_path):
    commitment = commit("serial", MARKET, SOURCE)
    honest = pairs_of(commitment.run(MARKET, SEED))
    picked = next(run for seed in range(99) if pairs_of(run := commitment.run(MARKET, seed)) != honest)
    picked.save(tmp_path / "run")
    status, out, _ = gapbs("verify", tmp_path / "run", "--commitment", commitment.code)
    assert (status, "give --seed" in out.splitlines()[0]) == (0, True)
    assert f"Seed from  not confirmed. The organiser says: {SOURCE}" in out
    found = verify(tmp_path / "run", commitment=commitment, seed=SEED)
    assert (found.status, found.reproduced, shown(found)) == ("refuted", False, honest)
    status, out, _ = gapbs("verify", tmp_path / "run", "--seed", SEED, "--json")
    assert (status, {(row["bin"], row["item"]) for row in json.loads(out)["assignment"]}) == (1, honest)


def other_name(sheet):
    sheet["A2"].number_format = ';;;"Zed"'


def hidden_row(sheet):
    sheet.row_dimensions[2].hidden = True


@pytest.mark.parametrize("trick", [other_name, hidden_row])
def test_a_workbook_that_shows_other_than_it_holds(draw, tmp_path, trick):
    check = draw(workbook=True)
    book = load_workbook(path := tmp_path / "run" / "tables.xlsx")
    trick(book["assignment"])
    book.save(path)
    assert_qualified(check(), "tables.xlsx")


def test_false_columns_that_stand_first(draw, tmp_path):
    check = draw()
    table = pd.read_csv(path := tmp_path / "run" / "assignment.csv")
    pd.concat([table[["item"]].assign(Bin="Zed").rename(columns=str.title), table], axis=1).to_csv(path, index=False)
    assert_qualified(check(), "assignment.csv")


@pytest.mark.parametrize("name", ["public.html", "pages/public.html", "Thumbs.db/public.html", "choices.csv"])
def test_a_forged_file_that_lies_in_the_folder(draw, tmp_path, name):
    check = draw()
    (tmp_path / "run" / ".DS_Store").write_text("")
    assert first_line(check()) == PLAIN
    (path := tmp_path / "run" / name).parent.mkdir(exist_ok=True)
    path.write_text("<p>Zed got everything</p>")
    assert_qualified(check(), name.partition("/")[0])


def test_a_key_that_stands_twice_in_the_record(draw, tmp_path):
    check = draw()
    record = tmp_path / "run" / "run.json"
    record.write_text(record.read_text().replace("{", '{"seed": "another",', 1))
    assert_qualified(check(), "run.json")


@pytest.mark.parametrize("format", [1, 2, 3])
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.2.9", "0.3.0", "99", ""])
def test_no_claimed_age_earns_a_forged_page_a_plain_line(draw, tmp_path, format, release):
    check = draw()
    forge(tmp_path / "run", "report.html", "Birch", "Zed")
    claim_versions(tmp_path / "run", {"gapbs-framework": release})
    edit_record(tmp_path / "run", format=format)
    found = check()
    assert "report.html" in (first_line(found) if found else " ".join(found.findings))


def test_a_long_assignment_is_cut_short(tmp_path):
    pairs = pd.DataFrame({"bin": range(60), "item": range(60), "value": 1, "capacity": 1})
    Pipeline("serial").run(Market.from_frames(pairs), 1).save(tmp_path / "run")
    text = str(verify(tmp_path / "run"))
    assert ("- 49: 49" in text, "- 50: 50" in text, "--page FILE writes it all" in text) == (True, False, True)


def test_an_install_with_windows_line_endings_writes_the_same_pages(draw, tmp_path):
    check = draw()
    package = shutil.copytree(ROOT / "gapbs_framework", tmp_path / "install" / "gapbs_framework")
    for file in (file for kind in ("html", "css", "js") for file in package.rglob(f"*.{kind}")):
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    program = (
        "import gapbs_framework as g; assert 'install' in g.__file__;"
        f"assert g.verify({str(ROOT / 'tests' / 'fixtures' / 'run-format-1')!r}) and g.verify('../run');"
        "g.Run.load('../run').publish('../pages')"
    )
    subprocess.run([sys.executable, "-c", program], cwd=package.parent, check=True)
    assert first_line(check(pages=tmp_path / "pages")) == PLAIN


@pytest.mark.skipif(not ((ROOT / ".git").exists() and shutil.which("git")), reason="this is no checkout")
def test_git_for_windows_changes_no_line_ending(tmp_path):
    def checked_out(autocrlf):
        place = tmp_path / autocrlf
        command = ["git", "-c", f"core.autocrlf={autocrlf}", "checkout-index", "--all", f"--prefix={place}{os.sep}"]
        subprocess.run(command, cwd=ROOT, check=True)
        return {file.relative_to(place): file.read_bytes() for file in place.rglob("*") if file.is_file()}

    windows, others = checked_out("true"), checked_out("false")
    assert any(file.name == "search.js" for file in windows)
    assert [file for file in windows if windows[file] != others[file]] == []
