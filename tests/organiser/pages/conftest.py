import html
import re

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline

SHIFTS = [
    ("early bar", 3, 1, "early"),
    ("early gate", 2, 2, "early"),
    ("late bar", 2, 3, "late"),
    ("late gate", 1, 1, "late"),
    ("night watch", 9, 1, None),
    ("sweeping", 1, 1, None),
]
TICKS = {
    "Zoë": ["early bar", "early gate", "late bar"],
    "Ana": ["early bar", "early gate", "late bar", "late gate", "night watch"],
    "Ben": ["early gate", "late gate"],
    "Kit": [],
}


@pytest.fixture
def rota():
    """Made up, and small enough to work by hand: Zoë takes both bars, Ana early gate and late bar, Ben late gate."""
    bins = pd.DataFrame({"bin": list(TICKS), "capacity": [5, 8, 1, 4]})
    items = pd.DataFrame(SHIFTS, columns=["item", "size", "seats", "clash"])
    reports = pd.DataFrame([(bin, item) for bin in TICKS for item in TICKS[bin]], columns=["bin", "item"])
    return Market.from_frames(None, bins, reports, items=items, words="volunteer,shift")


@pytest.fixture
def served(rota):
    return Pipeline("serial").run(rota, seed=1)


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def text_of(file):
    """What a reader sees, on one line."""
    body = re.sub("(?s)<script>.*?</script>|</?(b|bdi)>", "", file.read_text("utf-8").partition("<body>")[2])
    return " ".join(html.unescape(re.sub("<.*?>", " ", body.replace(")</small>", ")"))).split())


def sheets(result, folder, **options):
    """The text of each bin's sheet."""
    result.publish(folder / "pages", only="private", **options)
    index = pd.read_csv(folder / "pages" / "private" / "index.csv")
    return {bin: text_of(folder / "pages" / "private" / file) for bin, file in index[["bin", "file"]].to_numpy()}
