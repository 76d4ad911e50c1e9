"""From a path, a dict or typed objects to the library's problem."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, TypeAlias

from . import _native
from ._functional import Adapter, Functional
from ._measure import Measure
from ._plain import normalised, plain
from ._system import Code, Curve, System, without_code
from ._table import Table
from ._times import Calendar, Date, Time
from .functionals import Builtin
from .models import Density, Model

# A list under one of these keys stands for one functional each.
_EXPANDING_KEYS = ("strike", "level", "probability")

_AnyFunctional: TypeAlias = Builtin | Functional | Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class Market(Table):
    """The price S = spot e^X, with the drift that makes E S(t) = spot e^((rate - dividend) t).

    Rates are continuously compounded fractions: 0.05 for 5%. Either may be a curve of zero rates: pairs
    (time, rate), two columns with such names, a dict {time: rate}, or a pandas Series indexed by times.
    The dividend is a yield, never cash.
    """

    spot: float
    rate: Curve
    dividend: Curve = 0.0


@dataclass(frozen=True, repr=False)
class Problem(Table):
    """A problem file as typed objects. Any part may also be a dict. It is checked when it is used.

    >>> from levymc import functionals, models
    >>> Problem(models.Brownian(0.2), functionals.Supremum(), horizon=2)
    Problem(model=Brownian(sigma=0.2), functional=Supremum(), horizon=2)

    Attributes:
        model: One of `levymc.models`, or a `System`.
        functional: One of `levymc.functionals`, a `Functional`, or a list of them to estimate on the same
            paths. Sampling and `couple` need none.
        horizon: T, for the functionals that have no `maturity`.
        market: What options need. It sets the model's drift.
        today: With it, any time may be a date, which counts as actual days over 365.
    """

    model: Model | System | Mapping[str, Any]
    functional: _AnyFunctional | Sequence[_AnyFunctional] | None = None
    _: KW_ONLY
    horizon: Time = 1.0
    market: Market | Mapping[str, Any] | None = None
    today: Date | None = None


ProblemLike: TypeAlias = Problem | Mapping[str, Any] | str | os.PathLike[str]


class Loaded(NamedTuple):
    """A checked problem, and what its text leaves out: Python's functions, and a density's table."""

    native: _native.Problem
    adapters: list[Adapter]
    measure: Measure | None = None
    code: Sequence[Code] = ()


def load(problem: ProblemLike) -> Loaded:
    if isinstance(problem, str | os.PathLike):
        return Loaded(_native.Problem.from_file(os.fsdecode(problem)), [])
    if not isinstance(problem, Problem | Mapping):
        raise TypeError(f"a problem is a path, a dict or a levymc.Problem, not {type(problem).__name__}")
    entries = problem._entries() if isinstance(problem, Problem) else dict(problem)
    model, measure = entries.get("model"), None
    if isinstance(model, Density):
        measure = Measure(model)
        entries["model"] = {
            "type": "custom",
            "diffusion": model.diffusion,
            "mean": model.mean,
            "drift": model.drift,
        }
    if isinstance(model, System):
        if entries.get("market") is not None:
            raise ValueError("market: a System has its own `rate`, and its assets have their spots")
        if model.assets and model.rate is None:
            raise ValueError("rate is missing: a System with assets needs one for their forwards")
        entries |= {"model": None} | model._tables()
    code: list[Code] = []
    entries["state"] = without_code(entries.get("state"), code)
    functional = entries.pop("functional", None)
    data = plain(entries)
    tables, adapters = _functional_tables(functional, Calendar(_entry(data, "today")))
    text = json.dumps(data | {"functional": tables})
    return Loaded(_native.Problem.from_text(text, adapters, measure, code), adapters, measure, code)


def _functional_tables(functional: object, calendar: Calendar) -> tuple[Any, list[Adapter]]:
    """The `functional` of a problem file, in which a placeholder keeps each Python functional's place."""
    if functional is None:
        return None, []
    listed = functional if isinstance(functional, list | tuple) else [functional]
    tables: list[Any] = []
    adapters: list[Adapter] = []
    index = 0
    for place, one in enumerate(listed, 1):
        table = _placeholder(one, Adapter(index, one, calendar).name) if isinstance(one, Functional) else one
        tables.append(plain(table, f"functional[{place}]" if listed is functional else "functional"))
        places = range(index, index + _functionals_in(tables[-1]))
        adapters.extend(Adapter(own, one, calendar) for own in places if isinstance(one, Functional))
        index = places.stop
    return tables if listed is functional else tables[0], adapters


def _placeholder(functional: Functional, name: str) -> dict[str, Any]:
    """It has the functional's times, so that the library refuses a bad one as it was written."""
    keys = ("on", "maturity", "monitoring", "window", "statistic", "probability", "rmse", "relative")
    return {"type": "supremum", "name": name} | {key: getattr(functional, key) for key in keys}


def _functionals_in(table: object) -> int:
    lists = (_entry(table, key) for key in _EXPANDING_KEYS)
    return math.prod(len(numbers) for numbers in lists if isinstance(numbers, list))


def _entry(table: object, key: str) -> Any:
    entries = table.items() if isinstance(table, dict) else ()
    return next((value for name, value in entries if normalised(name) == key), None)
