"""Prints a pip requirement for the oldest release that pyproject.toml allows of each dependency."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
    floor = re.fullmatch(r"([\w.\[\],-]+)>=([\d.]+)(,[^;]*)?(;.*)?", requirement)
    if floor is None:
        sys.exit(f"pyproject.toml must give a floor, as in name>=1.2, but has {requirement!r}")
    print(f"{floor[1]}=={floor[2]}{floor[4] or ''}")
