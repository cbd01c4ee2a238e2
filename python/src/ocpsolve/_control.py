"""Model predictive control."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple, NoReturn

from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._errors import ControlWarning, ProcessError
from ._process import Handle, Json, Process
from ._solution import Solution


class Step(NamedTuple):
    """The outcome of a controller's step. Whatever the status, u is within its bounds."""

    u: Array
    status: str
    message: str
    objective: float
    iterations: int
    seconds: float


class Unknown(NamedTuple):
    """What an estimator is told of a state or a const. A deviation of zero means its default."""

    initial: float = 0
    drift: float = 0
    lower: float = -math.inf
    upper: float = math.inf


class Estimate(NamedTuple):
    """The outcome of an estimator's step."""

    x: Array
    consts: dict[str, float]
    status: str
    message: str
    iterations: int


class Gains(NamedTuple):
    """Feedback about a solution: from t[k] to t[k + 1], add K[k] @ (x - the solution's x) to its input."""

    t: Array
    K: Array
    P: Array


class Loop(Solution):
    """The course of a closed loop, whose objective is the integral part of the plant's.

    Attributes:
        summary: The counts, times and final values that the command's `mpc --json` prints.
    """

    def __init__(self, process: Process, result: Json) -> None:
        """Use `Controller.run`."""
        super().__init__(process, result)
        self.summary: dict[str, Json] = result["summary"]


class Stateful:
    """An object whose state is in the process alone, so that it ends with it."""

    def __init__(self, process: Process, kind: str, result: Json) -> None:
        self._handle = Handle(process, result[kind])
        self._kind = kind

    def _call(self, method: str, **params: Json) -> Json:
        params[self._kind] = self._handle.number
        return self._handle.process.call(method, params)

    def _number_in(self, process: Process) -> int:
        if self._handle.process is not process:
            raise ProcessError(f"the {self._kind} has ended with its process; make a new one")
        return self._handle.number

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"a {self._kind} cannot be pickled or copied; make another from its model")


class Controller(Stateful):
    """A model predictive controller. It heeds whatever is set on its model between steps.

    Attributes:
        states, inputs: The names, in the order of x and u.
        sample_time: How long each input is to be held.
    """

    def __init__(self, process: Process, result: Json) -> None:
        """Use `Model.controller`."""
        super().__init__(process, "controller", result)
        self.states: list[str] = result["states"]
        self.inputs: list[str] = result["inputs"]
        self.sample_time: float = result["sample_time"]
        _warn(result, 4)

    def step(self, x: ArrayLike) -> Step:
        """Plans from the measured state, and returns the input to apply until the next sample."""
        r = self._call("step", x=_arrays.encode_vector(x, "x"))
        _warn(r, 3)
        u, objective = _arrays.decode(r["u"]), _arrays.number(r["objective"])
        return Step(u, r["status"], r["message"], objective, r["iterations"], r["seconds"])

    def prepare(self) -> None:
        """Does all of the next step that needs no measurement. Under real_time, that is nearly all."""
        self._call("prepare")

    def forecast(self, consts: Mapping[str, ArrayLike] | None = None, /, **more: ArrayLike) -> None:
        """Says how consts that were named in `forecasts` will vary, with a row for each sample from the next step on.

        Up to `steps` rows are each held for a sample. One more are joined by straight lines.
        """
        columns = _arrays.elements({**(consts or {}), **more})
        self._call("forecast", consts={name: _arrays.encode_vector(v, name) for name, v in columns.items()})

    def set_last_input(self, u: ArrayLike) -> None:
        """Says what was applied over the last sample, if that is not what `step` gave."""
        self._call("set_last_input", u=_arrays.encode_vector(u, "u"))

    def run(self, plant: "Plant", cycles: int = 0, *, estimator: "Estimator | None" = None, seed: int = 0) -> Loop:
        """Closes the loop, by default for two horizons. An estimator's sensors get noise, drawn from the seed."""
        process = self._handle.process
        result = self._call(
            "run",
            plant=plant._number_in(process),
            estimator=None if estimator is None else estimator._number_in(process),
            x=_arrays.encode_vector(plant.x, "x"),
            cycles=cycles,
            seed=seed,
        )
        plant.x, plant.t = _arrays.decode(result["x"]), result["t"]
        if estimator is not None:
            estimates = result["summary"]["estimates"]
            estimator._keep({name: value for name, value in estimates.items() if name not in estimator.states})
        return Loop(process, result)

    def plan(self) -> tuple[Array, Array]:
        """Returns the states and the inputs that the last step foresaw, with a row for each sample."""
        result = self._call("plan")
        return _arrays.decode(result["x"]), _arrays.decode(result["u"])

    def reset(self) -> None:
        """Forgets the plan, as after a pause. The time goes on."""
        self._call("reset")


def _warn(result: Json, level: int) -> None:
    for text in result.get("warnings", ()):
        warnings.warn(text, ControlWarning, stacklevel=level)


class Estimator(Stateful):
    """A moving-horizon estimator. It sets the consts that it estimates on its model.

    Attributes:
        states, sensors: The names, in the order of x and y.
    """

    def __init__(self, process: Process, result: Json, keep: Callable[[Json], None]) -> None:
        """Use `Model.estimator`."""
        super().__init__(process, "estimator", result)
        self.states: list[str] = result["states"]
        self.sensors: list[str] = result["sensors"]
        self._keep = keep

    def step(self, y: ArrayLike, u: ArrayLike | None = None) -> Estimate:
        """Takes the readings, with NaN for any that is missing, and the inputs held since the last step."""
        inputs = None if u is None else _arrays.encode_vector(u, "u")
        r = self._call("estimate", y=_arrays.encode_vector(y, "y"), u=inputs)
        if r["status"] != "failed":
            self._keep(r["consts"])
        consts = _arrays.numbers(r["consts"])
        return Estimate(_arrays.decode(r["x"]), consts, r["status"], r["message"], r["iterations"])


class Plant(Stateful):
    """A stand-in for the real system, which integrates its model to about 1e-10.

    Attributes:
        x: The present state. Change it to disturb the plant.
        t: The present time.
    """

    def __init__(self, process: Process, result: Json) -> None:
        """Use `Model.plant`."""
        super().__init__(process, "plant", result)
        self.x = _arrays.decode(result["x"])
        self.t: float = result["t"]

    def advance(self, u: ArrayLike, duration: float) -> Array:
        """Holds the inputs for a time, and returns the new state."""
        x, inputs = _arrays.encode_vector(self.x, "x"), _arrays.encode_vector(u, "u")
        result = self._call("advance", x=x, u=inputs, duration=duration)
        self.x, self.t = _arrays.decode(result["x"]), result["t"]
        return self.x
