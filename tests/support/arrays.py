"""Comparing ``fast_callable`` with balls."""

import numpy as np
import pytest
from sage.symbolic.constants import I

from hypsage.arrays import ArrayFunction
from hypsage.formats import as_number


def _compare(function, evaluate, variables, arrays):
    """Require 12 digits of the largest coefficient, about. Return how many points were left to balls."""
    calls, in_balls, columns = [], ArrayFunction._in_balls, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ArrayFunction, "_in_balls", lambda *given: calls.append(given) or in_balls(*given))
        values = function(*arrays)
    for point in zip(*(np.asarray(a, dtype=complex) for a in arrays), strict=True):
        exact = [as_number(float(z.real)) + I * as_number(float(z.imag)) for z in point]
        value = evaluate(dict(zip(variables, exact, strict=True)))
        columns.append([complex(value[k].mid()) for k in function.powers])
    expected = np.array(columns).T
    assert (np.abs(values - expected).max(axis=0) <= 3e-12 * np.abs(expected).max(axis=0)).all()
    return len(calls)


def compare(series, variables, *arrays):
    function = series.fast_callable(list(variables))
    assert function.powers.start == series.valuation()
    return _compare(function, lambda point: series.evaluate(point, 16), variables, arrays)


def compare_component(solution, i, order, variables, *arrays):
    function = solution.fast_callable(list(variables), "eps", order)[i]
    return _compare(function, lambda point: solution.numerical_expansion(point, "eps", order, 16)[i], variables, arrays)
