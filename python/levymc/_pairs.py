"""Pairs, such as a curve's times and rates, from whatever holds them. Names count before positions."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._frames import Named, columns, entries, index_levels, is_frame, is_pandas
from ._times import is_date


@dataclass(frozen=True)
class Roles:
    """The words in the names of a pair's two parts. Messages use the first of each."""

    first: str
    second: str

    def __str__(self) -> str:
        return f"({self.first.split()[0]!r}, {self.second.split()[0]!r})"

    def rank(self, column: Named) -> int:
        """Above 0 if it looks like the first part, and below 0 if like the second."""
        # Only a time can be a date, or text.
        if any(is_date(entry) or isinstance(entry, str) for entry in column.entries):
            return 2
        words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(column.name))}
        words |= {word.removesuffix("s") for word in words}
        return bool(words & {*self.first.split()}) - bool(words & {*self.second.split()})


CURVE = Roles(
    "time t maturity maturities tenor term year date expiry expiration horizon pillar tau ttm",
    "rate r zero yield interest dividend div q",
)
ATOMS = Roles("size x jump amount", "rate intensity mass weight frequency")


def as_pairs(key: str, value: Any, roles: Roles) -> Any:
    """A list of pairs if it is labelled in some way, and otherwise the value as it is."""
    if is_frame(value):
        return _of_frame(key, value, roles)
    if is_pandas(value):
        return _of_series(value, Named(value.name, entries(value)), roles) or value
    if isinstance(value, Mapping):
        if value and all(np.iterable(entry) and not isinstance(entry, str) for entry in value.values()):
            return _in_order(key, [Named(name, entries(entry)) for name, entry in value.items()], roles)
        return list(value.items())
    if isinstance(value, list | tuple) and value:
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in value]
        if all(isinstance(row, Mapping) and row.keys() == rows[0].keys() for row in rows):
            return _in_order(key, [Named(name, [row[name] for row in rows]) for name in rows[0]], roles)
    return value


def _of_frame(key: str, frame: Any, roles: Roles) -> list[tuple[Any, Any]]:
    found, levels = columns(key, frame), index_levels(frame)
    if len(found) == 1 and levels and (pairs := _of_series(frame, found[0], roles)):
        return pairs
    # An index of times over two other columns, such as a bid and an ask, makes three.
    if all(roles.rank(column) <= 0 for column in found):
        found = [level for level in levels if level.name is not None and roles.rank(level) > 0] + found
    return _in_order(key, found, roles)


def _of_series(holder: Any, values: Named, roles: Roles) -> list[tuple[Any, Any]] | None:
    """Its index is the first part, unless the names say otherwise. None if that only labels the rows."""
    index, *further = index_levels(holder)
    if further:
        return None
    if roles.rank(index) < 0:
        return list(zip(values.entries, index.entries, strict=True))
    numbers_rows = holder.index.dtype.kind in "iu" and roles.rank(index) == 0
    if numbers_rows or (holder.ndim == 1 and len(holder) == 1):
        return None
    return list(zip(index.entries, values.entries, strict=True))


def _in_order(key: str, found: list[Named], roles: Roles) -> list[tuple[Any, Any]]:
    names, ranks = tuple(column.name for column in found), [roles.rank(column) for column in found]
    if len(found) != 2 or ranks[0] == ranks[1] != 0:
        raise ValueError(f"{key}: has the columns {names}, and needs the two columns {roles}")
    if len(found[0].entries) != len(found[1].entries):
        raise ValueError(f"{key}: the columns {names} have different lengths")
    # Libraries number the columns that have no name.
    is_unnamed = all(re.fullmatch(r"(column_|_|f)?\d", str(name)) for name in names)
    if ranks == [0, 0] and not is_unnamed:
        warnings.warn(f"{key}: the columns {names} are read in order, as {roles}", stacklevel=2)
    first, second = reversed(found) if ranks[0] < ranks[1] else found
    return list(zip(first.entries, second.entries, strict=True))
