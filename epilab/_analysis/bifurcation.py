"""The equilibria as one parameter moves, with the stability of each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from .. import _limits
from .._errors import TINY, EpilabError, as_bounds, as_count, as_mapping, require_known, warn
from .._model.model import Model
from .._work import with_progress
from .balance import endemic_states
from .checks import doubts_of_healthy
from .equilibria import NEEDS_START, any_starts
from .frozen import Frozen
from .settling import settle
from .stability import judge
from .structure import require_infected

# Where the states change in number or stability, the gap between two values is halved this often.
_HALVINGS = 10


class _State(NamedTuple):
    values: np.ndarray
    stable: bool


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation:
    """`table` has a row for each equilibrium at each value of the parameter.

    Its columns are the parameter, each compartment, `stable` (no small push grows) and `branch`,
    which is 0 for the disease-free state. `changes` says what happens, and near which value.
    """

    model: Model
    parameter: str
    table: pd.DataFrame
    changes: pd.DataFrame

    def plot(self, of: str | None = None, ax: Any = None) -> Any:
        """A compartment, or by default all the infected: solid where stable, dashed where not."""
        from .._display.results import plot_bifurcation

        require_known([of] if of else [], self.model.compartments, "compartment")
        return plot_bifurcation(self, [of] if of else list(self.model.infected), ax)

    def __repr__(self) -> str:
        lines = [f"near {self.parameter} = {x:.4g}: {y}" for x, y in self.changes.to_numpy()]
        low, high = self.table[self.parameter].agg(["min", "max"])
        heading = f"Equilibria as {self.parameter} goes from {low:.4g} to {high:.4g}"
        return "\n".join([heading, *(lines or ["no change in their number or stability"])])


def bifurcation(
    model: Model,
    params: Mapping[str, Any],
    start: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Any],
    points: int = 41,
    progress: bool = True,
) -> Bifurcation:
    """Find the disease-free and endemic states at `points` values, and at more where they change.

    vary: one parameter with its range, as in {"beta": (0.1, 2)}.

    >>> from epilab.models import SIS
    >>> bifurcation(SIS, {"gamma": 0.25}, {"S": 100}, vary={"beta": (0.1, 0.42)}).changes.round(3)
       beta                                             change
    0  0.25  the infection can invade above this; an endemi...
    """
    require_infected(model)
    vary = as_mapping(vary, "vary", '{"beta": (0.1, 2)}')
    params = as_mapping(params, "params", "{}")
    if len(vary) != 1:
        raise EpilabError('vary takes one parameter and its range, as in {"beta": (0.1, 2)}.')
    ((name, bounds),) = vary.items()
    require_known(model._spread({name: 0}), model.parameters, "parameter")
    _limits.require_within(as_count(points, "points", 2), _limits.REFITS, "Points", "Use fewer.")
    doubts: dict[str, None] = {}

    def states_at(value: float) -> list[_State]:
        frozen = Frozen(model, params | {name: value}, start or any_starts(model)[0])
        if len(frozen.laws) and not start:
            raise EpilabError(NEEDS_START)
        settled = settle(frozen)
        doubts.update(dict.fromkeys(doubts_of_healthy(frozen, settled)))
        states = [settled.state, *endemic_states(frozen, settled.state)[0]]
        among = [frozen.infected if settled.unrest else None] + [None] * len(states)
        return [_State(x, judge(frozen, x, y).verdict != "unstable") for x, y in zip(states, among)]

    grid = np.unique(np.linspace(*as_bounds(bounds, name), points)).tolist()
    found = {x: states_at(x) for x in with_progress(grid, len(grid), "Values", progress)}
    for _ in range(_HALVINGS):
        gaps = [(a, b) for a, b in pairwise(sorted(found)) if _change(found[a], found[b])]
        found |= {(a + b) / 2: states_at((a + b) / 2) for a, b in gaps}
    for doubt in doubts:
        warn(doubt)
    found = dict(sorted(found.items()))
    table = pd.DataFrame(_rows(found), columns=[name, *model.compartments, "stable", "branch"])
    return Bifurcation(model, name, table, pd.DataFrame(_changes(found), columns=[name, "change"]))


def _change(before: list[_State], after: list[_State]) -> str:
    more, parts = len(after) - len(before), []
    if before[0].stable != after[0].stable:
        parts.append(f"the infection can invade {'above' if before[0].stable else 'below'} this")
    if more:
        states = "an endemic state" if abs(more) == 1 else f"{abs(more)} endemic states"
        parts.append(f"{states} {'appear' if more > 0 else 'vanish'}" + _ending(more))
    elif sum(x.stable for x in before[1:]) != sum(x.stable for x in after[1:]):
        parts.append("an endemic state changes stability, as where cycles begin or end")
    return "; ".join(parts)


def _ending(more: int) -> str:
    return {1: "s", -1: "es"}.get(more, "")


def _changes(found: dict[float, list[_State]]) -> Iterator[tuple[float, str]]:
    """One change may straddle a value that lies just on it, so neighbouring gaps are joined."""
    values, begin = list(found), None
    for place, (a, b) in enumerate(pairwise([*values, values[-1]])):
        if _change(found[a], found[b]):
            begin = place if begin is None else begin
        elif begin is not None:
            if change := _change(found[values[begin]], found[a]):
                yield (values[begin] + a) / 2, change
            begin = None


def _rows(found: dict[float, list[_State]]) -> Iterator[list[Any]]:
    """Each endemic state carries on the branch of the nearest one at the value before."""
    latest: dict[int, np.ndarray] = {}
    count = 0
    for value, (healthy, *others) in found.items():
        distances = [
            [(np.abs(x.values - y) / (x.values + y + TINY)).sum() for y in latest.values()]
            for x in others
        ]
        pairs = linear_sum_assignment(np.reshape(distances, (len(others), len(latest))))
        carried, branches = dict(zip(pairs[0], np.array(list(latest))[pairs[1]].tolist())), []
        for place in range(len(others)):
            count += place not in carried
            branches.append(carried.get(place, count))
        latest = {branch: state.values for branch, state in zip(branches, others)}
        for branch, state in zip([0, *branches], [healthy, *others]):
            yield [value, *state.values, state.stable, branch]
