"""Arrays and tables, on their way to JSON and back."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._process import Json

if TYPE_CHECKING:
    import pandas

Array: TypeAlias = NDArray[np.float64]


class Table(Protocol):
    """Named columns, as in a dict of arrays or a pandas frame."""

    def items(self) -> Iterable[tuple[Hashable, ArrayLike]]: ...


def as_array(values: ArrayLike, name: str) -> Array:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        if isinstance(values, np.ma.MaskedArray):
            return np.where(np.ma.getmaskarray(values), np.nan, values.data).astype(np.float64)
        array = np.asarray(values)
        if array.dtype.kind in "mM":  # which would become a count of some unit
            raise TypeError("it holds dates or durations; convert them to the model's unit of time")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


def encode(values: ArrayLike, name: str, most_dimensions: int = 2) -> Json:
    """Returns a number or nested lists, with the protocol's words for what is not finite."""
    array = as_array(values, name)
    if array.ndim > most_dimensions:
        raise InputError(f"{name} has {array.ndim} dimensions, but may have at most {most_dimensions}")
    if np.isfinite(array).all():
        return array.tolist()
    words = array.astype(object)
    words[np.isnan(array)] = None
    words[array == math.inf] = "inf"
    words[array == -math.inf] = "-inf"
    return words.tolist()


def encode_vector(values: ArrayLike, name: str) -> Json:
    """Is like `encode` for a list. It also takes one number, a row or a column."""
    return encode(np.atleast_1d(as_array(values, name).squeeze()), name, 1)


def decode(values: Json) -> Array:
    """Returns an array with NaN for null."""
    return np.array(values, dtype=np.float64)


def number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def numbers(values: Mapping[str, float | None] | None) -> dict[str, float]:
    return {name: number(value) for name, value in (values or {}).items()}


def columns(table: Table) -> dict[str, ArrayLike]:
    """Returns the columns of a table, and the index of a frame if that has a name."""
    if not hasattr(table, "items"):
        raise InputError(f"a table is a dict of arrays or a pandas frame, not a {type(table).__name__}")
    index = getattr(table, "index", None)
    found: dict[str, ArrayLike] = {}
    if index is not None and getattr(index, "name", None) is not None:
        found[str(index.name)] = index
    return found | {str(name): values for name, values in table.items()}


def elements(table: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Gives each element of an array a column of its own, as "x[1]" or "K[1, 2]"."""
    flat: dict[str, Array] = {}
    for name, values in table.items():
        array = as_array(values, name)
        if array.ndim <= 1:
            flat[name] = array
            continue
        for index in np.ndindex(array.shape[1:]):
            flat[f"{name}[{', '.join(str(i + 1) for i in index)}]"] = array[(slice(None), *index)]
    return flat


def encode_columns(table: Table) -> dict[str, Json]:
    return {name: encode_vector(values, name) for name, values in columns(table).items()}


def encode_timed(table: Table) -> Json:
    """Returns functions of time, from a table with a column t. A single number stands for a constant."""
    values = elements(columns(table))
    if "t" not in values:
        raise InputError(f"the table needs a column t, but has only {', '.join(values)}")
    t = np.atleast_1d(values.pop("t"))
    return {
        "t": encode(t, "t"),
        "values": {name: encode(np.full(t.shape, v) if v.ndim == 0 else v, name) for name, v in values.items()},
    }


def frame(table: Mapping[str, ArrayLike]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("frames need pandas, which is not installed") from error
    return pandas.DataFrame(dict(table))
