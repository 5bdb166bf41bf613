"""Rt from the counts alone, by the renewal equation."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from .. import _limits
from .._errors import DataError, EpilabError, as_count, as_level, as_positive, brief, listed, warn
from .._periods import when

# Cori et al. ask that the estimate's standard deviation be at most this share of it.
_LARGEST_SPREAD = 0.3
_SEEN = 0.95  # The share of a day's infectors that must lie within the counts.
_TAIL = 1e-6  # The share of serial intervals too long to be given a weight.
_ROUNDING_OF_WEIGHTS = 0.02
_FIT_INSTEAD = "fit a model with ep.fit(..., period='since last'), and call fit.effective_r()"


def estimate_rt(
    cases: Any,
    serial_interval: Any,
    window: int = 7,
    *,
    level: float = 0.95,
    imported: Any = None,
    prior_mean: float = 5.0,
    prior_sd: float = 5.0,
) -> pd.DataFrame:
    """Rt on each day, taken to be constant through the `window` days that end with it.

    cases: new cases on every day, by date or by day. `imported` says how many of them were caught
        elsewhere: they infect others, but are nobody's offspring here.
    serial_interval: weights w for 0, 1, 2... days, or a SciPy distribution, which is rounded to
        whole days, with anything shorter counted as one day.

    Cases on day t are Poisson with mean Rt Λ(t), where Λ(t) = Σ w(s) cases(t - s). A gamma prior
    of shape a and rate b gives a gamma posterior of shape a + Σ cases and rate b + Σ Λ, summed over
    the window (Cori et al. 2013, Am. J. Epidemiol. 178:1505). The table has its `mean`, and the
    `low` and `high` of its band. `too_few` marks the days that cannot tell: the spread is over 30%
    of the mean, or a mean serial interval has not passed since the first case, or the counts begin
    in mid-outbreak and over 5% of the window's first infectors came before them.

    >>> doubling = [100, 200, 400, 800, 1600]
    >>> estimate_rt(doubling, [0, 1], window=2)["mean"].round(2).tolist()
    [2.0, 2.0, 2.0]
    """
    counts, weights = _daily(cases, "cases"), _weights(serial_interval)
    window, tail = as_count(window, "window"), (1 - as_level(level)) / 2
    if len(counts) <= window:
        raise DataError(f"A window of {window} days needs {window + 1} days of cases, or more.")
    if counts.is_monotonic_increasing and re.search("total|cum", str(counts.name), re.I):
        warn(
            f"{counts.name!r} never falls. If it is a running total, pass ep.daily_counts(totals)."
        )
    local = counts if imported is None else counts - _imported(imported, counts)
    pressure = np.convolve(counts, weights[: len(counts)])[: len(counts)]
    # The first day has nobody before it, so the first window starts on the second.
    seen, expected = (
        np.convolve(x[1:], np.ones(window), "valid") for x in (local.values, pressure)
    )
    mean, sd = as_positive(prior_mean, "prior_mean"), as_positive(prior_sd, "prior_sd")
    shape = (mean / sd) ** 2 + seen
    rate = np.where(expected > 0, mean / sd**2 + expected, np.nan)
    since_first = np.arange(window, len(counts)) - np.argmax(counts.to_numpy() > 0)
    too_soon = since_first < weights @ np.arange(len(weights))
    if counts.iloc[0] >= _LARGEST_SPREAD**-2:  # Already under way: earlier infectors are missing.
        too_soon |= np.arange(1, len(seen) + 1) < np.searchsorted(weights.cumsum(), _SEEN)
    columns = {
        "mean": shape / rate,
        "low": gammaincinv(shape, tail) / rate,
        "high": gammaincinv(shape, 1 - tail) / rate,
        "too_few": (shape < _LARGEST_SPREAD**-2) | too_soon | np.isnan(rate),
    }
    return pd.DataFrame(columns, counts.index[window:])


def _daily(cases: Any, what: str) -> pd.Series:
    if isinstance(cases, pd.DataFrame):
        if cases.shape[1] != 1:
            raise DataError(f"Pick one column of {what}, such as table[{cases.columns[0]!r}].")
        cases = cases.iloc[:, 0]
    try:
        counts = pd.Series(cases).astype(float).sort_index()
    except (TypeError, ValueError):
        raise DataError(f"{what} must be daily counts, not {brief(cases)}.") from None
    if counts.isna().all():
        raise DataError(f"{what} holds no counts.")
    counts = counts.loc[counts.first_valid_index() : counts.last_valid_index()]
    _limits.require_within(len(counts), _limits.DAYS, "Days", "Take a shorter stretch.")
    _require_every_day(counts.dropna().index)
    if (falls := counts[counts < 0]).size:
        raise DataError(
            f"There are {falls.iloc[0]:g} {what} on {when(falls.index[0])}, which is probably a "
            f"revision. Take it off the days before, or set it to zero with {what}.clip(lower=0)."
        )
    if not np.isfinite(counts).all():
        raise DataError(f"{what} must be finite.")
    return counts


def _require_every_day(index: pd.Index) -> None:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) or index.inferred_type == "date":
        gaps = np.diff(pd.DatetimeIndex(index).tz_localize(None)) / np.timedelta64(1, "D")
    elif pd.api.types.is_numeric_dtype(index):
        gaps = np.diff(index)
    else:
        raise DataError("The counts must be by date or by day. ep.read_cases reads them so.")
    if (gaps < 1).any():
        raise DataError("There is more than one count for a day. Add them up first.")
    if len(gaps) and (gaps > 1).all():
        raise DataError(
            f"These counts come every {np.median(gaps):g} days, and this method needs every day's. "
            f"Instead, {_FIT_INSTEAD}."
        )
    if (gaps > 1).any():
        raise DataError(
            f"There is no count for the day after {listed(map(when, index[:-1][gaps > 1]), 3)}. If "
            "such days had no cases, read the file with absent=0, or use cases.fillna(0) for "
            f"blanks. If their cases were reported later, {_FIT_INSTEAD}."
        )


def _imported(imported: Any, counts: pd.Series) -> pd.Series:
    found = _daily(imported, "imported")
    if not isinstance(imported, pd.Series | pd.DataFrame) and len(found) == len(counts):
        found = found.set_axis(counts.index)
    if not found.index.equals(counts.index) or (found > counts).any():
        raise DataError("imported must cover the same days as cases, and be a part of them.")
    return found


def _weights(serial_interval: Any) -> np.ndarray:
    if hasattr(serial_interval, "cdf"):
        longest = serial_interval.ppf(1 - _TAIL)
        if not 0.5 < longest < _limits.DAYS:
            raise EpilabError("The serial interval must be in days, and mostly a day or longer.")
        weights = np.diff(serial_interval.cdf(np.arange(np.ceil(longest)) + 1.5), prepend=0)
        return np.r_[0, weights / weights.sum()]
    try:
        weights = np.asarray(serial_interval, dtype=float).squeeze()
    except (TypeError, ValueError):
        weights = np.array([])
    if weights.ndim != 1 or len(weights) < 2 or not (np.isfinite(weights) & (weights >= 0)).all():
        raise EpilabError(
            "serial_interval is a list of weights for 0, 1, 2... days, such as [0, 0.2, 0.5, 0.3], "
            "or a distribution. For mean m and sd s: scipy.stats.gamma((m/s)**2, scale=s**2/m)."
        )
    if weights[0] or not weights.any():
        raise EpilabError(
            "The first weight is for 0 days, and must be 0: daily counts cannot show who infected "
            "whom within a day. If your weights start at 1 day, put a 0 before them."
        )
    if abs(weights.sum() - 1) > _ROUNDING_OF_WEIGHTS:
        warn(f"The weights add up to {weights.sum():.3g}. They were scaled to add up to 1.")
    return weights / weights.sum()
