"""Figures, which the process draws."""

import base64
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypedDict

from ._errors import InputError
from ._process import Json, Process, current

FORMATS = ("svg", "png", "pdf", "html")


class FigureOptions(TypedDict, total=False):
    """What `plot` takes. They are those of the command's --plot."""

    show: str | Sequence[str]
    labels: Mapping[str, str]
    title: str
    width_cm: float
    height_cm: float
    dpi: int


class Figure:
    """A figure, which a notebook shows and `save` writes."""

    def __init__(self, subject: Callable[[Process], Json], options: FigureOptions) -> None:
        self._subject = subject
        self._options = dict(options)
        if isinstance(options.get("show"), str):
            self._options["show"] = [options["show"]]

    def render(self, format: str = "svg") -> bytes:
        """Returns the content of a file: svg, png or pdf, or html for the report of one solution."""
        process = current()
        result = process.call("figure", {**self._options, **self._subject(process), "format": format})
        return base64.b64decode(result["base64"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in the format that its name ends in."""
        format = Path(path).suffix.lower().removeprefix(".")
        if format not in FORMATS:
            raise InputError(f"{path}: the name of a figure must end in one of .{', .'.join(FORMATS)}")
        Path(path).write_bytes(self.render(format))

    def _repr_svg_(self) -> str:
        return self.render().decode()


def draw(subject: Callable[[Process], Json], path: str | os.PathLike[str] | None, options: FigureOptions) -> Figure:
    figure = Figure(subject, options)
    if path is not None:
        figure.save(path)
    return figure
