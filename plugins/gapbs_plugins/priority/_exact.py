"""Scores and sizes as whole numbers, so that sums can be compared with no tolerance."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from gapbs_framework.plugin import TOLERANCE, Floats

_LARGEST_DENOMINATOR = 3600  # seconds in an hour
_LARGEST_WEIGHT = 10**7


def whole_numbers(numbers: Floats) -> tuple[list[int], Fraction]:
    """The numbers as multiples of their largest common unit, and that unit.

    Each number is read by itself, so what else a bin reports cannot change it. Thus 0.1 + 0.2 ties with 0.3, and three
    thirds with 1, while 1.000000001 beats 1.
    """
    meant = [as_meant(number) for number in numbers.astype(np.float64).tolist()]
    denominator = math.lcm(*(number.denominator for number in meant))
    whole = [number.numerator * (denominator // number.denominator) for number in meant]
    divisor = math.gcd(*whole) or 1
    return [number // divisor for number in whole], Fraction(divisor, denominator)


def exact_row(weights: Floats, lower: float, upper: float) -> tuple[Floats, float, float]:
    """A row over whole variables, in a form that needs no tolerance. Then no solver's tolerance decides what fits.

    It is in whole numbers if those are not too large. Otherwise its limits hold the tolerance.
    """
    return whole_row(weights, lower - TOLERANCE * abs(lower), upper + TOLERANCE * abs(upper))


def whole_row(weights: Floats, lower: float, upper: float) -> tuple[Floats, float, float]:
    """The same, for limits that hold the tolerance already."""
    whole, unit = whole_numbers(weights)
    if max(map(abs, whole), default=0) <= _LARGEST_WEIGHT:
        return np.array(whole, dtype=np.float64), np.ceil(lower / float(unit)), np.floor(upper / float(unit))
    noise = 1e-14 * float(np.abs(weights).sum()) if weights.min() < 0 < weights.max() else 0.0
    return weights, lower - noise, upper + noise


@lru_cache(maxsize=4096)
def as_meant(number: float) -> Fraction:
    """A simple fraction if the float is one but for rounding, and else its first 15 digits."""
    if number.is_integer():
        return Fraction(int(number))
    simple = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if math.isclose(simple, number, rel_tol=1e-15) else Fraction(f"{number:.15g}")
