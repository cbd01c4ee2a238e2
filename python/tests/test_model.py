import copy
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ocpsolve

DECAY = "param k\nguess k = 1\ntime from 0 to 4\nstate a\na' = -k * a\na(0) = 1\nfit a(lab.t) to lab.a"

# The optimum is x(0)ᵀ Q x(0) / 2 for a diagonal Q of ones, whatever n is.
ARRAYS = """const n = 2, start = [1 for i in 1..n], Q = eye(n), twice = 2 * n
time from 0 to 1
state x[n]
control u[n]
x' = u
x(0) = start
minimize integral(dot(u, u)) + dot(x(1), Q * x(1))
"""


def test_solves_again_warm():
    model = ocpsolve.load("brachistochrone")
    earth = model.solve()
    near = model.set(g=9.7).solve()
    assert earth.optimal
    assert near.objective == pytest.approx(earth.objective * math.sqrt(9.81 / 9.7), rel=2e-6)
    assert near.iterations < model.solve(warm=False).iterations
    assert model.copy().solve(warm=earth).iterations < earth.iterations
    assert model.solve(tol=1e-8).content["tol"] == 1e-8


def test_sensitivity_and_options(cart):
    solution = cart.solve(sensitivity=True, scheme="rk4", steps=np.int64(200))
    assert solution.sensitivity["d"] == pytest.approx(24, rel=1e-3)


def test_arrays_and_sizes():
    model = ocpsolve.Model(ARRAYS).set(n=3, start=np.array([1.0, 2, 3]))
    assert model.states == ["x[1]", "x[2]", "x[3]"]
    assert model.consts["twice"] == 6
    assert_allclose(model.consts["Q"], np.eye(3))
    assert model.solve().objective == pytest.approx(7)
    model.set({"start[3]": 0}).set(Q=3 * np.eye(3))
    assert model.solve().objective == pytest.approx(5 * 3 / 4)
    for twin in (pickle.loads(pickle.dumps(model)), copy.copy(model)):
        assert twin.solve().objective == pytest.approx(5 * 3 / 4)
    assert model.sweep({"start": np.eye(3)})["objective"] == pytest.approx([0.75] * 3)
    assert model.set(start=2).copy().solve().objective == pytest.approx(9)


def test_a_failed_set_changes_nothing():
    model = ocpsolve.Model(ARRAYS)
    with pytest.raises(ocpsolve.InputError, match="start is a vector of 3"):
        model.set(n=3, start=[1, 2])
    assert model.consts["n"] == 2
    with pytest.raises(ocpsolve.InputError, match='no const "nope"'):
        model.set(twice=1, nope=1)
    assert model.set(n=4).consts["twice"] == 8


def test_an_infinite_bound(cart):
    assert cart.set(most=np.inf).solve().objective == pytest.approx(12)


def test_fits_arrays():
    t = np.linspace(0.5, 4, 8)
    readings = np.exp(-0.7 * t)
    readings[2] = np.nan
    model = ocpsolve.Model(DECAY, data={"lab": pd.DataFrame({"t": t, "a": readings}).set_index("t")})
    assert model.solve().params["k"] == pytest.approx(0.7, rel=1e-5)
    model.set_data("lab", {"a": readings**2})
    assert model.solve()["k"] == pytest.approx(1.4, rel=1e-5)
    model.set_data("lab", {"t": t[:5], "a": np.exp(-0.4 * t[:5])})
    assert model.solve()["k"] == pytest.approx(0.4, rel=1e-5)
    assert model.copy().solve()["k"] == pytest.approx(0.4, rel=1e-5)


def test_a_fit_has_standard_errors():
    t = np.linspace(0.5, 4, 8)
    readings = np.exp(-0.7 * t) + 0.01 * np.cos(5 * t)
    solution = ocpsolve.Model(DECAY + " sigma 0.01", data={"lab": {"t": t, "a": readings}}).solve()
    slopes = t * np.exp(-solution["k"] * t)
    assert solution.standard_errors["k"] == pytest.approx(0.01 / np.linalg.norm(slopes), rel=1e-4)


def test_a_model_travels_with_its_files():
    Path("deep").mkdir()
    Path("deep/lab.csv").write_text("t,a\n1,0.5\n2,0.25\n")
    Path("deep/decay.ocp").write_text('data lab = "lab.csv"\n' + DECAY)
    model = ocpsolve.load("deep/decay.ocp")
    pickled = pickle.dumps(model), pickle.dumps(model.set_data("lab", {"a": [0.25, 0.0625]}))
    Path("deep/lab.csv").unlink()
    ocpsolve.shutdown()
    assert [pickle.loads(p).solve()["k"] for p in pickled] == pytest.approx([math.log(2), math.log(4)], rel=1e-5)


def test_files_from_the_working_directory_or_from_memory():
    text = 'table f(x) = "f.csv" linear\nparam p\nminimize (p - f(1.5))^2 + 1'
    Path("f.csv").write_text("x,f\n1,10\n2,20\n")
    assert ocpsolve.Model(text).solve()["p"] == pytest.approx(15)
    model = ocpsolve.Model(text, files={"f.csv": {"x": [1, 2], "f": [1, 2]}})
    assert model.solve()["p"] == pytest.approx(1.5)
    assert model.set_table("f", [3, 4]).solve()["p"] == pytest.approx(3.5)
    assert model.copy().solve()["p"] == pytest.approx(3.5)


def test_a_mistake_shows_its_line():
    with pytest.raises(ocpsolve.ModelError, match=r"mine:3:7: .*\n    x' = -speed") as caught:
        ocpsolve.Model("time from 0 to 1\nstate x\nx' = -speed\nx(0) = nothing", name="mine")
    assert caught.value.line == 3
    assert [m.line for m in pickle.loads(pickle.dumps(caught.value)).mistakes] == [3, 4]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda m: m.set(dd=1), 'no const "dd"'),
        (lambda m: m.set(d=np.nan), "NaN"),
        (lambda m: m.set(d=1j), "complex"),
        (lambda m: m.set(d="far"), "real numbers"),
        (lambda m: m.set(d=[1, 2]), "d is a scalar"),
        (lambda m: m.set(d=np.ones((1, 1, 1))), "3 dimensions"),
        (lambda m: m.set_data("lab", {"t": pd.to_datetime(["2020-01-01"])}), "dates"),
        (lambda m: m.solve(tolerance=1), 'no param "tolerance"'),
        (lambda m: m.solve(steps=1.5), "out of place in steps"),
        (lambda m: m.solve(solver="ipopt"), "no solver"),
        (lambda m: m.solve(time_limit=-1), "positive"),
        (lambda m: m.solve(guess={"x": [0, 1]}), "column t"),
        (lambda m: m.solve(guess=np.ones(3)), "a table is"),
        (lambda m: m.solve(starts=0), "number of starts"),
        (lambda m: m.sweep({"d": [1, 2], "T": [1, 2, 3]}), "differ in length"),
        (lambda m: m.sweep({"d": [1, np.nan]}), "must be finite"),
        (lambda m: m.sweep({}), "no cases"),
        (lambda m: ocpsolve.load("godard"), "goddard"),
        (lambda m: ocpsolve.load("missing.ocp"), "missing.ocp"),
        (lambda m: ocpsolve.load(m.text), "use Model"),
    ],
)
def test_bad_input(cart, act, message):
    with pytest.raises(ocpsolve.InputError, match=message):
        act(cart)
    assert cart.solve().objective == pytest.approx(12)


def test_a_failed_solve_warns(cart):
    with pytest.warns(ocpsolve.NotOptimalWarning, match="infeasible"):
        solution = cart.set(most=1).solve()
    assert not solution.optimal


def test_simulates_a_table(cart):
    assert cart.simulate({"t": [0, 1], "u": 2})("x", 1) == pytest.approx(1)


def test_verifies_a_solution_or_a_table(cart):
    solution, t = cart.solve(), np.linspace(0, 1, 41)
    assert cart.verify(solution).optimal
    table = pd.DataFrame({"t": t, "x": 3 * t**2 - 2 * t**3, "v": 6 * t - 6 * t**2, "u": 6 - 12 * t})
    verdict = cart.verify(table)
    assert (verdict.status, verdict.objective) == ("feasible", pytest.approx(12))
    assert cart.verify(table.assign(u=1.01 * table["u"])).status == "inaccurate"
    assert cart.set(d=1.1).verify(solution).status == "inaccurate"


def test_starts():
    wells = ocpsolve.Model("param p in [-2, 2]\nguess p = 0.8\nminimize 3 + p^4 / 4 + p^3 / 6 - 0.75 * p^2")
    best = wells.solve(starts=12)
    assert [o.solution["p"] for o in best.optima] == pytest.approx([-1.5, 1], abs=1e-4)
    assert best["p"] == pytest.approx(-1.5, abs=1e-4)
    assert 1 in best.optima[1].starts


def test_sweep(cart):
    cases, seen = pd.DataFrame({"d": np.linspace(1, 2, 9), "most": [0.5] + [100] * 8}), []
    sweep = cart.set(T=2).sweep(cases, file="rows.csv", progress=seen.append)
    assert list(sweep["status"]) == ["infeasible"] + ["optimal"] * 8
    assert_allclose(sweep["objective"], [np.nan, *(12 * cases["d"][1:] ** 2 / 8)], rtol=1e-6)
    assert_allclose(pd.read_csv("rows.csv")["final_x"], sweep.frame()["final_x"])
    assert seen[0]["total"] == 9
    assert b"not solved" in sweep.plot().render()
    assert cart.consts["d"] == 1
    twin = pickle.loads(pickle.dumps(sweep))
    assert_allclose(twin["objective"], sweep["objective"])
    with pytest.raises(ocpsolve.ProcessError, match="process that solved it"):
        twin.plot("spread.png")


def test_verbose(cart, capsys):
    cart.solve(verbose=True)
    assert "objective" in capsys.readouterr().err


def test_bundled():
    assert "putt" in ocpsolve.bundled()["golf-bowl"]
