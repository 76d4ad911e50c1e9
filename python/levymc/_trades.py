"""From a file, a DataFrame or a list of dicts to a problem's trades."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np

from . import _native
from ._plain import plain


class Frame(Protocol):
    """A pandas DataFrame."""

    def to_dict(self) -> Any: ...


Trades: TypeAlias = str | os.PathLike[str] | Frame | Iterable[Mapping[str, Any]]


def with_trades(problem: _native.Problem, trades: Trades | None, reading: dict[str, str]) -> _native.Problem:
    """`reading` has the settings that were given for a file."""
    if isinstance(trades, str | os.PathLike):
        return problem.with_trade_file(os.fsdecode(trades), [*reading.items()])
    if reading:
        raise ValueError(f"{', '.join(reading)}: applies only to trades that are read from a file")
    if trades is None:
        return problem
    labels, rows = labelled_rows("trades", trades)
    cells = [_cells(row, label) for label, row in zip(labels, rows, strict=True)]
    return problem.with_trade_rows(json.dumps(cells), labels)


def labelled_rows(key: str, table: Any) -> tuple[list[str], list[Mapping[Any, Any]]]:
    """A frame's rows go by their index, and a list's by their place from 1."""
    if hasattr(table, "iloc") and table.ndim == 2:
        if repeated := [*table.columns[table.columns.duplicated()]]:
            raise ValueError(f"{key}: the column {repeated[0]!r} comes twice")
        return [str(label) for label in table.index], table.to_dict("records")
    rows = None if isinstance(table, Mapping) or not np.iterable(table) else list(table)
    if rows is None or not all(isinstance(row, Mapping) for row in rows):
        raise TypeError(f"{key} are a path, a DataFrame or a list of dicts, and this is {table!r:.60}")
    return [str(place) for place in range(1, len(rows) + 1)], rows


def _cells(row: Mapping[Any, Any], label: str) -> dict[str, Any]:
    return {
        str(column): None if is_empty(cell) else _plain_cell(cell, str(column), label)
        for column, cell in row.items()
    }


def _plain_cell(cell: object, column: str, label: str) -> Any:
    try:
        return plain(cell, column)
    except ValueError as error:
        raise ValueError(f"row {label}, column {error}") from None


def is_empty(cell: Any) -> bool:
    """None, NaN, NaT or pandas's NA. The last three are not equal to themselves."""
    if cell is None or np.iterable(cell):
        return cell is None
    equal = cell == cell
    return equal is not True and equal is not np.True_
