"""The outcome of many cases."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._arrays import Array
from ._errors import ProcessError
from ._figure import Figure, FigureOptions, draw
from ._process import Handle, Json, Process

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack


class Sweep(Mapping[str, NDArray[Any]]):  # the columns hold numbers or words
    """Columns with a value for each case, as in the command's `sweep --cases`.

    They are the consts, status, objective, each param, final_NAME for each state, error_estimate, iterations and
    note. A case that failed has NaN for its values, and one that was not reached has the status "limit".
    """

    def __init__(self, process: Process, cases: Mapping[str, Array], result: Json) -> None:
        """Use `Model.sweep`."""
        self._handle: Handle | None = Handle(process, result["sweep"])
        self._columns: dict[str, NDArray[Any]] = {
            **cases,
            "status": np.array(result["status"]),
            **dict(zip(result["quantities"], _arrays.decode(result["values"]).T, strict=True)),
            "error_estimate": _arrays.decode(result["error_estimate"]),
            "iterations": np.array(result["iterations"]),
            "note": np.array(result["note"], dtype=object),
        }

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def frame(self) -> "pandas.DataFrame":
        """Returns the columns as a pandas frame."""
        return _arrays.frame(self)

    def plot(self, path: str | os.PathLike[str] | None = None, **options: "Unpack[FigureOptions]") -> Figure:
        """Returns the figure of the spread, and writes it to any path: .svg, .png or .pdf."""
        return draw(self._subject, path, options)

    def _subject(self, process: Process) -> Json:
        if self._handle is None or self._handle.process is not process:
            raise ProcessError("a sweep can be drawn only by the process that solved it, which holds its trajectories")
        return {"sweep": self._handle.number}

    def __repr__(self) -> str:
        statuses, counts = np.unique(self["status"], return_counts=True)
        return f"<Sweep: {', '.join(f'{n} {status}' for status, n in zip(statuses, counts, strict=True))}>"
