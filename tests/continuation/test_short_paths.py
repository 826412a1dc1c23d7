"""Short paths in balls alone: their bounds, and that they spare the import of NumPy."""

import os
import subprocess
import sys

import pytest
from flint import arb, arb_mat
from sage.all import QQ, SR, ComplexBallField

from hypsage import catalogue
from hypsage.algebra.balls import working
from hypsage.continuation import continue_germ, short_paths, step_equation
from hypsage.continuation.base_point import BasePoint
from hypsage.continuation.path_planning import Step
from hypsage.continuation.step_equation import BlockEquation, StepBound, StepEquation
from hypsage.systems import Branch, Connection, Germ

BALLS = ComplexBallField(300)


@pytest.fixture
def in_balls(monkeypatch):
    monkeypatch.setattr(short_paths._Allowance, "covers", lambda _: True)
    monkeypatch.setattr(continue_germ.Continuation, "_carried", lambda *_: pytest.fail("doubles were used"))


@pytest.mark.parametrize("ratio", [0.4, -0.4, 0.75])
def test_the_constants_of_a_step(monkeypatch, ratio):
    """For ``A = (3 + eps) w/(1 - ratio * w)`` they are sharp; the last case needs the remainder of ``1/q``."""
    monkeypatch.setattr(step_equation, "_RECIPROCAL_LENGTHS", (30,))
    with working(64, 2):
        block = BlockEquation([0], [0], arb_mat([[0, 3], [0, 1]]), arb_mat(2, 2, [1, 0, 0, 1]), [arb(1), arb(-ratio)])
        bound, size = StepBound(StepEquation([block])), abs(arb(ratio))
        for found, true in ((bound.growth, -3.125 * (1 - size).log() / size), (bound.reciprocal, 1 / (1 - size))):
            assert true < found < 1.01 * true
    assert bound.coefficients[1] >= 3.125 and bound.denominators[1] >= abs(ratio)


@pytest.mark.usefixtures("in_balls", "without_arb")
@pytest.mark.parametrize("x", ["-7", "3", "1/2 + 2*I"])
def test_values_against_arb(x):
    found = catalogue.pFq(["1/3", "6/5"], ["2/7"]).evaluate({"x": x}, 20)
    assert BALLS(found).overlaps(BALLS(SR(x)).hypergeometric([QQ("1/3"), QQ("6/5")], [QQ("2/7")]))


@pytest.mark.usefixtures("in_balls")
def test_earlier_errors_grow(monkeypatch):
    """The solution ``(1 + 8 t)^3`` grows by ``(7/5)^3`` from ``t = 1/2`` to ``t = 3/4``."""
    t, eps = SR.var("t eps")
    connection = Connection.from_expressions({t: [[24 / (1 + 8 * t)]]}, eps)
    germ = Germ(connection, [Branch(connection.field.zero, {(0, 0): [connection.field.one]})])
    monkeypatch.setattr(BasePoint, "value", lambda *_: [arb(125, 2.0**-30)])
    with working(200, 1):
        [found], _ = short_paths.in_balls_alone(
            BasePoint(germ, 0, {}), 1 / arb(32), [Step(arb(0.5), arb(0.75), arb(0))], 90
        )
        assert found.contains((125 + arb(2.0**-30)) * 343 / 125)


@pytest.mark.slow
def test_numpy_is_loaded_only_once_it_pays():
    code = (
        "import sys, hypsage; F = hypsage.catalogue.pFq(['1/2 + eps', '1 - 2*eps'], ['3/2 + 3*eps'])\n"
        "for _ in range(40):\n"
        "    print('numpy' in sys.modules)\n"
        "    if 'numpy' in sys.modules: break\n"
        "    F.numerical_expansion({'x': -7}, 'eps', 4)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment, check=True)
    *before, last = run.stdout.split()
    # Some builds of Sage load it themselves.
    assert last == "True" and (not before or len(before) > 2)
