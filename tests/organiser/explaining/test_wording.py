import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market
from gapbs_framework._core.market import tables_of
from gapbs_framework._core.text import folded_name, percent, rounded
from gapbs_framework._core.words import errors_in
from gapbs_framework._organiser.explaining.wording import Wording


def wording(words):
    pairs = pd.DataFrame(
        {"bin": ["bin 7", "Wheelie Bin"], "item": ["an item of note", "item"], "value": 1, "capacity": 1}
    )
    return Wording(tables_of(Market.from_frames(pairs, words=words)))


@pytest.mark.parametrize(
    ("words", "given", "expected"),
    [
        ("editor,shift", "A bin took an item from the bin's items", "An editor took a shift from the editor's shifts"),
        ("user,hour", "a bin, an item", "a user, an hour"),
        ("usher,unit", "a bin, an item", "an usher, a unit"),
        ("TA,MSc thesis/MSc theses", "Bins: a bin, an item", "TAs: a TA, an MSc thesis"),
        ("person,task", "other bins' items", "other people's tasks"),
        ("item,bin", "a bin got an item", "an item got a bin"),
        ("{0},\\1", "bin item", "{0} \\1"),
        ("team,job", "bin bin 7 got item an item of note", "team bin 7 got job an item of note"),
        ("team,job", "bin Wheelie Bin wants item 'item'", "team Wheelie Bin wants job 'item'"),
        ("team,job", "one-bin, --max-items, max_items, bins.csv, cabin", None),
    ],
)
def test_nouns_change_and_labels_do_not(words, given, expected):
    assert wording(words).retell(given) == (expected or given)


def test_an_insert_is_never_reworded():
    assert wording("team,job").say("Bin {} got {}.", "bin {}", "items") == "Team bin {} got items."


def test_amounts_are_short_but_never_rounded_to_nothing_or_to_all():
    amounts = [0, 100, 0.1 + 0.2, 293.8954, 17843.83, 0.00123456, 3e-9]
    assert list(map(rounded, amounts)) == ["0", "100", "0.3", "293.9", "17,844", "0.0012", "3.0e-09"]
    assert list(map(percent, [0, 0.001, 1 / 3, 0.999, 1])) == ["0%", "under 1%", "33%", "over 99%", "100%"]


def test_an_error_is_put_into_the_operators_words_once():
    words = wording("item,bin").words
    with pytest.raises(GapbsError) as error, errors_in(words), errors_in(words):
        raise GapbsError("a bin is named 'an item' in fair/bins; give --column bin=Name")
    assert str(error.value) == "an item is named 'an item' in fair/bins; give --column bin=Name"


def test_names_are_found_without_their_special_letters():
    assert folded_name("Łukasz  SØREN Đặng Straße Æsa") == "lukasz soren dang strasse aesa"


def test_a_rules_name_changes_only_in_what_it_is_counted_by():
    rule = wording("volunteer,shift").rule
    assert (rule("first-fit bin packing"), rule("at most 2 per item")) == (
        "first-fit bin packing",
        "at most 2 per shift",
    )
