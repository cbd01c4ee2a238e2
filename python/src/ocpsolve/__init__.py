"""Optimal control and model predictive control, with verified answers.

All the mathematics is done by one `ocpsolve` process, which starts on first use and ends with Python.
"""

from ._control import Controller, Estimate, Estimator, Gains, Loop, Plant, Step, Unknown
from ._errors import ControlWarning, Error, InputError, Mistake, ModelError, NotOptimalWarning, ProcessError
from ._figure import Figure
from ._model import Model, bundled, load
from ._process import shutdown, version
from ._solution import Optimum, Solution, overlay
from ._sweep import Sweep

__all__ = [
    "ControlWarning",
    "Controller",
    "Error",
    "Estimate",
    "Estimator",
    "Figure",
    "Gains",
    "InputError",
    "Loop",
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
    "Unknown",
    "bundled",
    "load",
    "overlay",
    "shutdown",
    "version",
]
