"""The posterior density of a fit's unknowns and of its noise, on the sampler's own scale."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._errors import TINY, EpilabError, as_mapping, brief, require_known
from .._work import run_tasks
from .noise import DISPERSION_BOUNDS, Noise, Squares
from .problem import FAIR, Problem
from .search import Point

# Runs in one solve. The size is fixed, so that any executor gives the same numbers.
RUNS = 64
# A standard deviation is sought within this factor, as a logarithm, of the best fit's.
_SPREADS = 12.0
_NEARLY_POISSON = 1e3  # Chains start at no larger a dispersion: the likelihood is flat beyond.


def _means(problem: Problem, values: np.ndarray) -> np.ndarray:
    """NaN for values that give an impossible start, such as more infected than people."""
    try:
        return problem.means(values, FAIR)
    except EpilabError:
        if len(values) == 1:
            return np.full((1, len(problem.data.counts)), np.nan)
        return np.vstack([_means(problem, half) for half in np.array_split(values, 2)])


class Density:
    """A point is the unknowns on their unit scale, then the logarithm of each series' noise.

    With no prior of its own, an unknown is flat within its bounds, a standard deviation is flat
    in its logarithm, and a dispersion k is flat in 1/√k, the extra scatter as a share of the mean.
    """

    def __init__(self, problem: Problem, best: Point, priors: Mapping[str, Any] | None) -> None:
        self.problem, self.noise, self.size = problem, best.noise, len(best.unit)
        if isinstance(best.noise, Squares):
            kind, scatter = "sd", np.log(np.maximum(best.noise.by_series(), TINY))
            self._low, self._high = scatter - _SPREADS, scatter + _SPREADS
        else:
            kind, found = "dispersion", best.noise.dispersion
            scatter = np.log([] if found is None else np.minimum(found, _NEARLY_POISSON))
            self._low, self._high = np.log(DISPERSION_BOUNDS)
        self.centre = np.r_[best.unit, scatter]
        noises = [f"{kind} of {name}" for name in problem.data.names[: len(scatter)]]
        self.labels = [*problem.unknowns.labels, *noises]
        given = as_mapping(priors or {}, "priors", '{"gamma": scipy.stats.norm(0.44, 0.01)}')
        self.priors = problem.system.model._spread(given, self.labels)
        require_known(self.priors, self.labels, "estimated unknown")
        for name, prior in self.priors.items():
            if not (hasattr(prior, "logpdf") and hasattr(prior, "cdf")) or callable(prior):
                raise EpilabError(
                    f"The prior of {name} must be a SciPy distribution with its values, such as "
                    f"scipy.stats.norm(0.44, 0.01), not {brief(prior)}."
                )

    def values(self, points: np.ndarray) -> np.ndarray:
        unknowns = self.problem.unknowns.from_unit(points[:, : self.size])
        return np.c_[unknowns, np.exp(points[:, self.size :])]

    def noise_of(self, values: np.ndarray) -> Noise:
        """The noise of each row of values."""
        if isinstance(self.noise, Squares):
            return replace(self.noise, spread=values[:, self.size :][:, self.noise.series])
        if self.noise.dispersion is None:
            return self.noise
        return replace(self.noise, dispersion=values[:, self.size :])

    def means(self, values: np.ndarray, executor: Executor | None = None) -> np.ndarray:
        batches = [values[row : row + RUNS, : self.size] for row in range(0, len(values), RUNS)]
        return np.vstack(run_tasks(partial(_means, self.problem), batches, executor, "", False))

    def _log_prior(self, values: np.ndarray) -> np.ndarray:
        """On the sampler's scale, so each density is multiplied by d value / d point."""
        unknowns, noises = values[:, : self.size], values[:, self.size :]
        logs = np.log(np.c_[self.problem.unknowns.stretch(unknowns), noises])
        for place, name in enumerate(self.labels):
            if name in self.priors:
                logs[:, place] += self.priors[name].logpdf(values[:, place])
            elif place >= self.size:
                logs[:, place] *= 0 if isinstance(self.noise, Squares) else -0.5
        return logs.sum(axis=1)

    def _log_likelihood(self, values: np.ndarray, executor: Executor | None) -> np.ndarray:
        noise: Any = self.noise_of(values)
        means, counts = self.means(values, executor), self.problem.data.counts
        if isinstance(noise, Squares):
            return -(((means - counts) / noise.spread) ** 2 / 2 + np.log(noise.spread)).sum(axis=1)
        return -noise.cost(means, counts)

    def log(self, points: np.ndarray, executor: Executor | None = None) -> np.ndarray:
        units, noises = points[:, : self.size], points[:, self.size :]
        inside = ((units > 0) & (units < 1)).all(axis=1)
        inside &= ((noises > self._low) & (noises < self._high)).all(axis=1)
        found = np.full(len(points), -np.inf)
        with np.errstate(all="ignore"):
            found[inside] = self._log_prior(self.values(points[inside]))
            if (possible := np.isfinite(found)).any():
                found[possible] += self._log_likelihood(self.values(points[possible]), executor)
        return np.where(np.isfinite(found), found, -np.inf)
