import pytest

from gapbs_framework import GapbsError, Market
from gapbs_framework.errors import InputWarning

ONE = " 2 3\n 5 6 7 8\n 9 10 1 2 3\n 4 5 6 7 8\n"
MARKET = Market.from_matrices([[5, 6, 7], [8, 9, 10]], [[1, 2, 3], [4, 5, 6]], [7, 8])


@pytest.fixture
def read_text(tmp_path):
    def read_text(text, **options):
        (tmp_path / "gap.txt").write_text(text)
        return Market.read(tmp_path / "gap.txt", **options)

    return read_text


@pytest.mark.parametrize("text", [ONE, " ".join(ONE.split()), "\n".join(ONE.split()), "1\n" + ONE, "1" + ONE])
def test_both_layouts_whatever_the_line_breaks(read_text, text):
    assert read_text(text).digest == MARKET.digest


def test_a_file_of_several_problems(read_text):
    text = "2\n1 1 4 3 9\n" + ONE
    assert read_text(text, problem=2).digest == MARKET.digest
    with pytest.warns(InputWarning, match="holds 2 problems"):
        assert read_text(text).capacity.tolist() == [9]
    with pytest.raises(GapbsError, match="from 1 to 2"):
        read_text(text, problem=0)


def test_reports_can_be_added(read_text, tmp_path):
    (tmp_path / "wanted.csv").write_text("bin,item\n1,2\n")
    market = read_text(ONE, reports=tmp_path / "wanted.csv")
    assert (market.report(0), market.report(1)) == ([], [2])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ONE[:-3], "cut off: its header promises 2 bins and 3 items, which take 16 numbers, but it holds 15"),
        ("2\n" + ONE, "problem 2 of 2 is cut off"),
        ("999999999 999999999 1 2", "cut off"),
        ("999999999999\n1 1 1 1 1", "problem 2 of 999,999,999,999"),
        (ONE + "1", "account for only 16"),
        (ONE.replace("10", "ten"), "line 3: 'ten' is not a number"),
        (ONE.replace("10", "-1"), "values, bin 1, item 2: the number is negative"),
        ("0 3", "number of bins"),
    ],
)
def test_a_fault_is_named(read_text, text, expected):
    with pytest.raises(GapbsError, match=expected):
        read_text(text)


def test_a_notice_says_that_the_numbers_are_values(read_text):
    with pytest.warns(InputWarning, match="maximised as values"):
        assert read_text(ONE, seats=2).seats.tolist() == [2, 2, 2]
