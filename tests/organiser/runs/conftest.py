import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline

HOSTILE = [
    "</script><script>document.title='hacked'</script>",
    "<img src=http://127.0.0.1:9/x onerror=\"document.title='hacked'\">",
    "=1+1",
    "@SUM(A1)",
    "-2",
    "+3",
    " =cmd",
    "'quoted",
    "007",
    "NA",
    "two\nlines\x1b[31m\x07",
    "{{ 7 * 7 }} 東京",
]


@pytest.fixture
def hostile():
    pairs = pd.DataFrame({"bin": HOSTILE, "item": HOSTILE[::-1], "value": 1, "capacity": 1})
    return Pipeline("serial").run(Market.from_frames(pairs), seed=HOSTILE[0])


@pytest.fixture
def saved(tmp_path):
    Pipeline("bucketed").run(Market.example("teams"), seed="closing price, 3 May").save(tmp_path / "run")
    return tmp_path / "run"
