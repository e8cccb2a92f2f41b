"""Lists everything that is promised. `python -m tests.project.surface` prints the lines of public_api.txt."""

import dataclasses
import inspect
from importlib import import_module
from importlib.metadata import distribution

from gapbs_framework._cli import build_parser

CORE_MODULES = ["gapbs_framework"] + [
    f"gapbs_framework.{name}" for name in ("errors", "generators", "knapsack", "lp", "plugin", "testing")
]


def signature(function):
    found = inspect.signature(function)
    parameters = [parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()]
    return str(found.replace(parameters=parameters, return_annotation=found.empty))


def class_lines(name, cls):
    if issubclass(cls, BaseException):
        yield f"{name} is a {' and a '.join(base.__name__ for base in cls.__bases__)}"
        return
    parameters = inspect.signature(cls).parameters
    private = any(parameter.startswith("_") for parameter in parameters) or cls.__name__ == "Verification"
    yield name if private else f"{name}{signature(cls)}"
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for member in sorted({*dir(cls), *fields}):
        if not member.startswith("_"):
            value = getattr(cls, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            abstract = " is abstract" if getattr(value, "__isabstractmethod__", False) else ""
            yield f"{name}.{member}{signature(value) if is_method else ''}{abstract}"


def surface():
    for module in map(import_module, [*CORE_MODULES, "gapbs_plugins"]):
        for export in module.__all__:
            name, value = f"{module.__name__}.{export}", getattr(module, export)
            if inspect.isclass(value) and value.__module__.startswith("gapbs"):
                yield from class_lines(name, value)
            else:
                yield f"{name}{signature(value) if inspect.isfunction(value) else ''}"
    yield from sorted(
        f"entry point {entry.group}: {entry.name}" for entry in distribution("gapbs-framework").entry_points
    )
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            yield from (f"gapbs {command} {flag}" for flag in action.option_strings or [action.metavar])


if __name__ == "__main__":
    print(*surface(), sep="\n")
