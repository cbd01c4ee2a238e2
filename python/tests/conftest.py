import pytest

import ocpsolve

# The least effort to go the distance d in the time T is 12 d² / T³, with x = d (3 s² - 2 s³) for s = t / T.
CART = """const d = 1, T = 1, most = 1000
time from 0 to T
state x, v
control u in [-most, most]
let power = u * v
x' = v, v' = u
x(0) = 0, v(0) = 0, x(T) = d, v(T) = 0
minimize integral(u^2)
"""


@pytest.fixture
def cart():
    return ocpsolve.Model(CART)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """Runs each test in an empty directory, which is not the one that the process started in."""
    monkeypatch.chdir(tmp_path)
