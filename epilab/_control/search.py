"""Improve a plan: by the plain forward-backward sweep, or by descent along the adjoint gradient."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, minimize

from .._errors import TINY
from .grid import Pass
from .newton import hessian, is_affordable, step_in_box

_SHORT_ROUND, _ROUND = 6, 60
# Residuals: under the first, quasi-Newton steps beat a sweep's; under the second, polishing ends.
_NEAR, _POLISHED = 0.1, 1e-12
# Shares of the cost: a control that cannot be seen in it, and the least stiffness that scales one.
_UNSEEN, _SOFTEST = 1e-6, 1e-24
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-12, 1e-2, 1e8
# A cost that a sweep will not come back from, and the rise that stands for an unsolvable plan.
_DIVERGED, _WALL = 1e200, 1e3


@dataclass
class Search:
    """One search, with its record. `polish` is how many iterations may follow convergence."""

    low: np.ndarray
    high: np.ndarray
    tolerance: float
    most: int
    polish: int = 0
    newton: bool = True
    steep: bool = False
    record: list[tuple[np.ndarray, np.ndarray, float, float]] = field(default_factory=list)
    """The times, controls, cost and residual of each iteration."""
    earlier: int = 0
    """Iterations in the record that do not count towards `most`."""
    residual: float = np.inf

    def best_response(self, plan: Pass, gradient: np.ndarray) -> np.ndarray:
        """The controls that minimise H at each node, with the states and adjoints as they are.

        Exact where H is quadratic in a control. Where it is linear, this is one of the bounds.
        """
        move = np.where(gradient == 0, 0.0, -gradient / plan.curvature)
        return (plan.controls + move).clip(self.low, self.high)

    def note(self, plan: Pass, gradient: np.ndarray) -> bool:
        """Record an iteration, and say whether to stop.

        The residual is ∫ (H - its least value over the controls) dt, as a share of the cost.
        Pontryagin's principle says that it is zero at an optimum.
        """
        move = self.best_response(plan, gradient) - plan.controls
        gap = -((gradient + plan.curvature * move / 2) * move).sum() / plan.size
        self.residual = abs(float(gap)) if np.isfinite(gap + plan.cost) else np.inf
        self.record.append((plan.grid.times, plan.controls, plan.cost, self.residual))
        self.polish -= self.residual <= self.tolerance
        settled = self.polish < 0 or self.residual < _POLISHED
        spent = len(self.record) - self.earlier > self.most
        return spent or (settled and self.residual <= self.tolerance)

    def sweep(self, plan: Pass, weight: float) -> Pass:
        """Move a fixed share of the way to the best response, again and again."""
        while not self.note(plan, plan.pointwise_gradient):
            target = self.best_response(plan, plan.pointwise_gradient)
            following = plan.grid.run((1 - weight) * plan.controls + weight * target)
            if not following.size < _DIVERGED:
                break
            plan = following
        return plan

    def descend(self, plan: Pass) -> Pass:
        """Take a sweep's step if it helps, then quasi-Newton steps, and if need be Newton's."""
        done, first = self.note(plan, plan.gradient), len(self.record)
        if self.steep and not done and is_affordable(plan):
            plan, done = self._newton(plan)
        if not done and self.residual < _NEAR:
            plan, done = self._quasi_newton(plan)
        while not done:
            before = plan
            if (swept := self._safe_sweep(plan)) is not plan:
                plan, done = swept, self.note(swept, swept.gradient)
            if not done:
                plan, done = self._quasi_newton(plan)
            stuck = not plan.cost < before.cost or len(self.record) - first >= _ROUND
            if (
                stuck
                and self.newton
                and not done
                and self.residual > self.tolerance
                and is_affordable(plan)
            ):
                plan, done = self._newton(plan)
            done = done or not plan.cost < before.cost
        return self._finished(plan)

    def _safe_sweep(self, plan: Pass) -> Pass:
        move = self.best_response(plan, plan.gradient) - plan.controls
        move = np.where(np.isfinite(move), move, -np.sign(plan.gradient))
        for share in (1, 0.25, 0.03):
            trial = plan.grid.run((plan.controls + share * move).clip(self.low, self.high))
            if trial.cost < plan.cost:
                return trial
        return plan

    def _finished(self, plan: Pass) -> Pass:
        """Give controls too cheap to show in the cost their exact best response."""
        if self.residual > self.tolerance:
            return plan
        target = self.best_response(plan, plan.gradient)
        cheap = plan.curvature * (self.high - self.low) ** 2 < _UNSEEN * plan.size / len(target)
        if not (cheap := cheap & (plan.curvature > 0) & (target != plan.controls)).any():
            return plan
        trial, residual = plan.grid.run(np.where(cheap, target, plan.controls)), self.residual
        self.note(trial, trial.gradient)
        if trial.cost <= plan.cost and self.residual <= self.tolerance:
            return trial
        self.record.pop()
        self.residual = residual
        return plan

    def _units(self, plan: Pass) -> np.ndarray:
        """A scale for each control at each node, on which weights from 1e2 to 1e9 look alike."""
        width = self.high - self.low
        width = np.where(
            np.isfinite(width) & (width > 0), width, 1 + np.abs(plan.controls).max(axis=0)
        )
        free = self.best_response(plan, plan.gradient) != plan.controls
        pull = np.abs(plan.gradient * free).sum(axis=0) / np.maximum(
            (plan.grid.weights * free).sum(axis=0), TINY
        )
        stiffness = (
            plan.curvature + (np.abs(plan.gradient) + 0.1 * pull * plan.grid.weights) / width
        )
        return np.sqrt(np.maximum(stiffness / plan.size, _SOFTEST)).ravel()

    def _newton(self, plan: Pass) -> tuple[Pass, bool]:
        """Damped steps: the damping falls after a step that pays as promised, and rises if not."""
        damping, units = _FIRST_DAMPING, self._units(plan)
        while True:
            inside = (plan.controls > self.low) & (plan.controls < self.high)
            free = inside | (self.best_response(plan, plan.gradient) != plan.controls)
            if not free.any():
                return plan, False
            scale = units[free.ravel()]
            matrix = hessian(plan, free.ravel()) / np.outer(scale, scale) / plan.size
            gradient = plan.gradient[free] / scale / plan.size
            low, high = ((edge - plan.controls)[free] * scale for edge in (self.low, self.high))
            while True:
                move = step_in_box(matrix + damping * np.eye(len(scale)), gradient, low, high)
                if move is not None and (found := self._part_way(plan, free, move / scale)):
                    break
                if (damping := 5 * damping) > _MOST_DAMPING:
                    return plan, False
            promised = -move @ (gradient + matrix @ move / 2) * plan.size
            if plan.cost - found.cost > 0.5 * promised:
                damping = max(damping / 5, _LEAST_DAMPING)
            if self.note(plan := found, found.gradient):
                return plan, True

    def _part_way(self, plan: Pass, free: np.ndarray, move: np.ndarray) -> Pass | None:
        """A step can run into a penalty that the second derivatives knew nothing of."""
        for share in (1, 0.3, 0.08) if self.steep else (1,):
            controls = plan.controls.copy()
            controls[free] += share * move
            if (trial := plan.grid.run(controls.clip(self.low, self.high))).cost < plan.cost:
                return trial
        return None

    def _quasi_newton(self, first: Pass) -> tuple[Pass, bool]:
        """A round of L-BFGS-B, on the controls that are not pressed against a bound.

        Early rounds are short, since the units soon stop suiting a plan that is changing fast.
        """
        free = self.best_response(first, first.gradient) != first.controls
        scale = self._units(first).reshape(free.shape)[free]
        latest, accepted, done = first, first, False
        if not free.any():
            return first, False

        def cost_and_gradient(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal latest
            controls = first.controls.copy()
            controls[free] += scaled / scale
            latest = first.grid.run(controls.clip(self.low, self.high)) if scaled.any() else first
            if latest.cost == np.inf or not np.isfinite(latest.gradient).all():
                return _WALL, np.zeros(len(scaled))
            rise, slopes = latest.cost - first.cost, latest.gradient[free] / scale
            return rise / first.size, slopes / first.size

        def after_step(_scaled: np.ndarray) -> None:
            nonlocal accepted, done
            if latest.cost <= accepted.cost:
                accepted, done = latest, self.note(latest, latest.gradient)
            if done or accepted.size < 0.2 * first.size:
                raise StopIteration

        room = ((edge - first.controls)[free] * scale for edge in (self.low, self.high))
        length = _SHORT_ROUND if len(self.record) < _ROUND / 2 else _ROUND
        minimize(
            cost_and_gradient, np.zeros(len(scale)), jac=True, method="L-BFGS-B",
            bounds=Bounds(*room), callback=after_step,
            options={"maxiter": length, "ftol": 0, "gtol": 0, "maxcor": 20},
        )  # fmt: skip
        return accepted, done
