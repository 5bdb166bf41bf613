"""Reproduction numbers, by the next-generation matrix.

Reference: P. van den Driessche and J. Watmough, Mathematical Biosciences 180 (2002), 29-48.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from .._errors import EpilabError, as_positive, listed, warn
from .._model.model import Model, symbols
from .._model.typesetting import Typeset, aligned, name_latex, result_latex
from .._simulation.codegen import Derivatives
from .._simulation.schedules import days_of
from .._simulation.system import system_for
from .algebra import shortest
from .checks import doubts_of_r0, faults_of_model
from .deadline import deadline
from .equilibria import Equilibrium, any_starts
from .formulas import disease_free_formulas
from .frozen import ROUNDING, Frozen, typical_values, value_of
from .periodic import healthy_cycle, require_repeating, slices, threshold
from .radius import spectral_radius
from .routes import Routes, routes_of
from .settling import Settled, settle
from .structure import require_infected

_STUCK = (
    "V has no inverse: someone who is infected never stops being so, and R0 is not defined. "
    "Check that each infected compartment has a way out, at a rate above zero."
)
_NUMERIC_CALL = "ep.r0(model, params, start)"
_SAME = 1e-6  # Two values within this share of each other agree.
_TRIALS = 20  # Sets of parameters to try, for one whose disease-free state is not negative.
_NUDGE = 1e-5  # The share by which a parameter moves, for its elasticity.
# Operations in a formula that is still worth showing, or worth factorising.
_READABLE = 400


@dataclass(frozen=True, eq=False)
class NextGeneration(Typeset):
    """F (new infections), V (all other movement) and K = F V⁻¹, at the disease-free state.

    Rows and columns follow `infected`. The matrices are SymPy's, of formulas or of numbers.
    """

    infected: tuple[str, ...]
    disease_free: dict[str, Any]
    F: sp.Matrix
    V: sp.Matrix
    K: sp.Matrix
    _routes: Routes | None = field(default=None, repr=False)

    @cached_property
    def r0(self) -> Any:
        """The spectral radius of K."""
        if self._routes and self.K.free_symbols:
            with deadline("R0", _NUMERIC_CALL):
                return spectral_radius(self._routes.small)
        return _radius(np.array(self.K, dtype=float))

    @cached_property
    def routes(self) -> dict[str, Any]:
        """R0 as a sum: the cases that a new case causes while in each compartment.

        Empty where cases are of several kinds, such as hosts and vectors, since R0 is then no sum.
        Each entry of K still is one.
        """
        if self._routes and self.K.free_symbols:
            parts = self._routes.by_compartment
        else:
            F, V = (np.array(x, dtype=float) for x in (self.F, self.V))
            parts = np.diag(np.linalg.solve(V, F)).tolist() * int(np.linalg.matrix_rank(F) == 1)
        return {name: part for name, part in zip(self.infected, parts) if part != 0}

    def latex(self) -> str:
        def shown(value: Any) -> str:
            return result_latex(value, list(self.disease_free))

        state = (
            name_latex(x) + (r"\text{ any}" if y == sp.Symbol(x) else f" = {shown(y)}")
            for x, y in self.disease_free.items()
        )
        rows = [
            r"\text{infected: } &" + ", ".join(map(name_latex, self.infected)),
            r"\text{disease-free state: } &" + r",\ ".join(state),
            rf"\text{{new infections: }} & F = {shown(self.F)}",
            rf"\text{{other movement: }} & V = {shown(self.V)}",
        ]
        if sum(map(sp.count_ops, self.K)) <= _READABLE / 4:
            rows.append(rf"\text{{next generation: }} & K = F V^{{-1}} = {shown(self.K)}")
        if len(self.routes) > 1:
            names = [f"R_{{{name_latex(name)}}}" for name in self.routes]
            rows.append(rf"\text{{a sum of routes: }} & R_0 = {' + '.join(names)}")
            rows += [f"& {x} = {shown(y)}" for x, y in zip(names, self.routes.values())]
        else:
            with contextlib.suppress(EpilabError):
                if sp.count_ops(self.r0) <= _READABLE:
                    rows.append(rf"\text{{largest eigenvalue: }} & R_0 = {shown(self.r0)}")
        return aligned(rows)


def _radius(K: np.ndarray) -> Any:
    radii = np.abs(np.linalg.eigvals(K)).max(axis=-1)
    return radii if radii.ndim else float(radii)


def _gains_and_losses(model: Model) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Split each infected compartment's equation as x' = gains - losses."""
    require_infected(model)
    gains = [model.new_infections[name] for name in model.infected]
    if all(gain == 0 for gain in gains):
        raise EpilabError(
            f"No flow leads from an uninfected compartment into {listed(model.infected)}. "
            'Say which terms are new infections: ep.Model(..., new_infections={"I": "beta*S*I"}).'
        )
    return gains, [gain - model.equations[name] for name, gain in zip(model.infected, gains)]


def next_generation(
    model: Model, params: Mapping[str, Any] | None = None, start: Mapping[str, Any] | None = None
) -> NextGeneration:
    """Linearise the infected compartments about the disease-free state: x' = (F - V) x.

    K[i, j] counts the new cases in compartment i that one case, starting in j, ever causes.

    >>> from epilab.models import SEIR
    >>> next_generation(SEIR).K
    Matrix([
    [beta/gamma, beta/gamma],
    [         0,          0]])
    """
    require_infected(model)
    if params is None:
        with deadline("R0", _NUMERIC_CALL):
            derivation, doubts = _derived(model)
    else:
        frozen, settled, F, V = _at_disease_free(model, params, start)
        doubts = _doubts(frozen, settled, F, V)
        matrices = map(sp.Matrix, (F, V, F @ np.linalg.inv(V)))
        derivation = NextGeneration(
            model.infected, Equilibrium(frozen.named(settled.state)), *matrices
        )
    for doubt in doubts:
        warn(doubt)
    return replace(derivation, F=derivation.F.copy(), V=derivation.V.copy(), K=derivation.K.copy())


@lru_cache(maxsize=128)
def _derived(model: Model) -> tuple[NextGeneration, list[str]]:
    """The formulas, and what is doubtful in them. They are checked against numbers."""
    gains, losses = _gains_and_losses(model)
    state, unrest = disease_free_formulas(model)
    at_state = {sp.Symbol(name): value for name, value in state.items()}
    F, V = (
        sp.Matrix(rates).jacobian(symbols(model.infected)).xreplace(at_state).applyfunc(shortest)
        for rates in (gains, losses)
    )
    for params in (typical_values(model, seed) for seed in range(_TRIALS)):
        numbers = {name: value_of(x, params).real for name, x in state.items()}
        if min(numbers.values()) >= 0:
            break
    frozen = Frozen(model, params, {name: max(0.0, x) for name, x in numbers.items()})
    settled = settle(frozen)
    numeric = _frozen_matrices(frozen, settled.state)
    routes = routes_of(F, V)
    doubts = [frozen.time_doubt(), unrest, *faults_of_model(frozen, settled.state)]
    by_formula = np.array(routes.K.applyfunc(lambda x: value_of(x, params).real), dtype=float)
    by_number = numeric[0] @ np.linalg.inv(numeric[1])
    if min(numbers.values()) >= 0 and not np.allclose(by_formula, by_number, _SAME, ROUNDING):
        doubts.append(
            "This formula and the number disagree at values that were tried. The population "
            f"probably has several disease-free states. Trust {_NUMERIC_CALL}."
        )
    derivation = NextGeneration(model.infected, Equilibrium(state), F, V, routes.K, routes)
    return derivation, list(filter(None, doubts))


def r0(
    model: Model,
    params: Mapping[str, Any] | None = None,
    start: Mapping[str, Any] | None = None,
    *,
    period: float | None = None,
) -> Any:
    """The basic reproduction number: the spectral radius of K = F V⁻¹.

    A formula from the model alone, as a sum of routes where it is one. With `params`, a number, at
    the disease-free state of the population in `start` (see `disease_free`) and with the
    parameters of day 0. With `period`, the threshold for rates that repeat that often.

    >>> from epilab.models import SIR
    >>> r0(SIR)
    beta/gamma
    >>> r0(SIR, {"beta": 0.5, "gamma": 0.1}, {"S": 990, "I": 10})
    5.0
    """
    if params is None and period is not None:
        raise EpilabError("A periodic threshold has no formula. Pass params and start as well.")
    if params is None:
        with deadline("R0", _NUMERIC_CALL):
            return next_generation(model).r0
    require_infected(model)
    period = None if period is None else as_positive(period, "period")
    frozen, settled, F, V = _at_disease_free(model, params, start, period)
    for doubt in _doubts(frozen, settled, F, V):
        warn(doubt)
    if frozen.over is None or period is None:
        return _radius(F @ np.linalg.inv(V))
    require_repeating(frozen, period)
    times, lengths = frozen.over
    cycle = healthy_cycle(frozen, settled, times, period)
    F, V = np.split(_slope_matrices(model, cycle, times, frozen.values), 2, 1)
    return threshold(F, V, lengths)


def _at_disease_free(
    model: Model,
    params: Mapping[str, Any],
    start: Mapping[str, Any] | None,
    period: float | None = None,
) -> tuple[Frozen, Settled, np.ndarray, np.ndarray]:
    """The model at these values, its disease-free state, F and V. Over a period, their averages."""
    found = []
    for first in [start] if start else any_starts(model):
        over = period and slices(system_for(model, first).timeline(params), period)
        frozen = Frozen(model, params, first, over or None)
        settled = settle(frozen)
        found.append((frozen, settled, *_frozen_matrices(frozen, settled.state)))
    if not start and not np.allclose(found[0][2:], found[1][2:], _SAME, 0):
        needed = frozen.names((found[0][1].state != settled.state) & ~frozen.counters)
        raise EpilabError(f"R0 depends on {listed(needed)} here, so pass start as well.")
    return found[0]


def _frozen_matrices(frozen: Frozen, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    slopes, entries = _slopes(frozen.model, False)
    computed = frozen.evaluate(system_for(frozen.model).function(entries), state)
    return _split(slopes.matrices(computed))


def _doubts(frozen: Frozen, settled: Settled, F: np.ndarray, V: np.ndarray) -> list[str]:
    doubts = [frozen.time_doubt() if frozen.over is None else ""]
    if faults := faults_of_model(frozen, settled.state):
        return list(filter(None, doubts + faults))
    if settled.later is not None:
        later_F, later_V = _frozen_matrices(frozen, settled.later)
        now, later = (_radius(x @ np.linalg.inv(y)) for x, y in ((F, V), (later_F, later_V)))
        if abs(now - later) > _SAME * now:
            trend = "fall" if later < now else "rise"
            doubts.append(f"{settled.unrest} R0 is {now:.4g} at the start, and will {trend}.")
    return list(filter(None, [*doubts, *doubts_of_r0(frozen, settled, F, V)]))


@lru_cache(maxsize=128)
def _slopes(model: Model, during_outbreak: bool) -> tuple[Derivatives, tuple[sp.Expr, ...]]:
    """The entries of F stacked on V."""
    gains, losses = _gains_and_losses(model)
    rates, held = [*gains, *losses], {}
    if during_outbreak:
        # One more case is taken not to change N, so βSI/N gives βS/N however large I is.
        powers = set().union(*(rate.atoms(sp.Pow) for rate in rates))
        held = {power: sp.Dummy() for power in powers if power.exp.is_negative}
    slopes = Derivatives([rate.xreplace(held) for rate in rates], symbols(model.infected))
    restore = {dummy: power for power, dummy in held.items()}
    return slopes, tuple(entry.xreplace(restore) for entry in slopes.entries)


def _slope_matrices(
    model: Model, states: np.ndarray, days: Any, values: list[Any], during_outbreak: bool = False
) -> np.ndarray:
    slopes, entries = _slopes(model, during_outbreak)
    with np.errstate(all="ignore"):
        computed = system_for(model).function(entries)(states, days, values)
    return slopes.matrices(computed, states.shape[1:])


def _split(both: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not np.isfinite(both).all():
        raise EpilabError(
            "A rate, or its slope, divides by zero at this state. Is the population N zero, or "
            "are the infected raised to a power below 1?"
        )
    F, V = np.split(both, 2, axis=-2)
    rows = np.maximum(np.abs(V).max(axis=-1, keepdims=True), np.finfo(float).tiny)
    if (np.linalg.matrix_rank(V / rows) < V.shape[-1]).any():
        raise EpilabError(_STUCK)
    return F, V


def effective_r(model: Model, params: Mapping[str, Any], run: pd.DataFrame) -> pd.Series:
    """The reproduction number on each row of a run, with that day's state and parameters.

    For SIR it is (β/γ) S/N. The first row of a dated run is day 0.

    >>> import epilab as ep
    >>> params = {"beta": 0.5, "gamma": 0.1}
    >>> run = ep.simulate(ep.models.SIR, params, {"S": 990, "I": 10}, days=50)
    >>> round(float(effective_r(ep.models.SIR, params, run).iloc[0]), 2)
    4.95
    """
    require_infected(model)
    if missing := [x for x in model.compartments if x not in getattr(run, "columns", [])]:
        raise EpilabError(f"run must be a table from ep.simulate, but has no {listed(missing)}.")
    days, origin = days_of(run.index, None)
    values = system_for(model).timeline(params, origin).along(days)
    states = run[list(model.compartments)].to_numpy(dtype=float).T
    return pd.Series(effective_radii(model, states, days, values), run.index, name="effective R")


def effective_radii(model: Model, states: np.ndarray, days: Any, values: list[Any]) -> np.ndarray:
    F, V = _split(_slope_matrices(model, states, days, values, during_outbreak=True))
    return _radius(F @ np.linalg.inv(V))


def elasticities(
    model: Model, params: Mapping[str, Any] | None = None, start: Mapping[str, Any] | None = None
) -> Any:
    """(p / R0) ∂R0/∂p for each parameter p: the % change in R0 for a 1% change in p.

    A dictionary of formulas from the model alone. With `params`, a Series of numbers, by central
    differences, so that it serves where R0 has no formula.

    >>> from epilab.models import SIR
    >>> elasticities(SIR)
    {'beta': 1, 'gamma': -1}
    """
    with (
        deadline("the elasticities", "ep.elasticities(model, params, start)")
        if params is None
        else contextlib.nullcontext()
    ):
        base = r0(model, params, start)
        if base == 0:
            raise EpilabError("R0 is zero, so a percentage change in it has no meaning.")
        if params is None:
            return {x.name: _elasticity(sp.sympify(base), x) for x in symbols(model.parameters)}
    system = system_for(model, start)
    values = dict(zip(system.parameters, system.timeline(params).at(0.0)))

    def nudged(name: str, change: float) -> float:
        F, V = _at_disease_free(model, values | {name: values[name] * (1 + change)}, start)[2:]
        return _radius(F @ np.linalg.inv(V))

    slopes = {x: (nudged(x, _NUDGE) - nudged(x, -_NUDGE)) / (2 * _NUDGE) for x in model.parameters}
    return pd.Series({x: round(y / base, 9) + 0.0 for x, y in slopes.items()}, name="elasticity")


def _elasticity(formula: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """Factor by factor, as the elasticity of a product is the sum of its factors'."""
    if sp.count_ops(formula) > _READABLE:
        raise EpilabError(
            "R0's formula is too long for its elasticities to be read. For numbers, call "
            "ep.elasticities(model, params, start)."
        )
    parts = (
        x.as_base_exp() if x.is_Pow and x.exp.is_number else (x, 1)
        for x in formula.as_ordered_factors()
    )
    found = sp.Add(*(power * parameter * base.diff(parameter) / base for base, power in parts))
    return shortest(found) if sp.count_ops(found) < _READABLE / 8 else found
