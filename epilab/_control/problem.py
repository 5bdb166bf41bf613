"""A control problem's formulas, and the numeric code generated from them once."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from .._errors import EpilabError, require_known
from .._model.model import Model, names_in, require_model, symbols
from .._simulation.codegen import Derivatives, Generated, generate
from .._simulation.system import Total, system_for
from .constraints import Constraint


class ControlProblem:
    """Minimise ∫ running dt + final. `rates` are the model's, and then the running cost."""

    def __init__(
        self,
        model: Model,
        controls: tuple[str, ...],
        cost: Any,
        final_cost: Any,
        starts: Any,
        constraints: tuple[Constraint, ...] = (),
    ) -> None:
        require_known(controls, model.parameters, "parameter to use as the control")
        self.model, self.controls, self.constraints = model, controls, constraints
        self._arguments = cost, final_cost, starts, constraints
        self.running, self.final = model.expression(cost), model.expression(final_cost)
        if used := names_in([self.final]) & set(controls):
            raise EpilabError(
                f"The final cost cannot use the control {min(used)}. Move it to cost."
            )
        # Each constraint's penalty has a shift, and a charge in the running or the final cost.
        parts = "shift", "running", "closing"
        self.penalties = [f"_{x}{k}" for x in parts for k in range(len(constraints))]
        named: dict[str, Any] = {"cost": self.running, "final": self.final}
        named["penalties"] = sp.Add(*symbols(self.penalties))
        for k, x in enumerate(constraints):
            named[f"value{k}"] = Total(x.value) if x.when == "in_total" else x.value
            named[f"limit{k}"] = x.limit
        self.system = system_for(model, dict(starts), named)
        self.rates = (*self.system.rates, self.running + self._penalty(closing=False))
        self.ending = self.final + self._penalty(closing=True)
        self.places = [self.system.parameters.index(name) for name in controls]
        self.slopes = Derivatives(self.rates, self.system.states + symbols(controls))
        self.final_slopes = Derivatives([self.ending], self.system.states)
        self.jacobian = self.system.function(self.slopes.entries)
        self.running_cost = self.system.function(self.rates[-1:])
        self.at_end = self.system.function((self.ending, *self.final_slopes.entries))

    @cached_property
    def _sides(self) -> list[sp.Expr]:
        readings, count = (
            dict(zip(self.system.observed, self.system.readings)),
            len(self.constraints),
        )
        return [readings[f"{x}{k}"] for x in ("value", "limit") for k in range(count)]

    @cached_property
    def sides(self) -> Generated:
        """Every constraint's value, and then every limit."""
        return self.system.function(self._sides)

    def _penalty(self, closing: bool) -> sp.Expr:
        terms, count = [], len(self.constraints)
        for k, x in enumerate(self.constraints):
            value, limit = self._sides[k::count]
            shift, *charges = symbols(self.penalties[k::count])
            breach = x.sign * (value - limit) + shift
            if (not x.steered) if closing else x.when == "always":
                terms.append(charges[closing] * (breach if x.exact else sp.Max(breach, 0)) ** 2)
        return sp.Add(*terms)

    def __reduce__(self) -> tuple[Any, ...]:
        return ControlProblem, (self.model, self.controls, *self._arguments)

    @cached_property
    def curvatures(self) -> tuple[sp.Expr, ...]:
        """∂²H/∂u² for each control, with a stand-in for each adjoint."""
        size, found = len(self.system.states), [sp.S.Zero] * len(self.controls)
        adjoints = (*self._adjoints, sp.S.One)
        for row, column, slope in zip(self.slopes.rows, self.slopes.columns, self.slopes.entries):
            if column >= size:
                second = Derivatives([slope], symbols([self.controls[column - size]])).entries
                found[column - size] += adjoints[row] * sum(second)
        return tuple(found)

    @cached_property
    def _adjoints(self) -> tuple[sp.Symbol, ...]:
        return symbols(f"_adjoint{i}" for i in range(len(self.system.states)))

    @cached_property
    def curvature(self) -> Generated:
        inputs = self.system.states + self._adjoints
        return generate(self.curvatures, inputs, self.system.parameter_symbols)


_cached_problem = lru_cache(maxsize=64)(ControlProblem)


def control_problem(
    model: Model,
    controls: Iterable[str],
    cost: Any,
    final_cost: Any,
    start: dict[str, Any],
    constraints: tuple[Constraint, ...] = (),
) -> ControlProblem:
    require_model(model)
    for text in (cost, final_cost):
        if not isinstance(text, str | sp.Expr | int | float):
            raise EpilabError('A cost is text in the names of the model, such as "I + 5 * u^2".')
    require_known(start, model.compartments, "compartment")
    formulas = tuple((name, text) for name, text in start.items() if isinstance(text, str))
    return _cached_problem(model, tuple(controls), cost, final_cost, formulas, constraints)
