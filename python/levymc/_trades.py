"""From a file, a DataFrame or a list of dicts to a problem's trades."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np

from . import _native
from ._frames import columns, index_levels, is_frame, is_pandas
from ._plain import normalised, plain
from ._times import is_date


class Frame(Protocol):
    """A DataFrame of pandas or polars."""

    def to_dict(self) -> Any: ...


class ArrowTable(Protocol):
    def to_pydict(self) -> Any: ...


Trades: TypeAlias = str | os.PathLike[str] | Frame | ArrowTable | Iterable[Mapping[str, Any]]


def with_trades(problem: _native.Problem, trades: Trades | None, reading: dict[str, str]) -> _native.Problem:
    """`reading` has the settings that were given for a file."""
    if isinstance(trades, str | os.PathLike):
        return problem.with_trade_file(os.fsdecode(trades), [*reading.items()])
    if reading:
        raise ValueError(f"{', '.join(reading)}: applies only to trades that are read from a file")
    if trades is None:
        return problem
    labels, rows = labelled_rows("trades", trades, _native.is_term_of_trade)
    _warn_of_dates_in_index(trades, rows)
    cells = [_cells(row, label) for label, row in zip(labels, rows, strict=True)]
    return problem.with_trade_rows(json.dumps(cells), labels)


def labelled_rows(
    key: str, table: Any, is_term: Callable[[str], bool] = lambda _: True
) -> tuple[list[str], list[Mapping[Any, Any]]]:
    """Rows go by a pandas frame's index, or else by their place from 1.

    A named level of that index is also a column, if `is_term` says so of its name.
    """
    if is_frame(table):
        by_name = _with_index(key, table, is_term)
        labels = table.index if is_pandas(table) else range(1, len(table) + 1)
        cells = zip(*by_name.values(), strict=True)
        return [str(label) for label in labels], [dict(zip(by_name, row, strict=True)) for row in cells]
    if hasattr(table, "collect"):
        raise TypeError(f"{key}: is a lazy frame; pass its collect()")
    rows = None if isinstance(table, Mapping) or not np.iterable(table) else list(table)
    if rows is None or not all(isinstance(row, Mapping) for row in rows):
        raise TypeError(
            f"{key} are a path, a table of pandas, polars or pyarrow, or a list of dicts, "
            f"and this is {table!r:.60}"
        )
    return [str(place) for place in range(1, len(rows) + 1)], rows


def _with_index(key: str, frame: Any, is_term: Callable[[str], bool]) -> dict[Any, list[Any]]:
    by_name = {column.name: column.entries for column in columns(key, frame)}
    for name, level in index_levels(frame):
        if name is None or not is_term(str(name)):
            continue
        # `set_index(drop=False)` leaves the same entries in both places.
        known = by_name.setdefault(name, level)
        if [*map(_comparable, known)] != [*map(_comparable, level)]:
            raise ValueError(f"{key}: {name!r} is both a column and the index, with different values")
    return by_name


def _comparable(cell: Any) -> Any:
    return None if is_empty(cell) else cell


def _warn_of_dates_in_index(trades: Any, rows: list[Mapping[Any, Any]]) -> None:
    """They may be the maturities, and the trades would then end at the horizon."""
    if not rows or any(normalised(str(column)) == "maturity" for column in rows[0]):
        return
    for name, level in index_levels(trades):
        if name not in rows[0] and any(is_date(label) or isinstance(label, float) for label in level):
            warnings.warn(
                "trades: the index only labels the rows; if it holds their maturities, name it 'maturity'",
                stacklevel=4,
            )
            return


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
