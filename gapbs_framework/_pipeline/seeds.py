"""Seeds, and the spellings of one that a reader could mistake for each other."""

import numpy as np

from gapbs_framework._core.text import is_plain, spelled
from gapbs_framework.errors import InputError


def checked_seed(seed: object) -> int | str:
    """The seed as a plain integer or text."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer | str):
        raise InputError(f"a seed is a whole number or any text, not {seed!r}")
    return seed if isinstance(seed, str) else int(seed)


def seed_notices(seed: int | str) -> tuple[str, ...]:
    """A warning if the seed can pass for another."""
    if is_plain(seed):
        return ()
    return (
        f"The seed is exactly {spelled(seed)}. It is not plain ASCII with single spaces between its words, so another "
        "seed can look the same and draw differently.",
    )
