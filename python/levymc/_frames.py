"""Tables and columns as pandas, polars, pyarrow and NumPy hold them. None of the first three is imported."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Named(NamedTuple):
    """A column, or a level of an index. Only a level's name may be None."""

    name: Any
    entries: list[Any]


def is_frame(value: Any) -> bool:
    return _column_names(value) is not None


def _column_names(value: Any) -> Iterable[Any] | None:
    names: Iterable[Any] | None = None
    if isinstance(value, np.ndarray):
        names = value.dtype.names
    elif is_pandas(value):
        names = value.columns if value.ndim == 2 else None
    elif hasattr(value, "to_dicts"):  # polars
        names = value.columns
    elif hasattr(value, "column_names"):  # pyarrow
        names = value.column_names
    return names


def is_pandas(value: Any) -> bool:
    """Whether it is a DataFrame or a Series, and so has an index."""
    return hasattr(value, "iloc")


def columns(key: str, frame: Any) -> list[Named]:
    names = list(_column_names(frame))  # type: ignore[arg-type]
    seen = set()
    for name in names:
        if name in seen:
            raise ValueError(f"{key}: the column {name!r} comes twice")
        seen.add(name)
    return [Named(name, entries(frame[name])) for name in names]


def index_levels(value: Any) -> list[Named]:
    if not is_pandas(value):
        return []
    index = value.index
    return [Named(name, entries(index.get_level_values(level))) for level, name in enumerate(index.names)]


def is_column(value: Any) -> bool:
    """Whether it is one of pandas, polars or pyarrow."""
    return hasattr(value, "to_list") or hasattr(value, "to_pylist")


def entries(column: Any) -> list[Any]:
    """As Python's own objects, where the library has others."""
    if hasattr(column, "to_pylist"):
        return list(column.to_pylist())
    return list(column.to_list() if hasattr(column, "to_list") else column)


def refuse_frame(key: str, value: Any) -> None:
    if is_frame(value):
        raise ValueError(f"{key}: is a table; pass one of its columns, as frame[name]")
