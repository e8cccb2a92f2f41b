"""The base of every plugin."""

import inspect
from abc import ABC
from typing import Any


class Plugin(ABC):  # noqa: B024
    """Options are the constructor's parameters, each kept in an attribute of the same name."""

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in options_of(self).items())
        return f"{type(self).__name__}({options})"


def options_of(plugin: Plugin) -> dict[str, Any]:
    """A plugin's options by name."""
    return {name: getattr(plugin, name) for name in inspect.signature(type(plugin)).parameters if hasattr(plugin, name)}
