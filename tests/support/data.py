"""Other people's benchmark data, which is not part of the project."""

from pathlib import Path

from gapbs_framework import Market

ROOT = Path(__file__).parents[2]
DEFAULT_DATA = ROOT.parent / "shared" / "data"
ADWORDS_COLUMNS = {"bin": "#1", "item": "Keyword", "value": "Bid Value", "capacity": "Budget"}


def adwords(data, **options):
    folder = data / "adwords"
    return Market.read(folder / "bidder_dataset.csv", items=folder / "queries.txt", columns=ADWORDS_COLUMNS, **options)
