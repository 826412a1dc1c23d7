"""Comparing ``fast_callable`` with balls."""

import numpy as np
import pytest
from sage.symbolic.constants import I

from hypsage.formats import as_number


def in_balls(series, variables, *arrays, powers):
    columns = []
    for point in zip(*(np.asarray(a, dtype=complex) for a in arrays), strict=True):
        exact = [as_number(float(z.real)) + I * as_number(float(z.imag)) for z in point]
        value = series.evaluate(dict(zip(variables, exact, strict=True)), 16)
        columns.append([complex(value[k].mid()) for k in powers])
    return np.array(columns).T


def compare(series, variables, *arrays):
    """Require 12 digits of the largest coefficient, about. Return how many points were left to balls."""
    calls, evaluate = [], type(series).evaluate
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(series), "evaluate", lambda *given: calls.append(given) or evaluate(*given))
        values = series.fast_callable(list(variables))(*arrays)
    start = series.valuation()
    expected = in_balls(series, variables, *arrays, powers=range(start, start + len(values)))
    assert (np.abs(values - expected).max(axis=0) <= 3e-12 * np.abs(expected).max(axis=0)).all()
    return len(calls)
