"""The model, inputs and scenarios of the study."""

from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ... import data
from ..._forecasting.scores import MEASURES
from ..._learning.anfis import ANFIS
from ..._model.model import Model
from ..._simulation.schedules import Steps
from ..._simulation.simulate import simulate, sweep

CITATION = (
    "Alsayed et al. (2020). Prediction of Epidemic Peak and Infected Cases for COVID-19 Disease in "
    "Malaysia, 2020. Int. J. Environ. Res. Public Health 17(11), 4076. doi:10.3390/ijerph17114076"
)
MODEL = Model(
    """
    S -> E : beta * S * I    # in fractions of the population
    E -> I : alpha * E
    I -> R : gamma * I
    I -> D : M * I
    """,
    infected=["E", "I"],
)
PARAMS = {"beta": 0.228, "alpha": 0.2, "gamma": 0.1, "M": 0.016}
N = 32.6e6
P = 0.084
BETAS = (0.215, 0.228, 0.241)
START_DATE = "2020-01-25"
GENETIC: dict[str, Any] = {
    "population": 200,
    "generations": 1000,
    "crossover_share": 0.95,
    "mutation_share": 0.9,
    "mutation_rate": 0.02,
}
# Ours, not the paper's. The peak's height points to the step, and its day then to X(0).
INFERRED: dict[str, Any] = {"method": "euler", "x0": 44}
# Ours too: the paper does not say what "the end" is.
END_THRESHOLD = 500

INTERVENTION_DAY, _LOWERED_BETA = 72, 0.17
# The paper's software starts from this step in the input's own units, here days.
_FIRST_STEP = 0.01


def start(p: float = P, x0: float = 1) -> dict[str, float]:
    """Day 0, with `x0` identified cases."""
    return {"S": 1 - x0 / (p * N), "I": x0 / (p * N)}


def run(
    beta: float = PARAMS["beta"],
    p: float = P,
    *,
    until: float | None = None,
    x0: float = 1,
    method: str = "adaptive",
    days: float = 365,
) -> pd.DataFrame:
    """The compartments and the identified cases X = pNI. `until` ends the paper's intervention.

    As stated by default. `run(**INFERRED)` is the run that gives the published numbers.
    """
    rate: Any = beta
    if until is not None and until > INTERVENTION_DAY:
        rate = Steps({0: beta, INTERVENTION_DAY: _LOWERED_BETA, until: beta})
    table = simulate(MODEL, PARAMS | {"beta": rate}, start(p, x0), days, method=method)
    return table.assign(X=p * N * table["I"])


@cache
def runs_by_end(x0: float = 1, method: str = "adaptive") -> pd.DataFrame:
    """A year of X, with a column for each day on which the intervention could end."""
    during = f"(t >= {INTERVENTION_DAY}) * (t < until)"
    model = MODEL.define(beta=f"{PARAMS['beta']} * (1 - {during}) + {_LOWERED_BETA} * {during}")
    others = {name: value for name, value in PARAMS.items() if name != "beta"}
    ends = {"until": range(INTERVENTION_DAY, 366)}
    runs = sweep(model, others, start(P, x0), 365, vary=ends, method=method, progress=False)
    return P * N * runs["I"]


def anfis_data() -> pd.Series:
    """Cumulative cases on days 1 to 15, 22 March to 5 April. The last five are to be forecast."""
    cases = data.malaysia_2020().loc["2020-03-22":"2020-04-05", "total_cases"]
    return cases.set_axis(pd.RangeIndex(1, 16, name="day"))


def anfis(training_days: Any, order: int = 0, epochs: int = 300) -> ANFIS:
    """The paper's ANFIS, trained on some of days 1 to 10 and tested on the rest of them."""
    known = anfis_data().loc[:10]
    training, testing = known.loc[list(training_days)], known.drop(list(training_days))
    test = (testing.index, testing) if len(testing) else None
    machine = ANFIS(2, order, epochs, _FIRST_STEP / np.ptp(training.index))
    return machine.fit(training.index.to_frame(), training, test)


def splits(order: int = 0) -> pd.DataFrame:
    """Scores for every way to pick 7 training days of the 10, since the paper's is not given.

    The columns are ("training" | "testing" | "forecast", score), and ("predicted", day).
    """
    return _splits(order).copy()


@cache
def _splits(order: int) -> pd.DataFrame:
    cases, choices = anfis_data(), list(combinations(range(1, 11), 7))
    days, counts, picked = cases.index.to_numpy(), cases.to_numpy(float), np.array(choices)
    predictions = ANFIS(2, order)._predictions_of_many(
        picked[..., None], counts[picked - 1], _FIRST_STEP / np.ptp(picked, axis=1), days[:, None]
    )
    rows = []
    for choice, predicted in zip(choices, predictions):
        chosen, later = np.isin(days, choice), days > 10
        parts = {"training": chosen, "testing": ~chosen & ~later, "forecast": later}
        row: dict[tuple[str, Any], float] = {
            (part, name): measure(counts[within], predicted[within])
            for part, within in parts.items()
            for name, measure in MEASURES.items()
        }
        rows.append(row | {("predicted", day): x for day, x in zip(cases.index, predicted)})
    index = pd.Index(choices, name="training days", tupleize_cols=False)
    return pd.DataFrame(rows, index, pd.MultiIndex.from_tuples(rows[0]))
