"""The states at which nothing changes: free of disease, or endemic.

One rule serves formulas and numbers.

1. A compartment that no rate reads only counts. It is set aside, and need not be at rest.
2. A total is conserved if it cannot change at the given values. It keeps its value in `start`.
3. To be disease-free, everyone who is or has been infected is made susceptible again, and births,
   deaths and vaccination are left to settle. The root is the one that the population reaches.
4. A population that grows or shrinks for ever keeps its starting size, in the shares at which it
   settles. One that has no births, and runs out of susceptibles, is taken as it starts.
5. An endemic state is at rest, with some infection and nothing negative.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import EpilabError, listed, warn
from .._model.model import Model
from .._model.typesetting import Typeset, latex
from .balance import endemic_states
from .checks import doubts_of_endemic, doubts_of_healthy
from .deadline import deadline
from .force import endemic_formulas
from .formulas import disease_free_formulas
from .frozen import Frozen, typical_values
from .settling import settle
from .structure import require_infected, structure_of

NEEDS_START = "The size of this population is not set by the model: pass start too."


class Equilibrium(Typeset, dict[str, Any]):
    """A dictionary by compartment. Its `counters` keep growing, and are shown as they start."""

    counters: tuple[str, ...] = ()

    def latex(self) -> str:
        note = dict.fromkeys(self.counters, float("inf"))
        return latex(dict(self) | note).replace(r"&= \infty", r"&\ \text{only counts}")

    def __repr__(self) -> str:
        note = f" ({listed(self.counters)}: only counting)" if self.counters else ""
        return dict.__repr__(self) + note


def _equilibrium(frozen: Frozen, state: np.ndarray) -> Equilibrium:
    found = Equilibrium(frozen.named(state))
    found.counters = tuple(frozen.names(frozen.counters & (frozen.slope(state) != 0)))
    return found


def any_starts(model: Model) -> list[dict[str, float]]:
    """Two unlike populations. What comes out the same for both needs no start."""
    naive = structure_of(model).naive
    return [{x: 1.0 + more * (place + 2) for place, x in enumerate(naive)} for more in (0, 1)]


def disease_free(
    model: Model, params: Mapping[str, Any] | None = None, start: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The equilibrium of a population that has never met the infection.

    With the model alone, formulas: a compartment that may take any value stands for itself.
    With `params` and `start`, numbers: everyone infected or immune in `start` is made
    susceptible again, and births, deaths and vaccination are left to settle. A population that
    grows for ever keeps its starting size, in the shares at which it settles.

    >>> from epilab.models import SIR
    >>> disease_free(SIR)
    {'S': S, 'I': 0, 'R': 0}
    """
    require_infected(model)
    if params is None:
        with deadline("the disease-free state", "ep.disease_free(model, params, start)"):
            formulas, unrest = disease_free_formulas(model)
        if unrest:
            warn(unrest)
        return Equilibrium(formulas)
    trials = [Frozen(model, params, x) for x in ([start] if start else any_starts(model))]
    frozen, settled = trials[0], settle(trials[0])
    if not start:
        first, second = (x[~frozen.counters] for x in (settled.state, settle(trials[1]).state))
        if not np.allclose(first, second, atol=0):
            raise EpilabError(NEEDS_START)
    for doubt in doubts_of_healthy(frozen, settled):
        warn(doubt)
    return _equilibrium(frozen, settled.state * (bool(start) | ~frozen.counters))


def endemic(
    model: Model, params: Mapping[str, Any] | None = None, start: Mapping[str, Any] | None = None
) -> list[dict[str, Any]]:
    """The equilibria at which infection persists, most infected first. There may be none.

    With the model alone, formulas, in which N is the constant total if there is one. They are
    real states only for parameters that make them positive. With `params` and `start`, numbers,
    stable or not. Of `start`, only the totals that never change matter.

    >>> from epilab.models import SIS
    >>> endemic(SIS)[0]["S"]
    N*gamma/beta
    """
    require_infected(model)
    if params is None:
        states = [Equilibrium(state) for state in endemic_formulas(model)]
        frozen = Frozen(model, typical_values(model), {})
        for state in states:
            state.counters = tuple(frozen.names(frozen.counters))
        if doubt := frozen.time_doubt():
            warn(doubt)
        return list(states)
    frozen = Frozen(model, params, start or any_starts(model)[0])
    if len(frozen.laws) and not start:
        raise EpilabError(NEEDS_START)
    if not start:
        frozen.state[frozen.counters] = 0.0
    settled = settle(frozen)
    found, in_line = endemic_states(frozen, settled.state)
    for doubt in doubts_of_endemic(frozen, settled, found, in_line):
        warn(doubt)
    return [_equilibrium(frozen, state) for state in found]
