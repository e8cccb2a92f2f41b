"""Decides from the public form of the rules whether their limits nest, which makes a counted market a flow."""

from collections.abc import Sequence

from gapbs_framework._rules.clashes import CLASH
from gapbs_framework._rules.forms import Form
from gapbs_framework._tables.tables import Tables


def limits_nest(forms: Sequence[Form], tables: Tables) -> bool:
    """Whether the rows are known to form a tree on the bins' side and one on the items' side."""
    return not tables.rules and all(form.kind == CLASH for form in forms)
