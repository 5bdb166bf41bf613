"""How reports scatter about a model's values: normal, Poisson or negative binomial.

Each gives residuals whose sum of squares is least where the likelihood is greatest, so one
least-squares search serves all three. Arrays have a last axis with an entry for each data point.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betaln, digamma, gammaln, xlogy

from .._errors import TINY

# A count above zero must not be impossible, or the search has no slope to follow.
_SMALLEST_MEAN = 1e-12
_LARGEST_MEAN = 1e15  # NumPy cannot draw counts much beyond this.
DISPERSION_BOUNDS = (1e-2, 1e6)
_HALVINGS = 23
Shape = tuple[int, ...]
_VERY_NEAR = 1e-5  # As a share of the count.


@dataclass(frozen=True, eq=False)
class Squares:
    series: np.ndarray
    """Which series each point belongs to."""
    weights: np.ndarray
    spread: Any = 1.0
    """The standard deviation at each point."""

    def residuals(self, mean: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals, and their slopes in the mean."""
        return self.weights * (mean - counts), self.weights

    def cost(self, mean: np.ndarray, counts: np.ndarray) -> Any:
        return (self.residuals(mean, counts)[0] ** 2).sum(axis=-1)

    def excess(self, cost: Any, least: float) -> Any:
        """Twice the fall in log-likelihood from the best fit, whose cost is `least`."""
        return len(self.series) * np.log(np.maximum(cost, TINY) / max(least, TINY))

    def tuned(self, mean: np.ndarray, counts: np.ndarray, unknowns: int) -> "Squares":
        variances = np.bincount(self.series, (mean - counts) ** 2) / np.bincount(self.series)
        correction = len(counts) / (len(counts) - unknowns)
        return replace(self, spread=np.sqrt(correction * variances)[self.series])

    def with_dispersion_of(self, mean: np.ndarray, counts: np.ndarray) -> "Squares":
        return self

    def importance(self, mean: np.ndarray) -> np.ndarray:
        """The weight of each point's error in the fit."""
        return self.weights

    def deviation(self, mean: np.ndarray) -> Any:
        return self.spread

    def draw(self, mean: np.ndarray, series: np.ndarray, random: Any, luck: Shape) -> np.ndarray:
        """Reports about `mean`. Along an axis where `luck` is 1, they share one random error."""
        return mean + self.by_series()[..., series] * random.standard_normal(luck)

    def by_series(self) -> np.ndarray:
        return self.spread[..., np.unique(self.series, return_index=True)[1]]


@dataclass(frozen=True, eq=False)
class Counts:
    """Variance = mean + mean² / dispersion. With no dispersion, this is Poisson."""

    series: np.ndarray
    dispersion: np.ndarray | None
    """One for each series."""

    def residuals(self, mean: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Deviance residuals, and their slopes in the mean.

        For Poisson counts y, ±√(2 (y log(y/μ) + μ - y)). With a dispersion k, the μ - y becomes
        (y + k) log((μ + k) / (y + k)).
        """
        floored, mean = mean < _SMALLEST_MEAN, np.maximum(mean, _SMALLEST_MEAN)
        gap, spread = mean - counts, self.deviation(mean)
        rest = gap
        if self.dispersion is not None:
            total = counts + self.dispersion[..., self.series]
            rest = total * np.log1p(gap / total)
        residuals = np.sign(gap) * np.sqrt(2 * np.abs(xlogy(counts, counts / mean) + rest))
        # Very near the count, the two terms above cancel to rounding error.
        residuals = np.where(np.abs(gap) < _VERY_NEAR * counts, gap / spread, residuals)
        ratio = np.divide(gap, residuals, where=residuals != 0, out=spread.copy())
        return residuals, np.where(floored, 0.0, ratio / spread**2)

    def cost(self, mean: np.ndarray, counts: np.ndarray) -> Any:
        """Minus the log-likelihood."""
        mean = np.maximum(mean, _SMALLEST_MEAN)
        if self.dispersion is None:
            return (mean - xlogy(counts, mean) + gammaln(counts + 1)).sum(axis=-1)
        return _minus_log_chance(mean, counts, self.dispersion[..., self.series]).sum(axis=-1)

    def excess(self, cost: Any, least: float) -> Any:
        return 2 * (cost - least)

    def tuned(self, mean: np.ndarray, counts: np.ndarray, unknowns: int) -> "Counts":
        return self.with_dispersion_of(mean, counts)

    def with_dispersion_of(self, mean: np.ndarray, counts: np.ndarray) -> "Counts":
        """The likeliest dispersion k, for one set of counts or a row of them each.

        Bisects on the slope of the log-likelihood: Σ ψ(y+k) - ψ(k) - log(1 + μ/k) + (μ-y)/(μ+k).
        """
        if self.dispersion is None:
            return self
        mean, in_series = np.maximum(mean, _SMALLEST_MEAN), np.eye(self.dispersion.shape[-1])
        low, high = np.log(DISPERSION_BOUNDS)
        middle = np.full((*mean.shape[:-1], len(in_series)), (low + high) / 2)
        for halving in range(2, _HALVINGS):
            k = np.exp(middle)[..., self.series]
            slopes = digamma(counts + k) - digamma(k) - np.log1p(mean / k)
            rising = (slopes + (mean - counts) / (mean + k)) @ in_series[self.series] > 0
            middle += np.where(rising, 1, -1) * (high - low) / 2**halving
        return replace(self, dispersion=np.exp(middle))

    def importance(self, mean: np.ndarray) -> np.ndarray:
        return 1 / self.deviation(mean)

    def deviation(self, mean: np.ndarray) -> Any:
        mean = np.maximum(mean, _SMALLEST_MEAN)
        extra = 0 if self.dispersion is None else mean**2 / self.dispersion[..., self.series]
        return np.sqrt(mean + extra)

    def draw(self, mean: np.ndarray, series: np.ndarray, random: Any, luck: Shape) -> np.ndarray:
        mean = mean.clip(0, _LARGEST_MEAN)
        if self.dispersion is not None:
            k = self.dispersion[..., series]
            mean = mean * random.gamma(k, 1 / k, np.broadcast_shapes(luck, k.shape))
        return random.poisson(mean).astype(float)


def _minus_log_chance(mean: np.ndarray, counts: np.ndarray, dispersion: Any) -> np.ndarray:
    """Of P(y) = C(y + k - 1, y) (μ/k)^y / (1 + μ/k)^(y + k)."""
    ways = -betaln(dispersion, counts + 1) - np.log(counts + dispersion)
    return (
        (counts + dispersion) * np.log1p(mean / dispersion)
        - xlogy(counts, mean / dispersion)
        - ways
    )


Noise = Squares | Counts
