"""From what Python, NumPy and data frames hold to the JSON data of a problem file."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._arguments import real_array
from ._frames import entries, is_column, refuse_frame
from ._pairs import CURVE, as_pairs
from ._table import Table
from ._times import is_date, iso_date, refuse_duration

# A problem nests six deep. The limit ends a cycle.
_MAX_DEPTH = 8
# The library reads whole numbers below this as such.
_INTEGERS = 2**63
_CURVE_KEY = re.compile(r"market\.(rate|dividend)|asset(\[\d+\])?\.dividend")
# Under these, a list of one number does not mean what the number does.
_LIST_KEYS = ("monitoring", "dates", "values")


def normalised(key: str) -> str:
    """A key as the library reads it."""
    return key.strip().lower()


def plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """The value under `key`, as JSON data. A key whose value is None is left out."""
    if type(value) is str or (isinstance(value, float) and math.isfinite(value)):
        return value if type(value) is str else float(value)
    if type(value) is int and abs(value) < _INTEGERS:
        return value
    if depth > _MAX_DEPTH:
        raise ValueError(f"{key}: is nested too deeply")
    value = _unwrapped(value, normalised(key))
    if isinstance(value, Mapping):
        return {
            str(name): plain(entry, f"{key}.{name}" if key else str(name), depth + 1)
            for name, entry in value.items()
            if entry is not None
        }
    if isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray):
        return [plain(entry, f"{key}[{place}]", depth + 1) for place, entry in enumerate(value, 1)]
    return _scalar(value, key)


def _unwrapped(value: Any, key: str) -> Any:
    """A typed object as a dict, and an array or a curve as a list."""
    if isinstance(value, Table):
        return value._entries()
    if _CURVE_KEY.fullmatch(key):
        value = as_pairs(key, value, CURVE)
    refuse_frame(key, value)
    if is_column(value):
        name = key.rpartition(".")[2]
        value = real_array(key, value) if name == "values" else entries(value)
        if len(value) == 1 and name not in _LIST_KEYS:
            return value[0]
    if isinstance(value, np.ndarray):
        # `tolist` turns the finer dates and durations into integers.
        holds_times = value.dtype.kind in "mM"
        return (list(value) if value.ndim else value[()]) if holds_times else value.tolist()
    return value


def _scalar(value: Any, key: str) -> object:
    refuse_duration(key, value)
    if is_date(value):
        return iso_date(key, value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str) or (isinstance(value, int) and abs(value) < _INTEGERS):
        return value
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        raise ValueError(
            f"{key} = {value!r}: must be a number, text, a date, a list or a dict{_hint(value, key)}"
        ) from None
    # JSON has no NaN. As text, it is refused with its key like any other bad value.
    return number if math.isfinite(number) else str(number)


def _hint(value: object, key: str) -> str:
    if callable(value) and key.startswith("functional"):
        return "; wrap a function in levymc.Functional"
    return "; wrap a function in levymc.models.Density" if callable(value) and key == "model" else ""
