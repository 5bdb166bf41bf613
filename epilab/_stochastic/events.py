"""Move whole people along a model's flows: one event at a time, or in binomial leaps.

`people` has a row for each compartment and a column for each run. Parameters hold still within a
call. Each method changes `people` in place, and returns how many took each flow.
"""

from typing import Any

import numpy as np

from .._errors import SolverError
from .._model.model import symbols
from .._simulation.codegen import generate, stacked
from .._simulation.system import System

# Below this many unfinished runs, Python floats one run at a time beat NumPy arrays.
_SMALLEST_BATCH = 16
_FASTEST = 1e17  # Events a day. More would overflow a count.


class Events:
    def __init__(self, system: System, random: np.random.Generator) -> None:
        self.flows, self.random = system.model.flows, random
        place = {name: index for index, name in enumerate(system.model.compartments)}
        # The outside world is one more row, after the compartments.
        self.sources = [place.get(flow.source or "", len(place)) for flow in self.flows]
        self.targets = [place.get(flow.target or "", len(place)) for flow in self.flows]
        rows = np.arange(len(place))[:, None]
        self.leaves = (rows == self.sources).astype(float)
        self.moves = (rows == self.targets) - self.leaves
        inputs = tuple(flow.rate for flow in self.flows), symbols(place), system.parameter_symbols
        self.for_arrays, self.for_floats = generate(*inputs), generate(*inputs, "floats")

    def rates(self, people: np.ndarray, t: float, values: list[Any]) -> np.ndarray:
        """Each flow's rate. Nobody leaves an empty compartment, whatever the formula says."""
        rates = stacked(self.for_arrays(people, t, values), people.shape[1:])
        rates[self.leaves.T @ (people <= 0) > 0] = 0.0
        if not 0 <= rates.min() <= rates.max() < _FASTEST:
            flow = self.flows[int((~((rates >= 0) & (rates < _FASTEST))).any(axis=1).argmax())]
            raise SolverError(
                f"Near day {t:g}, the rate of {flow} is negative, huge or not a number. A random "
                "event needs a rate of zero or more: write a flow the other way as its own line."
            )
        return rates

    def gillespie(self, people: np.ndarray, t: float, span: float, values: list[Any]) -> np.ndarray:
        """Wait an exponential time at the total rate, then pick an event by its share of it."""
        counts = np.zeros((len(self.flows), people.shape[1]))
        runs, left = np.arange(people.shape[1]), np.full(people.shape[1], span)
        while len(runs) >= _SMALLEST_BATCH:
            ladder = self.rates(people[:, runs], t, values).cumsum(axis=0)
            left = left - self.random.standard_exponential(len(runs)) / ladder[-1]
            going = left > 0
            runs, left, ladder = runs[going], left[going], ladder[:, going]
            chosen = (ladder <= self.random.random(len(runs)) * ladder[-1]).sum(axis=0)
            people[:, runs] += self.moves[:, chosen]
            counts[chosen, runs] += 1
        for run, time in zip(runs.tolist(), left.tolist()):
            people[:, run], taken = self._one_run(people[:, run].tolist(), t, time, values)
            counts[:, run] += taken
        return counts

    def _one_run(
        self, people: list[float], t: float, left: float, values: list[Any]
    ) -> tuple[list[float], list[int]]:
        counts, size, draws = [0] * len(self.flows), len(people), 4
        while True:
            waits, picks = self.random.standard_exponential(draws), self.random.random(draws)
            for wait, pick in zip(waits.tolist(), picks.tolist()):
                try:
                    rates = self.for_floats(people, t, values)
                    usable = min(rates) >= 0 and sum(rates) < _FASTEST
                except (ArithmeticError, ValueError):
                    usable = False
                if not usable:
                    rates = self.rates(np.array(people)[:, None], t, values)[:, 0].tolist()
                total = sum(rates)
                if total == 0 or (left := left - wait / total) <= 0:
                    return people, counts
                pick, chosen = pick * total, 0
                while (pick := pick - rates[chosen]) >= 0 and chosen < len(rates) - 1:
                    chosen += 1
                if (source := self.sources[chosen]) < size:
                    if people[source] <= 0:
                        continue
                    people[source] -= 1
                if (target := self.targets[chosen]) < size:
                    people[target] += 1
                counts[chosen] += 1
            draws = min(2 * draws, 4096)

    def binomial(self, people: np.ndarray, t: float, span: float, values: list[Any]) -> np.ndarray:
        """Draw how many leave each compartment, and share them among its flows.

        The rates are read at the state expected half way, so the mean is right to second order.
        """
        rates = self.rates(people, t, values)
        hazard = self._per_head(rates, people) * span / 2
        damping = np.where(hazard > 0, -np.expm1(-hazard) / hazard, 1.0)
        halfway = people + self.moves @ (rates * span / 2 * damping)
        rates = self.rates(halfway, t, values)
        chances = np.maximum(
            self._per_head(rates, people) * span, -np.expm1(-self._per_head(rates, halfway) * span)
        ).clip(0, 1)
        counts, leaving, remaining = np.empty_like(rates), {}, self.leaves @ rates
        last = dict(zip(self.sources, range(len(rates))))
        for flow, (source, rate) in enumerate(zip(self.sources, rates)):
            if source == len(people):
                counts[flow] = self.random.poisson(rate * span)
                continue
            if source not in leaving:
                leaving[source] = self.random.binomial(
                    people[source].astype(np.int64), chances[flow]
                )
            taken = leaving[source]
            if flow != last[source]:
                share = np.where(rate > 0, rate / np.maximum(remaining[source], rate), 0.0)
                taken = self.random.binomial(taken, share)
            counts[flow], leaving[source] = taken, leaving[source] - taken
            remaining[source] -= rate
        people += self.moves @ counts
        return counts

    def _per_head(self, rates: np.ndarray, people: np.ndarray) -> np.ndarray:
        """For each flow, the rate at which one person leaves its source by any way."""
        return self.leaves.T @ np.where(people > 0, self.leaves @ rates / people, 0.0)
