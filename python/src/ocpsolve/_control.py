"""Model predictive control."""

from typing import NamedTuple, NoReturn

from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._process import Handle, Json, Process


class Step(NamedTuple):
    """The outcome of a controller's step. Whatever the status, u is within its bounds."""

    u: Array
    status: str
    message: str
    objective: float
    iterations: int
    seconds: float


class Stateful:
    """An object whose state is in the process alone, so that it ends with it."""

    def __init__(self, process: Process, kind: str, result: Json) -> None:
        self._handle = Handle(process, result[kind])
        self._kind = kind

    def _call(self, method: str, **params: Json) -> Json:
        params[self._kind] = self._handle.number
        return self._handle.process.call(method, params)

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

    def step(self, x: ArrayLike) -> Step:
        """Plans from the measured state, and returns the input to apply until the next sample."""
        r = self._call("step", x=_arrays.encode_vector(x, "x"))
        u, objective = _arrays.decode(r["u"]), _arrays.number(r["objective"])
        return Step(u, r["status"], r["message"], objective, r["iterations"], r["seconds"])

    def plan(self) -> tuple[Array, Array]:
        """Returns the states and the inputs that the last step foresaw, with a row for each sample."""
        result = self._call("plan")
        return _arrays.decode(result["x"]), _arrays.decode(result["u"])

    def reset(self) -> None:
        """Forgets the plan, as after a pause. The time goes on."""
        self._call("reset")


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
