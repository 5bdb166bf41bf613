"""Find the best values: downhill from several starts, or by the genetic algorithm."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from .._errors import SolverError
from .._learning.genetic import Evolution, genetic_algorithm
from .._work import seed_sequence, with_progress
from .doubts import explained
from .noise import DISPERSION_BOUNDS, Counts, Noise
from .problem import FINE, ROUGH, Problem

_SCREENED = 128
_MOST_STEPS = 300
_FLAT = 1e-15  # So small that the gradient never ends a descent.
# Shares of the distance between an unknown's bounds: too small for an even scale to search, and
# the smallest that is looked for at all.
_TINY_SHARE, _SMALLEST_SHARE = 1e-3, 1e-12
# A fit that explains this share of every series needs no second search.
_GOOD, _GOOD_ON_A_BOUND = 0.5, 0.95
# In twice the log-likelihood. A smaller gain is rounding, and no reason to change the answer.
REAL_GAIN = 1e-3
# Distances on the unit scale, and a gap in twice the log-likelihood.
_SAME_POINT, _SAME_DIP, _SAME_DEPTH = 1e-12, 1e-2, 1e-2


@dataclass(frozen=True)
class Care:
    """The solver's tolerance, and the changes in cost, point and noise at which a descent ends."""

    solver: float
    cost: float
    point: float
    noise: float


_HASTY, _CAREFUL = Care(1e-6, 1e-5, 1e-6, 0.1), Care(FINE, 1e-9, 1e-10, 1e-5)


@dataclass(frozen=True, eq=False)
class Point:
    """Values of the unknowns on their unit scale, with the model and its derivatives there."""

    unit: np.ndarray
    mean: np.ndarray
    slopes: np.ndarray
    noise: Noise
    cost: float
    converged: bool = True


def point_at(
    problem: Problem, noise: Noise, counts: np.ndarray, unit: np.ndarray, tolerance: float = FINE
) -> Point:
    mean, slopes = problem.sensitivities(unit, tolerance)
    if not (np.isfinite(mean).all() and np.isfinite(slopes).all()):
        raise SolverError("What is observed is not a finite number. Look for a division by zero.")
    return Point(unit, mean, slopes, noise, float(noise.cost(mean, counts)))


def tuned(point: Point, counts: np.ndarray) -> Point:
    """The point with the noise that best explains its residuals."""
    noise = point.noise.tuned(point.mean, counts, len(point.unit))
    return replace(point, noise=noise, cost=float(noise.cost(point.mean, counts)))


def descend(
    problem: Problem,
    noise: Noise,
    counts: np.ndarray,
    unit: np.ndarray,
    held: int | None = None,
    care: Care = _CAREFUL,
) -> Point:
    """Trust-region least squares from `unit`, with the unknown at `held` kept as it is.

    A negative binomial's dispersion is fitted in turn with the unknowns, until both settle.
    """
    point = point_at(problem, noise, counts, unit, care.solver)
    for _ in range(20):
        before = _least_squares(problem, counts, point, np.arange(len(unit)) != held, care)
        point = tuned(before, counts)
        if before.cost - point.cost < care.noise:
            break
    return point


def _least_squares(
    problem: Problem, counts: np.ndarray, first: Point, free: np.ndarray, care: Care
) -> Point:
    latest = first
    # SciPy's tolerance on the gradient is absolute, and data may be people or fractions.
    size = np.linalg.norm(first.noise.residuals(first.mean, counts)[0])
    if not free.any() or size == 0:
        return first

    def at(values: np.ndarray) -> Point:
        nonlocal latest
        if not np.array_equal(values, latest.unit[free]):
            unit = first.unit.copy()
            unit[free] = values
            latest = point_at(problem, first.noise, counts, unit, care.solver)
        return latest

    def residuals(shifted: np.ndarray) -> np.ndarray:
        try:
            return first.noise.residuals(at(shifted - 1).mean, counts)[0] / size
        except SolverError:
            return np.full(len(counts), np.inf)

    def jacobian(shifted: np.ndarray) -> np.ndarray:
        point = at(shifted - 1)
        return first.noise.residuals(point.mean, counts)[1][:, None] * point.slopes[:, free] / size

    # Shifted, because SciPy's first step is no longer than the distance from zero.
    found = least_squares(
        residuals, first.unit[free] + 1, jacobian, bounds=(1, 2), max_nfev=_MOST_STEPS,
        ftol=care.cost, xtol=care.point, gtol=_FLAT,
    )  # fmt: skip
    return replace(at(found.x - 1), converged=found.status > 0)


def best_fit(
    problem: Problem,
    noise: Noise,
    guesses: np.ndarray,
    starts: int,
    seed: int | None,
    progress: bool,
) -> tuple[Problem, Point]:
    """Search between the bounds as they stand and, if that ends badly, over every order of size.

    The problem is returned too, since its scale may have changed. `guesses` may hold NaN.
    """
    unknowns, found, failure = problem.unknowns, [], None
    width = unknowns.high - unknowns.low
    wide = replace(problem, unknowns=unknowns.bent_at(_SMALLEST_SHARE * width))
    for scaled, trials in [(problem, _SCREENED), (wide, 8 * _SCREENED)]:
        try:
            best = _from_several_starts(scaled, noise, guesses, starts, trials, seed, progress)
            found.append(_on_its_own_scale(problem, scaled.unknowns.from_unit(best.unit), best))
        except SolverError as error:
            failure = error
        if found and (_is_good(*found[-1]) or (starts == 1 and not np.isnan(guesses).any())):
            break
    if not found:
        raise SolverError(f"No start within the bounds could be solved. {failure}")
    first, last = found[0][1], found[-1][1]
    return found[-1 if first.noise.excess(first.cost, last.cost) > REAL_GAIN else 0]


def _is_good(problem: Problem, best: Point) -> bool:
    shares = explained(problem.data, best.noise, best.mean)
    inside = np.minimum(best.unit, 1 - best.unit).min() > _TINY_SHARE
    return bool(best.converged and shares.min() > (_GOOD if inside else _GOOD_ON_A_BOUND))


def _on_its_own_scale(problem: Problem, values: np.ndarray, best: Point) -> tuple[Problem, Point]:
    """Finish the descent on the bounds' even scale, but for unknowns too small to be seen on it."""
    unknowns, counts = problem.unknowns, problem.data.counts
    if np.allclose(unit := unknowns.to_unit(values), best.unit, rtol=0, atol=_SAME_POINT):
        here, moved = best, False
    else:
        here, moved = point_at(problem, best.noise, counts, unit), True
    width = unknowns.high - unknowns.low
    with np.errstate(all="ignore"):
        # The change in an unknown that would double the model's values.
        telling = width * np.linalg.norm(here.mean) / np.linalg.norm(here.slopes, axis=0)
    size = np.fmax(np.abs(values), telling)
    tiny = ~unknowns.logarithmic & (size > 0) & (size < _TINY_SHARE * width)
    if not (moved or tiny.any()):
        return problem, best
    problem = replace(problem, unknowns=unknowns.bent_at(np.where(tiny, 10 * size, np.inf)))
    return problem, descend(problem, best.noise, counts, problem.unknowns.to_unit(values))


def _from_several_starts(
    problem: Problem,
    noise: Noise,
    guesses: np.ndarray,
    starts: int,
    screened: int,
    seed: int | None,
    progress: bool,
) -> Point:
    """Cost a Latin hypercube in one batch, descend hastily from its best, and finish each dip."""
    random, counts = np.random.default_rng(seed_sequence(seed)), problem.data.counts
    count, unknowns = max(screened, starts), problem.unknowns
    strata = random.permuted(np.tile(np.arange(count)[:, None], len(unknowns)), axis=0)
    trials = (strata + random.random(strata.shape)) / count
    if starts > 1 or np.isnan(guesses).any():
        # Like is solved with like, so that a few stiff trials do not hold the others back.
        batches = np.array_split(trials[:, 0].argsort(), count // _SCREENED)
        means = [problem.means(unknowns.from_unit(trials[x]), ROUGH) for x in batches]
        with np.errstate(all="ignore"):
            costs = noise.cost(np.concatenate(means), counts)
        trials = trials[np.concatenate(batches)[costs.argsort()]]
    if not np.isnan(guesses).all():
        trials = np.vstack(
            [np.where(np.isnan(guesses), trials[0], unknowns.to_unit(guesses)), trials]
        )
    found: list[Point] = []
    failure = SolverError()
    for unit in with_progress(trials[:starts], starts, "Starts", progress):
        try:
            near = descend(problem, noise, counts, unit, care=_HASTY)
            if not any(_in_one_dip(near, x) for x in found):
                found.append(descend(problem, near.noise, counts, near.unit))
        except SolverError as error:
            failure = error
    if not found:
        raise failure
    return min(found, key=lambda point: point.cost)


def _in_one_dip(near: Point, bottom: Point) -> bool:
    gap, distance = near.noise.excess(near.cost, bottom.cost), np.abs(near.unit - bottom.unit)
    return bool(abs(gap) < _SAME_DEPTH and distance.max() < _SAME_DIP)


def by_evolution(
    problem: Problem, noise: Noise, options: Mapping[str, Any]
) -> tuple[Point, Evolution]:
    """Genes are the unknowns, then the logarithm of any dispersions."""
    unknowns, counts = problem.unknowns, problem.data.counts
    bounds = list(zip(unknowns.low, unknowns.high))
    if isinstance(noise, Counts) and noise.dispersion is not None:
        bounds += [tuple(np.log(DISPERSION_BOUNDS))] * len(noise.dispersion)

    def cost(genes: np.ndarray) -> np.ndarray:
        values, others = genes[:, : len(unknowns)], genes[:, len(unknowns) :]
        scatter = Counts(noise.series, np.exp(others)) if others.size else noise
        return scatter.cost(problem.means(values, FINE), counts)

    evolution = genetic_algorithm(cost, bounds, vectorized=True, **options)
    unit = unknowns.to_unit(evolution.x[: len(unknowns)])
    return tuned(point_at(problem, noise, counts, unit), counts), evolution
