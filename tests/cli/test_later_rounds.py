"""What the command says when people leave and items move."""

from pathlib import Path

import pytest

FORM = ["form.csv", "--mapping", "form.toml", "--items", "clubs.csv"]
CLUBS = "item,date,start,end\nChess,2027-06-05,9:00,10:00\nChoir,2027-06-05,9:00,10:00\nDrama,2027-06-05,9:00,10:00\n"


def answers(*rows):
    Path("form.csv").write_text("\n".join(["Name,Email,Choice", *rows]))


@pytest.fixture(autouse=True)
def _first_round(gapbs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clubs.csv").write_text(CLUBS)
    Path("form.toml").write_text(
        'words = "pupil,club"\nunlisted = "allowed"\nmax_items = 1\nchoices = ["Choice"]\n'
        '[columns]\nbin = "Name"\ncontact = "Email"\n'
    )
    answers("Sam,a@example.org,Chess", "Sam,b@example.org,Choir", "Zoe,z@example.org,Chess")
    assert gapbs("allocate", *FORM, "--out", "first")[0] == 0


def test_a_namesake_does_not_inherit_the_items_of_one_who_left(gapbs):
    answers("Sam,b@example.org,Choir", "Zoe,z@example.org,Chess")
    status, _, err = gapbs("allocate", *FORM, "--keep", "first")
    assert status == 2
    assert "change the name beside 'b@example.org' to 'Sam (2)'" in err
    assert "get the clubs of the other 'Sam'" in gapbs("commit", *FORM, "--keep", "first", "--seed-source", "dice")[2]
    answers("Sam (2),b@example.org,Choir", "Zoe,new@example.org,Chess")
    status, out, _ = gapbs("allocate", *FORM, "--keep", "first")
    assert status == 0
    assert "Sam (2) Choir first choice Zoe Drama not asked for" in " ".join(out.split())
    assert "beforehand" not in out


@pytest.mark.parametrize("end", ["10:00", "11:00"])
def test_changed_only_writes_to_those_whose_club_has_moved(gapbs, end):
    Path("clubs.csv").write_text(CLUBS.replace("10:00", end))
    gapbs("allocate", *FORM, "--keep", "first", "--out", "second")
    status, out, _ = gapbs("publish", "second", "--changed-only")
    assert (status, len(list(Path("second-pages/private").glob("*.html")))) == (0, 3 if end == "11:00" else 0)
    assert "each asked for what they got" not in " ".join(out.split())


def test_errors_of_reading_use_the_words_of_the_mapping(gapbs):
    answers("Sam,a@example.org,Judo")
    assert "unknown club 'Judo'" in gapbs("allocate", *FORM)[2]
