"""Which unknowns the data can tell apart, and how well, from the sensitivities at a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._errors import counted, listed
from .search import Point

# Sensitivities are solved to about 1e-8, so a singular value under this is no different from zero.
_ZERO = 1e-7
# An unknown with this share of the largest effect has none. One with this share of an unseen
# direction in common with another is tied to it.
_NO_EFFECT, _TIED = 1e-11, 1e-6


@dataclass(frozen=True, eq=False)
class Identifiability:
    """The `rank` of the sensitivities is the number of combinations that the data can determine.

    Each of the `groups` holds unknowns that the data cannot tell apart, or a single unknown that
    has no effect. `singular_values` are those of the sensitivities, each scaled to length 1.
    """

    names: tuple[str, ...]
    rank: int
    singular_values: np.ndarray
    groups: tuple[tuple[str, ...], ...]

    def __repr__(self) -> str:
        lines = [
            f"The sensitivities to {counted(len(self.names), 'unknown')} have rank {self.rank}."
        ]
        for group in self.groups:
            lines.append(
                f"The data cannot tell {listed(group)} apart: they act only in combination, as in "
                "a product. Fix some of them, or estimate the combination."
                if len(group) > 1
                else f"{group[0]} has no effect on what is observed, so its estimate means nothing."
            )
        return "\n".join(lines)


def analyse(point: Point, names: Sequence[str]) -> tuple[Identifiability, np.ndarray]:
    """The verdict, and a matrix whose product with its transpose is the covariance (unit scale).

    Directions that the data cannot see are given no variance.
    """
    importance = point.noise.importance(point.mean)
    slopes = importance[:, None] * point.slopes
    lengths = np.linalg.norm(slopes, axis=0)
    largest = max(lengths.max(), np.linalg.norm(importance * point.mean))
    lengths[lengths <= _NO_EFFECT * largest] = np.inf
    left, singular, right = np.linalg.svd(slopes / lengths, full_matrices=False)
    seen = singular > _ZERO
    linked = np.abs(right[~seen].T @ right[~seen]) > _TIED
    labels = connected_components(linked)[1]
    groups = tuple(
        tuple(name for name, label in zip(names, labels) if label == group)
        for group in np.unique(labels[linked.any(axis=1)])
    )
    # How the estimates answer an error of one standard deviation at each data point.
    answer = (right[seen].T / singular[seen] / lengths[:, None]) @ left[:, seen].T
    answer *= importance * point.noise.deviation(point.mean)
    return Identifiability(tuple(names), int(seen.sum()), singular, groups), answer
