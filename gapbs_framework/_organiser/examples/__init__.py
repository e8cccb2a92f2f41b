"""Small made-up markets, each a folder of CSV files."""

from pathlib import Path

from gapbs_framework._core.text import quoted
from gapbs_framework.errors import InputError

STORIES = {
    "festival": "sixteen volunteers tick shifts that overlap, with roles and a daily limit",
    "workshops": "twenty pupils give three choices among six workshops",
    "rota": "ten volunteers with limited hours tick shifts at a fair, some at the same time",
    "reviewers": "six reviewers bid on seven papers, which need two reviews each",
    "advertisers": "four shops with budgets bid for 480 searches of five kinds",
    "food-banks": "three food banks with limited storage share nine donations",
    "teams": "three teams with limited hours report which of eight jobs they would do",
    "gamed": "two teams and three jobs, where hiding a job pays under an optimiser",
}
WORDS = {
    "festival": "volunteer,shift,hours",
    "workshops": "pupil,workshop",
    "rota": "volunteer,shift,hours",
    "reviewers": "reviewer,paper",
}


def example_folder(name: str) -> Path:
    """Where an example's files are."""
    if name not in STORIES:
        raise InputError(f"unknown example {quoted(name)}. Known: {', '.join(STORIES)}")
    return Path(__file__).parent / name
