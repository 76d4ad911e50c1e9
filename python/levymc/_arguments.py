"""Checks that give a wrong argument a message with its name. Ranges are the library's to check."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._frames import entries

Array = NDArray[np.float64]

_MAX_COUNT = 10**15


class Column(Protocol):
    """A NumPy array, or a container of pandas, polars or pyarrow."""

    def __array__(self) -> NDArray[Any]: ...


Numbers: TypeAlias = Sequence[float] | Column


def count(key: str, value: Any, *, least: int = 1, most: int = _MAX_COUNT) -> int:
    """A whole number, which may be written as 1e6."""
    number: Any = value.item() if isinstance(value, np.generic) else value
    is_number = isinstance(number, int | float) and not isinstance(number, bool)
    if not (is_number and least <= number <= most and number == int(number)):
        raise ValueError(f"{key} = {value!r}: must be a whole number from {least} to {most:,}")
    return int(number)


def optional_count(key: str, value: Any) -> int | None:
    return None if value is None else count(key, value)


def checked_seed(value: Any) -> int:
    return count("seed", value, least=0, most=2**64 - 1)


def number(key: str, value: Any) -> float:
    try:
        if isinstance(value, bool | str | bytes) or not hasattr(value, "__float__"):
            raise TypeError
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{key} = {value!r}: must be a number") from None


def optional_number(key: str, value: Any) -> float | None:
    return None if value is None else number(key, value)


def text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} = {value!r}: must be text")
    return value


def given_texts(**settings: str | None) -> dict[str, str]:
    return {key: text(key, value) for key, value in settings.items() if value is not None}


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{key} = {value!r}: must be True or False")
    return bool(value)


def several(value: Any) -> list[Any]:
    """A list of none, one or many."""
    if value is None:
        return []
    return entries(value) if np.iterable(value) and not isinstance(value, str) else [value]


def real_array(key: str, value: Any) -> Array:
    """An array of floats. Text, complex numbers and masked entries are refused, not converted."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or value is None or np.ma.is_masked(value):
            raise TypeError(f"this is {type(value).__name__} with type {array.dtype}")
        if array.dtype.kind == "O":
            _refuse_text(array)
        return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{key} must be an array of real numbers: {error}") from None


def _refuse_text(objects: NDArray[np.object_]) -> None:
    """pandas holds text as objects, which NumPy would parse with a decimal point whatever they mean."""
    for place, entry in enumerate(objects.flat):
        if isinstance(entry, str | bytes | bytearray):
            raise TypeError(f"entry {place} is the text {entry[:60]!r}")
