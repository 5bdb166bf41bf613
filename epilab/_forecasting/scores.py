"""How far a forecast fell from what happened. Days with no actual value are left out."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import EpilabError, as_level


def _present(actual: Any, *others: Any) -> list[np.ndarray]:
    """Match values by position, or by label where two Series share theirs."""
    if isinstance(actual, pd.Series):
        others = tuple(
            x.loc[actual.index] if isinstance(x, pd.Series) and _covers(x, actual) else x
            for x in others
        )
    try:
        arrays = [np.asarray(x, dtype=float).ravel() for x in (actual, *others)]
    except (TypeError, ValueError):
        raise EpilabError("Actual and forecast values must be numbers.") from None
    for array in arrays:
        if len(array) != len(arrays[0]):
            raise EpilabError(
                f"There are {len(arrays[0])} actual values for {len(array)} forecasts."
            )
    known = ~np.isnan(arrays[0])
    if not known.any():
        raise EpilabError("There is no actual value to compare with.")
    return [array[known] for array in arrays]


def _covers(series: pd.Series, actual: pd.Series) -> bool:
    return series.index.is_unique and bool(actual.index.isin(series.index).all())


def rmse(actual: Any, predicted: Any) -> float:
    """The root of the mean squared error.

    >>> rmse([1, 2], [4, 5])
    3.0
    """
    actual, predicted = _present(actual, predicted)
    return float(np.sqrt(np.mean((actual - predicted) ** 2)))


def nrmse(actual: Any, predicted: Any) -> float:
    """RMSE over the range of the actual values. NaN if they never change."""
    spread = float(np.ptp(_present(actual)[0]))
    return rmse(actual, predicted) / spread if spread else np.nan


def mape(actual: Any, predicted: Any) -> float:
    """The mean of |error / actual|, in per cent. NaN if an actual value is zero."""
    actual, predicted = _present(actual, predicted)
    return float(100 * np.abs(1 - predicted / actual).mean()) if actual.all() else np.nan


def r_squared(actual: Any, predicted: Any) -> float:
    """1 - (squared errors) / (squares about the mean). This is not a squared correlation."""
    variance = float(_present(actual)[0].var())
    return 1 - rmse(actual, predicted) ** 2 / variance if variance else np.nan


MEASURES = {"RMSE": rmse, "NRMSE": nrmse, "MAPE": mape, "R2": r_squared}


def scores(actual: Any, predicted: Any) -> pd.Series:
    """RMSE, NRMSE, MAPE and R2 together."""
    return pd.Series({name: measure(actual, predicted) for name, measure in MEASURES.items()})


def coverage(actual: Any, low: Any, high: Any) -> float:
    """The share of actual values that lie inside their band, edges included."""
    actual, low, high = _present(actual, low, high)
    return float(np.mean((low <= actual) & (actual <= high)))


def interval_score(actual: Any, low: Any, high: Any, level: float = 0.95) -> float:
    """The band's mean width, plus 2 / (1 - level) times the distance of each miss. Lower is better.

    Reference: T. Gneiting and A. E. Raftery, JASA 102 (2007), 359-378.

    >>> interval_score([5, 12], [0, 0], [10, 10], level=0.5)
    14.0
    """
    actual, low, high = _present(actual, low, high)
    misses = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
    return float(np.mean(high - low + 2 / (1 - as_level(level)) * misses))
