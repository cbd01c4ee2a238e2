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


def test_forecasts_under_real_time_iteration():
    text = "const goal = [0, 0]\ntime from 0 to 1\nstate x[2]\ncontrol u[2]\nx' = u\nx(0) = 0\n"
    model = ocpsolve.Model(text + "minimize integral(sum((x - goal)^2) + 1e-9 * dot(u, u))")
    controller = model.controller(steps=4, forecasts=["goal"], real_time=True)
    path = np.column_stack([np.arange(8.0), -(np.arange(8.0) ** 2)])
    for k in range(3):
        controller.forecast(goal=path[k : k + 5])
        controller.prepare()
        assert_allclose(controller.step(path[k]).u, 4 * (path[k + 1] - path[k]), rtol=1e-5)


def test_moves_start_from_the_last_input():
    controller = ocpsolve.Model(INTEGRATOR + "abs(u') <= 1").controller()
    controller.set_last_input(3)
    assert_allclose(controller.step(1).u, [3 - controller.sample_time], rtol=1e-6)


def test_doubts_are_warnings():
    with pytest.warns(ocpsolve.ControlWarning, match="moving-end"):
        ocpsolve.Model(INTEGRATOR + "let miss = x - t\nminimize miss(10)^2").controller()


def test_an_estimator_removes_the_offset():
    model = ocpsolve.load("cstr-offset-free")
    controller, plant = model.controller(steps=30), model.copy().set(UA=4.5e4).plant()
    estimator = model.estimator({"T": 0}, {"UA": ocpsolve.Unknown(lower=0)}, sample_time=controller.sample_time)
    u = None
    for _ in range(20):
        u = controller.step(estimator.step(plant.x[1], u).x).u
        plant.advance(u, controller.sample_time)
    loop = controller.run(plant, 130, estimator=estimator)
    assert loop.optimal
    assert plant.x[1] == pytest.approx(350, abs=1e-4)
    assert loop("T", plant.t) == pytest.approx(plant.x[1])
    assert loop.summary["estimates"]["UA"] == pytest.approx(4.5e4, rel=1e-4)
    assert model.copy().consts["UA"] == pytest.approx(4.5e4, rel=1e-4)
    assert b"<svg" in loop.plot().render()


def test_linearize_and_gains(cart):
    assert_allclose(cart.rates([1, 2], 3), [2, 3])
    a, b = cart.linearize([1, 2], 3, sample_time=0.1)
    assert_allclose(np.hstack([a, b]), [[1, 0.1, 0.005], [0, 1, 0.1]], atol=1e-15)
    p = solve_discrete_are(a, b, 0.1 * np.eye(2), 0.1)
    gains = cart.gains(cart.solve(), Q=[1, 1], R=1, P=p, steps=10)
    assert gains.K.shape == (10, 1, 2)
    assert_allclose(gains.K[0], -np.linalg.solve(0.1 + b.T @ p @ b, b.T @ p @ a))
