"""Working out coefficients beforehand changes no rate."""

import numpy as np
import pytest
from pytest import approx

import epilab as ep

RATES = [
    "b * (1 - u) * S * I / (S + I + R)",
    "b * (1 + u * cos(t)) * S * I / 100",
    "b * S * I^(1 - u) / (100 + u * I)",
    "exp(-u * I / 50 - u) * b * S * I / 100 + u",
    "min(b * I, 9 * u, S / 2)",
    "b * (1 - u * (t > 4)) * (S - 2 * u * (S - 1) / 3) * I / 100",
    "max(b - u * t / 9, 0) * S * I / 100",
]
START = {"S": 95, "I": 5}


def model_with(rate):
    return ep.Model(f"S -> I : {rate}\nI -> R : I / 5")


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("b", [0.4, ep.Steps({0: 0.4, 3: 0.1}), lambda t: 0.4 - t / 50])
def test_a_batch_agrees_with_single_runs(rate, b):
    levels = np.linspace(0.1, 0.6, 6)
    runs = ep.sweep(model_with(rate), {"b": b}, START, 8, vary={"u": levels})
    for place in (0, 5):
        alone = ep.simulate(model_with(rate), {"b": b, "u": levels[place]}, START, 8)
        assert runs.run(place).to_numpy() == approx(alone.to_numpy(), rel=1e-6)


@pytest.mark.parametrize("rate", RATES)
def test_a_plans_states_agree_with_the_adaptive_solver(rate):
    model, params = model_with(rate), {"b": ep.Steps({0: 0.4, 3: 0.1})}
    plan = ep.optimal_control(model, params, START, 8, {"u": (0.1, 0.6)}, "I + 40 * u^2", step=0.1)
    times, levels = plan.controls.index.to_numpy(), plan.controls["u"].to_numpy()
    steered = params | {"u": lambda t: np.interp(t, times, levels)}
    last = ep.simulate(model, steered, START, 8, tolerance=1e-7).iloc[-1]
    assert plan.states.iloc[-1].to_numpy() == approx(last.to_numpy(), rel=1e-4)
