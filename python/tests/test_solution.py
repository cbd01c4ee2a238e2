import pickle
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import ocpsolve


def test_any_quantity_at_any_times(cart):
    solution, t = cart.solve(), np.random.default_rng(0).random((4, 3))
    assert_allclose(solution("x", t), 3 * t**2 - 2 * t**3, atol=1e-6)
    assert_allclose(solution("power / d", t), (6 - 12 * t) * (6 * t - 6 * t**2), atol=1e-4)
    assert_allclose(solution("costate_x", t), -24, rtol=1e-5)
    assert isinstance(solution("x", 0.5), float)
    assert np.isnan(solution("x", [-1, 2, np.nan])).all()
    assert solution("x", []).shape == (0,)
    assert solution["2 * d"] == 2
    with pytest.raises(ocpsolve.InputError, match="power"):
        solution["powr"]


def test_arrays_keep_their_shapes():
    text = (
        "const K = [[1, 2, 3], [4, 5, 6]]\ntime from 0 to 1\nstate x[2], y[1]\nx' = [1, 2], y' = 0\nx(0) = 0, y(0) = 0"
    )
    solution = ocpsolve.Model(text).solve()
    assert_allclose(solution("x", [0.5, 1, 0]), [[0.5, 1], [1, 2], [0, 0]], atol=1e-9)
    assert_allclose(solution["K"], [[1, 2, 3], [4, 5, 6]])
    assert solution["y"].shape == (len(solution.t), 1)
    assert solution["x[2]"].shape == solution.t.shape
    assert list(solution.frame().columns[:3]) == ["x[1]", "x[2]", "y[1]"]


def test_times_suit_splines():
    solution = ocpsolve.load("goddard-phases").solve()
    assert (np.diff(solution.t) > 0).all()
    t = np.linspace(0, solution.final_time, 50)
    assert_allclose(CubicSpline(solution.t, solution["h"])(t), solution("h", t), rtol=1e-5)


def test_a_phase_picks_its_branch():
    solution = ocpsolve.load("balanced-field").solve()
    t1, t3, t4 = (solution.params[name] for name in ("t1", "t3", "t4"))
    assert_allclose(solution("x", t4, phase="reject"), solution("x", t3), rtol=1e-6)
    assert solution("v", t3, phase="reject") < solution("v", t1, phase="reject") < solution("v", t3)
    assert np.isnan(solution.table([t4], phase="fly")["v"]).all()


def test_frames(cart):
    solution = cart.solve()
    frame = solution.frame([0, 0.5, 1], show="power")
    assert list(frame.columns) == ["x", "v", "u", "costate_x", "costate_v", "hamiltonian", "power"]
    assert frame.loc[0.5, "v"] == pytest.approx(1.5)
    assert cart.solve(guess=solution.frame()).objective == pytest.approx(12)


def test_figures(cart):
    solution = cart.solve()
    assert ElementTree.fromstring(solution._repr_svg_()).tag.endswith("svg")
    for name, start in {"a.png": b"\x89PNG", "a.pdf": b"%PDF", "a.html": b"<!"}.items():
        solution.plot(name)
        assert Path(name).read_bytes().startswith(start)
    other = cart.set(d=2).solve()
    assert b"far" in ocpsolve.overlay([solution, other], names=["near", "far"], show="x", width_cm=8).render()
    with pytest.raises(ocpsolve.InputError, match="must end in"):
        solution.plot("a.jpg")


def test_outlives_the_process(cart):
    solution = cart.solve()
    solution.save("cart.json")
    pickled = pickle.dumps(solution)
    ocpsolve.shutdown()
    for twin in (solution, pickle.loads(pickled), ocpsolve.Solution.load("cart.json")):
        assert twin("x", 0.5) == pytest.approx(0.5)
        assert cart.solve(warm=twin).optimal
    subprocess.run([sys.executable, "-m", "ocpsolve", "plot", "cart.json", "--plot", "cart.svg"], check=True)
    assert Path("cart.svg").exists()
