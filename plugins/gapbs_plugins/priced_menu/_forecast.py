"""Forecasts the reports of the bins still to come, from those of the bins already served."""

import numpy as np
import pandas as pd

from gapbs_framework import Market
from gapbs_framework.plugin import Bools, Floats, Ints

# Guesses at the dispersion of the bins' rates, which then count for one bin's worth of evidence.
_DISPERSION_IF_GIVEN, _DISPERSION_AT_FIRST, _DISPERSION_LATER = 0.03, 0.3, 0.12
_ENOUGH_PAIRS = 60  # these pin a rate to about 0.06
_KEENNESS = np.array([-1.5, -0.5, 0, 0.5, 1.5])  # equally likely, with variance 1


class Forecast:
    """Learns the overall rate, how much it varies between bins, and which items are popular.

    Attributes:
        copies: For each item, how many copies share its reports.
    """

    def __init__(self, market: Market, rate: float | None) -> None:
        self._given = rate
        labels = pd.factorize(market.items)[0]
        self.copies: Floats = np.bincount(labels)[labels].astype(np.float64)
        self._rates: list[float] = []
        self._pairs: list[float] = []
        self._surprise = np.zeros(len(labels))  # by item: its reports, less those that the bins' own rates predict
        self._noise = np.zeros(len(labels))  # the variance of that, were all items alike
        self._seen = np.zeros(len(labels))

    def observe(self, items: Ints, reported: Bools) -> None:
        """Learn from a bin that has been served."""
        if len(items):
            weights = 1 / self.copies[items]
            rate = float(np.where(reported, weights, 0).sum() / weights.sum())
            self._rates.append(rate)
            self._pairs.append(float(weights.sum()))
            self._surprise[items] += reported - rate
            self._noise[items] += rate * (1 - rate)
            self._seen[items] += 1

    @property
    def informed(self) -> bool:
        """Whether the rate is known well enough to stop learning."""
        return self._given is not None or sum(self._pairs) >= _ENOUGH_PAIRS

    def chances(self) -> Floats:
        """The chance that a bin reports each item (columns), for some equally likely kinds of bin (rows)."""
        rate = self._rate()
        spread = np.sqrt(self._dispersion(rate) * rate * (1 - rate))
        by_bin = np.clip(rate + spread * _KEENNESS, rate / 10, 1) if spread > 0.01 * rate else np.array([rate])
        by_item = np.clip(rate + self._popularity(), rate / 10, 1)
        # Odds multiply, which keeps each chance within 0 and 1.
        yes, no = np.outer(by_bin, by_item) * (1 - rate), np.outer(1 - by_bin, 1 - by_item) * rate
        return np.asarray(np.divide(yes, yes + no, out=np.ones(yes.shape), where=no > 0))

    def _rate(self) -> float:
        if self._given is not None:
            return self._given
        weights = np.minimum(self._pairs, 20)  # beyond that, a bin says more about itself than about the others
        return float(((weights * self._rates).sum() + 0.25) / (weights.sum() + 0.5))  # 1/2 before any bin

    def _dispersion(self, rate: float) -> float:
        """The variance of the bins' rates, as a share of the largest possible."""
        learning = _DISPERSION_LATER if self._rates else _DISPERSION_AT_FIRST
        prior = learning if self._given is None else _DISPERSION_IF_GIVEN
        if not self._rates or rate == 1:
            return prior
        excess = ((np.array(self._rates) - rate) ** 2 / (rate * (1 - rate)) - 1 / np.array(self._pairs)).sum()
        freedom = len(self._rates) - (self._given is None)
        return float(np.clip((excess + prior) / (freedom + 1), 0, 0.6))

    def _popularity(self) -> Floats:
        """Each item's rate above the overall one, shrunk by how much items are seen to differ."""
        comparisons = (self._noise * (self._seen - 1)).sum()
        alike = np.clip((self._surprise**2 - self._noise).sum() / comparisons, 0, 0.6) if comparisons > 0 else 0.0
        return np.asarray(self._surprise * alike / (1 + alike * (self._seen - 1)))
