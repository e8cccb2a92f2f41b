"""Keeps a later round from giving one person's items to another of the same name."""

from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import errors_in, quoted
from gapbs_framework._tables.labels import loosely
from gapbs_framework.errors import InputError


def check_same_people(earlier: Tables, now: Tables) -> None:
    """Rounds are matched by name. But namesakes are numbered by their rows, so a number moves when one of them goes."""
    before, after = _contacts(earlier), _contacts(now)
    owner = {loosely(contact): name for name, contact in before.items()}
    for name, contact in after.items():
        was = owner.get(loosely(contact))
        if was is None or name not in before or loosely(before[name]) == loosely(contact):
            continue
        if loosely(after.get(was, "")) != loosely(contact):  # otherwise the two merely share an address now
            with errors_in(now.words):
                raise InputError(
                    f"{quoted(name)} ({quoted(contact)}) was called {quoted(was)} in the earlier run, and would now "
                    f"get the items of the other {quoted(name)} ({quoted(before[name])}). In your file, change the "
                    f"name beside {quoted(contact)} to {quoted(was)}"
                )


def _contacts(tables: Tables) -> dict[str, str]:
    if tables.contacts is None:
        return {}
    return {str(name): contact for name, contact in zip(tables.bins, tables.contacts, strict=True) if contact}
