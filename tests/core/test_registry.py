import json
from importlib.metadata import EntryPoint

import pytest
from stevedore import ExtensionManager

from gapbs_framework import GapbsError, Pipeline
from gapbs_framework._core.interfaces import MECHANISMS
from gapbs_framework._core.registry import _installed


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(package, name, source):
        info = tmp_path / f"{package}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[gapbs.mechanisms]\n{name} = {package}:Plugin\n")
        (tmp_path / f"{package}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        _installed.cache_clear()

    yield install
    _installed.cache_clear()


@pytest.mark.parametrize(
    ("package", "source", "cause"),
    [
        ("lacks_module", "import no_such_module", "No module named 'no_such_module'"),
        ("asserts", "assert False, 'too old'", "too old"),
        ("exits", "raise SystemExit('bye')", "bye"),
        ("wrong_base", "class Plugin: pass", "not a subclass of FractionalMechanism"),
        (
            "abstract",
            "from gapbs_framework import FractionalMechanism as Plugin",
            "does not define allocate and guarantee",
        ),
    ],
)
def test_a_broken_plugin_is_shown_with_its_cause_and_stops_no_other(install, gapbs, package, source, cause):
    install(package, "faulty", source)
    status, out, _ = gapbs("plugins", "--json")
    listed = {entry["name"]: entry for entry in json.loads(out)["mechanisms"]}
    assert (status, cause in listed["faulty"]["error"], "error" in listed["serial"]) == (0, True, False)
    assert "BROKEN" in gapbs("plugins")[1]
    assert gapbs("allocate", "--example", "teams")[0] == 0
    status, _, err = gapbs("allocate", "--example", "teams", "--mechanism", "faulty")
    assert (status, cause in err, package in err) == (2, True, True)
    rows = json.loads(
        gapbs("compare", "--example", "gamed", "--mechanism", "faulty", "--mechanism", "serial", "--json")[1]
    )
    assert [row["status"] for row in rows] == ["failed", "ok"]


def test_a_duplicate_name_names_both_packages(install):
    install("rival", "serial", "from gapbs_plugins import Serial as Plugin")
    with pytest.raises(GapbsError, match="gapbs-framework and rival"):
        Pipeline("serial")


def test_what_a_plugin_prints_stays_out_of_the_data(install, gapbs):
    install("chatty", "chatty", "from gapbs_plugins import Serial\nprint('hello')\nclass Plugin(Serial): pass")
    _, out, err = gapbs("allocate", "--example", "teams", "--mechanism", "chatty", "--json")
    assert (json.loads(out)["pipeline"], "hello" in err) == ("chatty", True)


def test_the_installed_plugin_is_loaded_though_stevedores_cache_is_stale(install, monkeypatch):
    install("moved", "moved", "from gapbs_plugins import Optimal as Plugin")
    stale = EntryPoint("moved", "gapbs_plugins:Serial", "gapbs.mechanisms")
    monkeypatch.setitem(ExtensionManager.ENTRY_POINT_CACHE, "gapbs.mechanisms", [stale])
    assert MECHANISMS.load("moved").__name__ == "Optimal"


def test_the_list_says_what_each_plugin_handles(gapbs):
    listed = json.loads(gapbs("plugins", "--json")[1])
    handles = {entry["name"]: entry["handles"] for entries in listed.values() for entry in entries}
    assert (handles["optimal"], handles["slots"], handles["bucketed"]) == (
        ["seats", "clashes", "rules", "wishes"],
        ["seats"],
        [],
    )
    assert "handles: seats, clashes" in gapbs("plugins")[1]


def test_a_users_plugin_keeps_a_name_that_a_built_in_one_got_later(install):
    from gapbs_plugins import Eating

    install("own_eating", "eating", "from gapbs_plugins import Serial\nclass Plugin(Serial): pass")
    assert MECHANISMS.load("eating").__module__ == "own_eating"
    assert (MECHANISMS.packages("eating"), MECHANISMS.name_of(Eating())) == (
        {"own_eating": "1.0"},
        "gapbs-framework:eating",
    )
    assert MECHANISMS.load(MECHANISMS.built_in("eating")) is Eating
    assert (str(Pipeline.parse("gapbs-framework:eating")), MECHANISMS.built_in("serial")) == (
        "gapbs-framework:eating",
        "serial",
    )
