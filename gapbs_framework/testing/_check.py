"""One check, and the ways in which it can end."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gapbs_framework._core.market import Market
from gapbs_framework._studies.hunting.showing import as_python


class ConformanceError(AssertionError):
    """A plugin failed a check. The message ends with Python that rebuilds a small market on which it fails, if any."""


class NotApplicableError(Exception):
    """The plugin does not promise what the check is about."""


class ComplaintError(Exception):
    """What is wrong with a plugin, and where."""

    def __init__(self, complaint: str, market: Market | None = None) -> None:
        super().__init__(complaint if market is None else f"{complaint}\n\n{as_python(market)}")


@dataclass(frozen=True)
class Check:
    """One check of one plugin. Call it to run it.

    Attributes:
        plugin: The plugin's name, with its options.
        name: The check's name.
    """

    plugin: str
    name: str
    _attempt: Callable[[], str] = field(repr=False)  # it returns what it tried
    _under_pytest: bool = field(repr=False)

    def __call__(self) -> str:
        """Return "passed on N markets ..." or "skipped: why". From `parametrize_with_checks`, a skip is pytest's.

        Raises:
            ConformanceError: If the check fails, or if the plugin takes none of its markets.
        """
        __tracebackhide__ = True
        try:
            return f"passed on {self._attempt()}"
        except ComplaintError as complaint:
            raise ConformanceError(f"{self.plugin} fails the check {self.name}: {complaint}") from None
        except NotApplicableError as excuse:
            reason = str(excuse)
        if self._under_pytest:
            import pytest

            pytest.skip(f"{self.plugin}: {reason}")
        return f"skipped: {reason}"
