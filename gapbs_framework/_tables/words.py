"""What the operator calls bins and items."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Words:
    """Nouns for sentences and headings. They are presentation: no digest and no mechanism depends on them."""

    bin: str = "bin"
    item: str = "item"
    bins: str = "bins"
    items: str = "items"
