"""Models, and all that can be done with one."""

import copy
import csv
import io
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array, Table
from ._control import Controller, Estimator, Gains, Plant, Unknown
from ._errors import InputError, NotOptimalWarning
from ._process import Handle, Json, Process, Progress, current
from ._solution import Optimum, Solution
from ._sweep import Sweep

if TYPE_CHECKING:
    from typing_extensions import Unpack

DRAWN_CASES = 60  # the trajectories that a sweep keeps for its figure


class SolveOptions(TypedDict, total=False):
    """What every solve takes. They are the flags of the command's solve, with time_limit in seconds."""

    scheme: str
    tol: float
    steps: int
    substeps: int
    solver: str
    threads: int
    sensitivity: bool
    time_limit: float
    verbose: bool


class ControllerOptions(TypedDict, total=False):
    """What a controller takes. They are the flags of the command's mpc, with time_limit in seconds for each step."""

    steps: int
    substeps: int
    implicit: bool
    sampled_cost: bool
    forecasts: Sequence[str]
    moving_end: bool
    real_time: bool
    solver: str
    hessian: str
    tol: float
    max_iterations: int
    time_limit: float
    threads: int


class Model:
    """An optimal-control problem in the model language.

    It keeps its text, its files and all that has been set, so it can be pickled, and outlives the process.
    """

    def __init__(
        self,
        text: str,
        *,
        name: str = "model",
        data: Mapping[str, Table] | None = None,
        files: Mapping[str, str | Table] | None = None,
    ) -> None:
        """Reads a model from text, which errors call by name.

        Args:
            data: Data sets, which the text uses as lab.t with no need to declare them. NaN is an empty cell.
            files: What the files that the text names hold. Others are read from the working directory.
        """
        sets = {key: _arrays.encode_columns(table) for key, table in (data or {}).items()}
        contents = {key: _csv(content) for key, content in (files or {}).items()}
        self._open({"text": text, "name": name, "files": contents, "directory": Path.cwd()}, sets)

    def _open(self, source: Json, data: dict[str, dict[str, Json]]) -> None:
        process = current()
        result = process.call("load", {**source, "data": data})
        self._handle: Handle | None = Handle(process, result["model"])
        self._recipe: Json = {**result["source"], "data": data, "consts": {}, "tables": {}}

    def _call(self, method: str, params: Json, progress: Progress | None = None) -> tuple[Process, Json]:
        process, handle = current(), self._handle
        if handle is None or handle.process is not process:
            handle = self._handle = Handle(process, process.call("load", self._recipe)["model"])
        return process, process.call(method, {**params, "model": handle.number}, progress)

    def __copy__(self) -> "Model":
        return self.copy()

    def copy(self) -> "Model":
        """Returns a model whose consts, data and solves are its own."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<Model {self._recipe['name']}>"

    @property
    def text(self) -> str:
        return str(self._recipe["text"])

    @property
    def consts(self) -> dict[str, Array]:
        """The present value of each const, as a copy."""
        return {name: _arrays.decode(v)[()] for name, v in self._call("describe", {})[1]["consts"].items()}

    @property
    def params(self) -> list[str]:
        return list(self._call("describe", {})[1]["params"])

    @property
    def states(self) -> list[str]:
        return list(self._call("describe", {})[1]["states"])

    @property
    def controls(self) -> list[str]:
        return list(self._call("describe", {})[1]["controls"])

    def set(self, consts: Mapping[str, ArrayLike] | None = None, /, **more: ArrayLike) -> "Model":
        """Gives consts new values, as in set(g=1.62, Q=np.eye(2)) or set({"K[1, 2]": 0}), and returns the model.

        Those that are defined from them follow. If it fails, nothing changes.
        """
        values = {name: _arrays.encode(v, name) for name, v in {**(consts or {}), **more}.items()}
        self._call("set", {"consts": values})
        self._keep(values)
        return self

    def _keep(self, consts: Json) -> None:
        """Notes what has been set. An array takes the place of its elements."""
        kept = {name: v for name, v in self._recipe["consts"].items() if name.partition("[")[0] not in consts}
        self._recipe["consts"] = kept | consts

    def set_data(self, name: str, columns: Table) -> "Model":
        """Gives columns of a data set new values, and returns the model. Their length may change."""
        values = _arrays.encode_columns(columns)
        self._call("set_data", {"name": name, "columns": values})
        self._recipe["data"].setdefault(name, {}).update(values)
        return self

    def set_table(self, name: str, values: ArrayLike) -> "Model":
        """Gives a table new values on its grid, with an axis for each argument, and returns the model."""
        flat = _arrays.encode(_arrays.as_array(values, name).ravel(), name)
        self._call("set_table", {"name": name, "values": flat})
        self._recipe["tables"][name] = flat
        return self

    def solve(
        self,
        *,
        warm: bool | Solution = True,
        guess: Table | None = None,
        starts: int | None = None,
        seed: int = 0,
        progress: Progress | None = None,
        **options: "Unpack[SolveOptions]",
    ) -> Solution:
        """Finds a local optimum, and verifies it. Any other outcome is returned too, with a NotOptimalWarning.

        Args:
            warm: A solution to start from; or True for the model's last, if it has one; or False for its guess.
            guess: A table to start from, with a column t and any states and controls.
            starts: The number of varied starts to try, drawn from seed. The result is the best, with its `optima`.
            progress: Gets the state of the solve, ten times a second at most.
        """
        params = _start(options, warm, guess, progress)
        if starts is None:
            solution = Solution(*self._call("solve", {**params, "afresh": not warm}, progress))
        else:
            process, found = self._call("starts", {**params, "count": starts, "seed": seed}, progress)
            solution = Solution(process, found["best"])
            solution.optima = tuple(Optimum(Solution(process, o), tuple(o["starts"])) for o in found["optima"])
        if not solution.optimal:
            text = " ".join([f"The solve ended as {solution.status}.", *solution.notes])
            warnings.warn(text, NotOptimalWarning, stacklevel=2)
        return solution

    def sweep(
        self,
        cases: Table,
        *,
        warm: bool | Solution = True,
        guess: Table | None = None,
        file: str | os.PathLike[str] | None = None,
        progress: Progress | None = None,
        **options: "Unpack[SolveOptions]",
    ) -> Sweep:
        """Solves once for each row of a table whose columns name consts, on all cores. The model stays as it is.

        Args:
            warm: Whether each case starts from a near one; or a solution for the first of them to start from.
            file: A CSV file that gets the rows as they finish. After an interrupt, the same call goes on from them.
        """
        given = _arrays.elements({str(name): values for name, values in cases.items()})
        try:
            table = dict(zip(given, map(np.atleast_1d, np.broadcast_arrays(*given.values())), strict=True))
        except ValueError:
            lengths = ", ".join(f"{name} has {values.size}" for name, values in given.items())
            raise InputError(f"the columns of the cases differ in length: {lengths}") from None
        params = {
            **_start(options, warm, guess, progress),
            "consts": list(table),
            "rows": _arrays.encode(np.transpose(list(table.values())), "the cases"),
            "cold": not warm,
            "file": None if file is None else Path(file),
            "sample": DRAWN_CASES,
        }
        process, result = self._call("sweep", params, progress)
        return Sweep(process, {name: values.copy() for name, values in table.items()}, result)

    def simulate(self, guess: Table | None = None, *, steps: int = 0, tol: float = 0) -> Solution:
        """Integrates from the first state under the guessed controls, or those of a table with a column t."""
        table = None if guess is None else _arrays.encode_timed(guess)
        return Solution(*self._call("simulate", {"guess": table, "steps": steps, "tol": tol}))

    def verify(self, trajectory: Solution | Table, *, tol: float = 0) -> Solution:
        """Judges a solution, or a table from any tool with a column t and one for each variable, with no solve.

        The result has the verdict. Its status is "optimal" for a solution that passes, "feasible" for a table
        that does, and else "inaccurate", with notes that say why.
        """
        if isinstance(trajectory, Solution):
            params = {"solution": trajectory._number_in(current())}
        else:
            params = {"table": _arrays.encode_timed(trajectory)}
        return Solution(*self._call("verify", {**params, "tol": tol}))

    def controller(self, **options: "Unpack[ControllerOptions]") -> Controller:
        """Returns a model predictive controller, whose horizon is the model's time span."""
        return Controller(*self._call("controller", options))

    def plant(self) -> Plant:
        """Returns a stand-in for the real system. To give it other consts than a controller has, use a `copy`."""
        return Plant(*self._call("plant", {}))

    def estimator(
        self,
        sensors: Mapping[str, float],
        unknowns: Mapping[str, Unknown] | Sequence[str] = (),
        *,
        sample_time: float,
        window: int = 10,
    ) -> Estimator:
        """Returns a moving-horizon estimator of the states, and of any consts that drift.

        Args:
            sensors: The formulas that are measured, each with the standard deviation of its noise.
            unknowns: The consts to estimate, and any states whose defaults will not do.
        """
        names = [unknowns] if isinstance(unknowns, str) else unknowns
        known = unknowns if isinstance(unknowns, Mapping) else dict.fromkeys(names, Unknown())
        params = {
            "sensors": [{"formula": formula, "noise": noise} for formula, noise in sensors.items()],
            "unknowns": [
                {"name": name} | {key: _arrays.encode(value, key) for key, value in unknown._asdict().items()}
                for name, unknown in known.items()
            ],
            "sample_time": sample_time,
            "window": window,
        }
        return Estimator(*self._call("estimator", params), self._keep)

    def rates(self, x: ArrayLike, u: ArrayLike, t: float = 0, *, params: Mapping[str, float] | None = None) -> Array:
        """Returns dx/dt. It needs the values of any params that the rates use."""
        return _arrays.decode(self._call("rates", _point(x, u, t, params))[1])

    def linearize(
        self,
        x: ArrayLike,
        u: ArrayLike,
        t: float = 0,
        *,
        params: Mapping[str, float] | None = None,
        sample_time: float = 0,
    ) -> tuple[Array, Array]:
        """Returns A and B, the exact derivatives of the rates or, given a sample time, those sampled."""
        result = self._call("linearize", {**_point(x, u, t, params), "sample_time": sample_time})[1]
        return _arrays.decode(result["a"]), _arrays.decode(result["b"])

    def gains(
        self,
        solution: Solution,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        P: ArrayLike | None = None,
        *,
        steps: int = 100,
    ) -> Gains:
        """Returns the time-varying regulator about a solution. A weight may be given by its diagonal."""
        weights = {key: _arrays.encode(w, key) for key, w in {"q": Q, "r": R, "p": P}.items() if w is not None}
        result = self._call("gains", {**weights, "solution": solution._number_in(current()), "steps": steps})[1]
        return Gains(*(_arrays.decode(result[key]) for key in "tkp"))


def _point(x: ArrayLike, u: ArrayLike, t: float, params: Mapping[str, float] | None) -> Json:
    return {
        "x": _arrays.encode_vector(x, "x"),
        "u": _arrays.encode_vector(u, "u"),
        "t": t,
        "params": dict(params or {}),
    }


def _start(options: SolveOptions, warm: bool | Solution, guess: Table | None, progress: Progress | None) -> Json:
    """Returns the params that all solves share."""
    params: Json = {**options, "progress": progress is not None}
    if isinstance(warm, Solution):
        params["warm"] = warm._number_in(current())
    if guess is not None:
        params["guess"] = _arrays.encode_timed(guess)
    return params


def _csv(content: str | Table) -> str:
    if isinstance(content, str):
        return content
    columns = {name: _arrays.as_array(values, name).ravel() for name, values in _arrays.columns(content).items()}
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(f"the columns {', '.join(columns)} differ in length")
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        rows.writerow(["NaN" if math.isnan(x) else repr(float(x)) for x in row])
    return text.getvalue()


def load(source: str | os.PathLike[str]) -> Model:
    """Reads a model file, with the tables and data beside it, or the bundled problem of a name."""
    name = os.fspath(source)
    if "\n" in name:
        raise InputError("load takes a file or a name; for the text of a model, use Model(text)")
    is_file = not isinstance(source, str) or os.path.isfile(name) or any(mark in name for mark in "./\\")
    model = Model.__new__(Model)
    model._open({"path": Path(name), "name": name} if is_file else {"bundled": name}, {})
    return model


def bundled() -> dict[str, str]:
    """Returns a summary of each bundled problem, by name."""
    return {entry["name"]: entry["summary"] for entry in current().call("list", {})}
