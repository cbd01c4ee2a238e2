"""Optimal control and model predictive control, with verified answers.

All the mathematics is done by one `ocpsolve` process, which starts on first use and ends with Python.
"""

from ._control import Controller, Plant, Step
from ._errors import Error, InputError, Mistake, ModelError, NotOptimalWarning, ProcessError
from ._figure import Figure
from ._model import Model, bundled, load
from ._process import shutdown, version
from ._solution import Optimum, Solution, overlay
from ._sweep import Sweep

__all__ = [
    "Controller",
    "Error",
    "Figure",
    "InputError",
    "Mistake",
    "Model",
    "ModelError",
    "NotOptimalWarning",
    "Optimum",
    "Plant",
    "ProcessError",
    "Solution",
    "Step",
    "Sweep",
    "bundled",
    "load",
    "overlay",
    "shutdown",
    "version",
]
