"""The outcome of a solve."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Array
from ._errors import InputError
from ._figure import Figure, FigureOptions, draw
from ._process import Handle, Json, Process, current

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

# The kinds of curve that a frame has, and what their columns begin with.
PREFIXES = {"state": "", "control": "", "algebraic": "", "costate": "costate_", "hamiltonian": ""}


class Optimum(NamedTuple):
    """A local optimum, and the numbers of the starts that reached it. Start 1 is the model's guess."""

    solution: "Solution"
    starts: tuple[int, ...]


class Solution:
    """The outcome of a solve, whatever its status. It stands alone, and never changes.

    Attributes:
        status: "optimal", "inaccurate", "infeasible", "unbounded", "limit" or "failed"; from `verify`, "feasible".
        notes: Causes of failure and warnings, as sentences.
        params, consts, sensitivity, standard_errors: Numbers by name, where an element is "K[1, 2]".
        relaxed_objective: The optimum if the values of the controls from a set could be mixed; NaN if there are none.
        optima: After a solve from several starts, the distinct verified optima, best first.
        content: All of the solution, as in the command's --json.
    """

    def __init__(self, process: Process, result: Json) -> None:
        """Use `Model.solve` or `Solution.load`."""
        self._handle: Handle | None = Handle(process, result["solution"])
        self.content: dict[str, Json] = result["content"]
        self.status: str = self.content["status"]
        self.notes: list[str] = self.content["notes"]
        self.objective = _arrays.number(self.content["objective"])
        self.error_estimate = _arrays.number(self.content["error_estimate"])
        self.final_time = _arrays.number(self.content["final_time"])
        self.iterations: int = self.content["iterations"]
        self.params = _arrays.numbers(self.content["params"])
        self.consts = _arrays.numbers(self.content["consts"])
        self.sensitivity = _arrays.numbers(self.content.get("sensitivity"))
        self.relaxed_objective = _arrays.number(self.content.get("relaxed_objective"))
        self.standard_errors = _arrays.numbers(self.content.get("standard_errors"))
        self.optima: tuple[Optimum, ...] = ()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Solution":
        """Reads what `save` or the command's --json wrote."""
        process = current()
        return cls(process, process.call("read", {"path": Path(path)}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes JSON, which the command's --warm, plot and verify read."""
        Path(path).write_text(json.dumps(self.content) + "\n", encoding="utf-8")

    def _number_in(self, process: Process) -> int:
        handle = self._handle
        if handle is None or handle.process is not process:
            handle = self._handle = Handle(process, process.call("read", {"content": self.content})["solution"])
        return handle.number

    @property
    def optimal(self) -> bool:
        """Whether this is a local optimum that has passed the check."""
        return self.status == "optimal"

    @property
    def t(self) -> Array:
        """The times of the solution's own samples. They rise strictly, as splines need."""
        apart = 1e-12  # of the time span; nearer times differ by rounding
        times = np.unique(np.concatenate([phase["time"] for phase in self.content.get("phases", [])] or [[]]))
        if len(times) < 2:
            return _arrays.decode(times)
        return _arrays.decode(times[np.diff(times, append=np.inf) > apart * (times[-1] - times[0])])

    def __call__(self, formula: str, t: ArrayLike, phase: str = "") -> Array:
        """Evaluates a name or a formula, such as "h", "drag / m" or "costate_v", at any times.

        The result has the shape of t, and then that of an array. It is NaN outside the time span.
        Where branches overlap it follows the first, or else the one that ends with the named phase.
        """
        times = _arrays.as_array(t, "t")
        (quantity,) = self._evaluate([formula], times.ravel(), phase)
        return _shaped(formula, quantity, times.shape)

    def __getitem__(self, formula: str) -> Array:
        """Evaluates a name or a formula at the times `t`, or just once if it does not vary."""
        times = self.t if self.content.get("phases") else np.zeros(1)
        (quantity,) = self._evaluate([formula], times)
        values = _shaped(formula, quantity, times.shape)
        return values if quantity["varies"] else values[0]

    def _evaluate(self, formulas: Sequence[str], times: Array, phase: str = "") -> Json:
        process = current()
        params = {"solution": self._number_in(process), "formulas": formulas, "t": _arrays.encode_vector(times, "t")}
        return process.call("evaluate", {**params, "phase": phase})

    def table(self, t: ArrayLike | None = None, show: str | Sequence[str] = (), phase: str = "") -> dict[str, Array]:
        """Returns the columns t, each variable, costate_NAME and hamiltonian, and then the formulas of show."""
        times = self.t if t is None else np.atleast_1d(_arrays.as_array(t, "t"))
        curves = [curve for phase in self.content.get("phases", []) for curve in phase["curves"]]
        names = [
            kind if kind == "hamiltonian" else prefix + curve["name"]
            for kind, prefix in PREFIXES.items()
            for curve in curves
            if curve["kind"] == kind and not curve.get("internal")
        ]
        formulas = list(dict.fromkeys([*names, *([show] if isinstance(show, str) else show)]))
        table = {"t": times}
        for quantity in self._evaluate(formulas, times, phase):
            table.update(zip(quantity["names"], map(_arrays.decode, quantity["values"]), strict=True))
        return table

    def frame(self, t: ArrayLike | None = None, show: str | Sequence[str] = (), phase: str = "") -> "pandas.DataFrame":
        """Returns `table` as a pandas frame, with t as its index."""
        return _arrays.frame(self.table(t, show, phase)).set_index("t")

    def plot(self, path: str | os.PathLike[str] | None = None, **options: "Unpack[FigureOptions]") -> Figure:
        """Returns the figure, and writes it to any path: .svg, .png, .pdf, or .html for a report."""
        return overlay([self], path, **options)

    def _repr_svg_(self) -> str | None:
        try:
            return self.plot()._repr_svg_()
        except InputError:  # there are no curves, so the notebook shows the text
            return None

    def __repr__(self) -> str:
        head = f"<Solution of {self.content['name']}: {self.status}, objective {self.objective:.10g}>"
        return "\n".join([head, *(f"note: {note}" for note in self.notes)])


def _shaped(formula: str, quantity: Json, leading: tuple[int, ...]) -> Array:
    names = quantity["names"]
    shape: tuple[int, ...] = () if names == [formula.strip()] else (len(names),)
    corner = re.search(r"\[(\d+), (\d+)\]$", names[-1]) if shape else None
    if corner and int(corner[1]) * int(corner[2]) == len(names):
        shape = (int(corner[1]), int(corner[2]))
    values: Array = _arrays.decode(quantity["values"]).T.reshape(leading + shape)[()]
    return values


def overlay(
    solutions: Sequence[Solution],
    path: str | os.PathLike[str] | None = None,
    names: Sequence[str] | None = None,
    **options: "Unpack[FigureOptions]",
) -> Figure:
    """Draws several solutions in the same panels. The key calls them by names, or by what tells them apart."""
    drawn = list(solutions)
    return draw(lambda process: {"solutions": [s._number_in(process) for s in drawn], "names": names}, path, options)
