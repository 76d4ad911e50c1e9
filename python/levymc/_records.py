"""What results share: how they are built from the program's JSON, shown and pickled."""

import functools
import html
import json
import math
import types
import typing
from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, NamedTuple, Protocol, Self

# A pickle holds a class by its public name, and plain data of this version. Later releases must read it.
_PICKLE_FORMAT = 1
# JSON has `null` for an infinite number too.
_INFINITY = math.inf


class Report(Protocol):
    def data(self) -> dict[str, Any]: ...
    def json(self) -> str: ...
    def text(self) -> str: ...
    def html(self) -> str: ...


class _Rendered(NamedTuple):
    """The report of an unpickled result, as the release that made it wrote it."""

    forms: dict[str, str]

    def data(self) -> dict[str, Any]:
        return dict(json.loads(self.json()))

    def json(self) -> str:
        return self.forms["json"]

    def text(self) -> str:
        return self.forms["text"]

    def html(self) -> str:
        return self.forms["html"]


@dataclass(frozen=True, eq=False)
class Record:
    """An object of the program's JSON, with its keys as attributes and NaN for `null`."""

    def _fill(self, data: dict[str, Any]) -> Self:
        kind: type = type(self)
        own, (plain, numbers, nested) = self.__dict__, _keys(kind)
        for name, default in plain:
            own[name] = data.get(name, default)
        for name, default in numbers:
            value = data.get(name, default)
            own[name] = value if value is not None and -_INFINITY < value < _INFINITY else math.nan
        for name, read in nested:
            own[name] = read(data.get(name))
        return self

    def _data(self) -> dict[str, Any]:
        return {key.name: _untyped(getattr(self, key.name)) for key in fields(self)}

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _PICKLE_FORMAT, "data": self._data()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._fill(_checked(state)["data"])


@dataclass(frozen=True, kw_only=True)
class Drift(Record):
    """The drift in use, however it was set.

    Attributes:
        mean: E X(1).
        slope: The slope between jumps; NaN unless they have finite variation.
    """

    mean: float = math.nan
    slope: float = math.nan


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Provenance(Record):
    """What a result is the answer to. One from a release that did not record it has them empty.

    Attributes:
        version: The version of levymc that made it.
        problem: The problem with its defaults filled in, which any job takes again. A Python functional
            has the type "custom", and must be put back in its place.
        drift: The drift in use.
    """

    version: str = ""
    problem: dict[str, Any] = field(default_factory=dict)
    drift: Drift = field(default_factory=Drift)


class Result(Provenance):
    """What a job returns."""

    warnings: list[str]
    _report: Report

    @classmethod
    def _of(cls, report: Report) -> Self:
        return object.__new__(cls)._read(report)

    def _read(self, report: Report) -> Self:
        object.__setattr__(self, "_report", report)
        return self._fill(report.data())

    def _rows(self) -> Sequence[dict[str, Any]]:
        raise NotImplementedError

    def to_dict(self) -> dict[str, list[Any]]:
        """The main table, as a list for each column: what `pandas.DataFrame` takes."""
        rows = self._rows()
        return {column: [row[column] for row in rows] for first in rows[:1] for column in first}

    def to_json(self) -> str:
        """What the program prints with `--json`."""
        return self._report.json()

    def to_html(self) -> str:
        """The report as a page of its own: what the program writes with `--report`."""
        return self._report.html()

    def __repr__(self) -> str:
        return "\n".join([self._report.text(), *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        # In a frame, the page's styles and the notebook's leave each other alone.
        return (
            f'<iframe title="levymc report" sandbox srcdoc="{html.escape(self.to_html())}" '
            'style="width: 100%; height: 40em; border: 0; resize: vertical"></iframe>'
        )

    def __getstate__(self) -> dict[str, Any]:
        forms = {"json": self.to_json(), "text": self._report.text(), "html": self.to_html()}
        return {"format": _PICKLE_FORMAT, "forms": forms}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._read(_Rendered(_checked(state)["forms"]))


def _checked(state: dict[str, Any]) -> dict[str, Any]:
    if state["format"] != _PICKLE_FORMAT:
        raise ValueError(f"this result was pickled by a later levymc, in format {state['format']}")
    return state


class _Keys(NamedTuple):
    """A record's fields by how they are read. One that an older release did not write has its default."""

    plain: list[tuple[str, Any]]
    numbers: list[tuple[str, Any]]
    nested: list[tuple[str, Callable[[Any], Any]]]


@functools.cache
def _keys(kind: type) -> _Keys:
    keys = _Keys([], [], [])
    for key in fields(kind):
        default, read = None if key.default is MISSING else key.default, _reader(key.type)
        if read is _number:
            keys.numbers.append((key.name, default))
        elif read is _itself:
            keys.plain.append((key.name, default))
        else:
            keys.nested.append((key.name, read))
    return keys


def _reader(kind: Any) -> Callable[[Any], Any]:
    """What makes a value of this type from plain data."""
    container = typing.get_origin(kind)
    if kind is Any or container is types.UnionType:
        return _itself
    if container is dict:
        of_entry = _reader(typing.get_args(kind)[1])
        return lambda value: {key: of_entry(item) for key, item in value.items()} if value else {}
    if container is not None:
        of_item = _reader(typing.get_args(kind)[0])
        return lambda value: container(map(of_item, value or ()))
    if issubclass(kind, Record):
        return lambda value: object.__new__(kind)._fill(value or {})
    return _number if kind is float else _itself


def _number(value: float | None) -> float:
    return value if value is not None and -_INFINITY < value < _INFINITY else math.nan


def _itself(value: Any) -> Any:
    return value


def _untyped(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_untyped(item) for item in value]
    if isinstance(value, dict):
        return {key: _untyped(item) for key, item in value.items()}
    return value._data() if isinstance(value, Record) else value
