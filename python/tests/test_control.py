import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

import ocpsolve

INTEGRATOR = """const target = 0
time from 0 to 10
state x
control u in [-5, 5]
x' = u
x(0) = 1
minimize integral((x - target)^2 + u^2)
"""


def test_a_step_is_the_regulators():
    controller = ocpsolve.Model(INTEGRATOR).controller(steps=100, sampled_cost=True)
    h = controller.sample_time
    p = solve_discrete_are([[1]], [[h]], [[h]], [[h]])[0, 0]
    step = controller.step([0.7])
    assert step.status == "optimal"
    assert_allclose(step.u, [-0.7 * p / (1 + h * p)], rtol=1e-6)
    x, u = controller.plan()
    assert_allclose(np.diff(x, axis=0), h * u, atol=1e-12)


def test_a_loop_follows_its_model():
    model = ocpsolve.Model(INTEGRATOR)
    controller, plant = model.controller(), model.plant()
    model.set(target=3)
    for _ in range(60):
        plant.advance(controller.step(plant.x).u, controller.sample_time)
    assert plant.t == pytest.approx(12)
    assert_allclose(plant.x, [3], atol=1e-4)
    plant.x[0] = 10
    assert_allclose(plant.advance(1, 2), [12])


def test_bad_steps():
    controller = ocpsolve.Model(INTEGRATOR).controller()
    assert controller.step(np.nan).status == "failed"
    with pytest.raises(ocpsolve.InputError, match="must be 1"):
        controller.step([1, 2])
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(controller)
    ocpsolve.shutdown()
    with pytest.raises(ocpsolve.ProcessError, match="make a new one"):
        controller.step([1])
