"""What the package raises."""

from collections.abc import Sequence
from typing import NamedTuple


class Error(Exception):
    """The base of all the package's errors."""


class InputError(Error, ValueError):
    """A wrong name, shape, option or file."""


class Mistake(NamedTuple):
    """A place in a model, and what is wrong there. Lines and columns count from 1, and are 0 if not known."""

    file: str
    line: int
    column: int
    message: str
    source_line: str


class ModelError(InputError):
    """Mistakes in a model. Its text shows the line of each."""

    def __init__(self, message: str, mistakes: Sequence[Mistake] = ()) -> None:
        super().__init__(message)
        self.mistakes = tuple(mistakes)

    @property
    def line(self) -> int:
        """The line of the first mistake."""
        return self.mistakes[0].line


class ProcessError(Error, RuntimeError):
    """The ocpsolve process could not start, or has ended. The next call starts another."""


class NotOptimalWarning(UserWarning):
    """A solve has ended with a status other than optimal."""


class ControlWarning(UserWarning):
    """A controller's plans are doubtful, as with too few substeps or a table that ends before its horizon."""
