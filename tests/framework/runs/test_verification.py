import json
from dataclasses import replace

import pytest

from gapbs_framework import GapbsError, Guarantee, Market, Pipeline, Run, verify
from gapbs_framework._run import facts_of
from gapbs_framework._storage.record import _checksum, sha256
from tests.support.broken import Turns

FILES = ["assignment.csv", "marginals.csv", "summary.csv", "report.html", "market.json", "outcome.json", "run.json"]


def edit_record(folder, change, *, reseal=False):
    record = json.loads((folder / "run.json").read_text())
    change(record)
    if reseal:
        del record["checksum"]
        record["checksum"] = _checksum(record)
    (folder / "run.json").write_text(json.dumps(record))


@pytest.mark.parametrize("name", FILES)
def test_a_changed_file_is_named(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes().replace(b"e", b"E", 1))
    found = verify(saved)
    assert (found.status, bool(found), len(found.findings)) == ("refuted", False, 1)
    assert found.findings[0].startswith(name)


@pytest.mark.parametrize("name", FILES[:-1])
def test_mending_the_checksums_hides_nothing(saved, name):
    data = (saved / name).read_bytes().replace(b"0.0", b"0.5", 1).replace(b"16", b"17", 1).replace(b"bin", b"Bin", 1)
    (saved / name).write_bytes(data)
    edit_record(saved, lambda record: record["files"].update({name: sha256(data)}), reseal=True)
    found = verify(saved)
    assert (found.status, name in " ".join(found.findings)) == ("refuted", True)


def test_a_missing_or_damaged_file_is_named(saved):
    (saved / "outcome.json").unlink()
    assert verify(saved).findings == ("outcome.json is missing",)
    with pytest.raises(GapbsError, match=r"outcome\.json is missing"):
        Run.load(saved)
    for text in ("{", "[]", '{"format": "1"}'):
        (saved / "run.json").write_text(text)
        assert "run.json is damaged" in verify(saved).findings[0]


@pytest.mark.parametrize(
    ("forgery", "finding"),
    [
        ({"seed": 2}, "the draw"),
        ({"guarantee": Guarantee("any-report", 1)}, "the guarantee"),
        ({"request": "serial"}, "the marginals"),
    ],
)
def test_a_consistent_forgery_fails_the_recomputation(tmp_path, forgery, finding):
    Run(replace(facts_of(Pipeline().run(Market.example("advertisers"), seed=1)), **forgery)).save(tmp_path / "run")
    found = verify(tmp_path / "run")
    assert (found.status, finding in " ".join(found.findings)) == ("refuted", True)


def test_another_version_is_reported_as_such(saved):
    edit_record(saved, lambda record: record["packages"].update(numpy="0.1"))
    found = verify(saved)
    assert (found.status, found.findings) == ("confirmed", ())
    assert "saved with numpy 0.1" in found.notices[0]
    edit_record(saved, lambda record: record.update(request="serial"), reseal=True)
    assert verify(saved).status == "inconclusive"


def test_the_published_digest_is_checked(saved):
    assert verify(saved, digest=Market.example("teams").digest)
    assert verify(saved, digest=Market.example("gamed").digest).status == "refuted"


def test_an_unregistered_mechanism_loads_and_explains_but_must_be_passed_to_verify(tmp_path):
    Pipeline(Turns()).run(Market.example("gamed")).save(tmp_path / "run")
    assert Run.load(tmp_path / "run").explain("Birch", "launch")["cause"].item() == "taken"
    assert verify(tmp_path / "run").status == "inconclusive"
    assert verify(tmp_path / "run", pipeline=Pipeline(Turns()))


def test_a_later_format_or_no_run_is_bad_input(saved):
    edit_record(saved, lambda record: record.update(format=2))
    with pytest.raises(GapbsError, match="upgrade"):
        verify(saved)
    with pytest.raises(GapbsError, match="not a saved run"):
        verify(saved.parent)
