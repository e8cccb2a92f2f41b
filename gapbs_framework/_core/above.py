"""The core's only way upwards. `Market.read`, `Run.save` and their like load these modules on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gapbs_framework._organiser import examples
    from gapbs_framework._organiser.explaining import causes, changes, explanation, wording
    from gapbs_framework._organiser.pages import spreadsheet as tables
    from gapbs_framework._organiser.pages import summary
    from gapbs_framework._organiser.reading import moments, reader, times
    from gapbs_framework._organiser.runs import keeping, loading, publishing, saving
    from gapbs_framework._studies import envy, orders
    from gapbs_framework.lp import _model as lp

    __all__ = [
        "causes",
        "changes",
        "envy",
        "examples",
        "explanation",
        "keeping",
        "loading",
        "lp",
        "moments",
        "orders",
        "publishing",
        "reader",
        "saving",
        "summary",
        "tables",
        "times",
        "wording",
    ]
else:
    _MODULES = {
        "causes": "_organiser.explaining.causes",
        "changes": "_organiser.explaining.changes",
        "envy": "_studies.envy",
        "examples": "_organiser.examples",
        "explanation": "_organiser.explaining.explanation",
        "keeping": "_organiser.runs.keeping",
        "loading": "_organiser.runs.loading",
        "lp": "lp._model",
        "moments": "_organiser.reading.moments",
        "orders": "_studies.orders",
        "publishing": "_organiser.runs.publishing",
        "reader": "_organiser.reading.reader",
        "saving": "_organiser.runs.saving",
        "summary": "_organiser.pages.summary",
        "tables": "_organiser.pages.spreadsheet",
        "times": "_organiser.reading.times",
        "wording": "_organiser.explaining.wording",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(name)
        return import_module(f"gapbs_framework.{_MODULES[name]}")
