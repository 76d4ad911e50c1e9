"""From a path, a dict or typed objects to the library's problem."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _native
from ._functional import Adapter, Functional
from ._table import Table
from .functionals import Builtin
from .models import Model

# A problem nests three deep. The limit ends a cycle.
_MAX_DEPTH = 8

_AnyFunctional: TypeAlias = Builtin | Functional | Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class Market(Table):
    """The price S = spot e^X, with the drift that makes E S(t) = spot e^((rate - dividend) t).

    Rates are continuously compounded fractions: 0.05 for 5%.
    """

    spot: float
    rate: float
    dividend: float = 0.0


@dataclass(frozen=True, repr=False)
class Problem(Table):
    """A problem file as typed objects. Any part may also be a dict. It is checked when it is used.

    >>> from levymc import functionals, models
    >>> Problem(models.Brownian(0.2), functionals.Supremum(), horizon=2)
    Problem(model=Brownian(sigma=0.2), functional=Supremum(), horizon=2)

    Attributes:
        model: One of `levymc.models`.
        functional: One of `levymc.functionals`, a `Functional`, or a list of them to estimate on the same
            paths. Sampling and `couple` need none.
        horizon: T.
        market: What options need. It sets the model's drift.
    """

    model: Model | Mapping[str, Any]
    functional: _AnyFunctional | Sequence[_AnyFunctional] | None = None
    _: KW_ONLY
    horizon: float = 1.0
    market: Market | Mapping[str, Any] | None = None


ProblemLike: TypeAlias = Problem | Mapping[str, Any] | str | os.PathLike[str]


class Loaded(NamedTuple):
    """A checked problem, and the Python functionals in it."""

    native: _native.Problem
    adapters: list[Adapter]


def load(problem: ProblemLike) -> Loaded:
    if isinstance(problem, str | os.PathLike):
        return Loaded(_native.Problem.from_file(os.fsdecode(problem)), [])
    if not isinstance(problem, Problem | Mapping):
        raise TypeError(f"a problem is a path, a dict or a levymc.Problem, not {type(problem).__name__}")
    adapters: list[Adapter] = []

    def placeholder(index: int, functional: object) -> object:
        if not isinstance(functional, Functional):
            return functional
        adapters.append(Adapter(index, functional))
        target = {"rmse": functional.rmse, "relative": functional.relative}
        return {"type": "terminal", "name": adapters[-1].name} | target

    entries = problem._entries() if isinstance(problem, Problem) else dict(problem)
    functional = entries.get("functional")
    if isinstance(functional, list | tuple):
        entries["functional"] = [placeholder(index, one) for index, one in enumerate(functional)]
    else:
        entries["functional"] = placeholder(0, functional)
    return Loaded(_native.Problem.from_text(json.dumps(_plain(entries, "", 0)), adapters), adapters)


def _plain(value: Any, key: str, depth: int) -> object:
    """The value as JSON data. A key whose value is None is left out."""
    if depth > _MAX_DEPTH:
        raise ValueError(f"{key}: is nested too deeply")
    if isinstance(value, Table):
        value = value._entries()
    elif isinstance(value, np.generic | np.ndarray):
        value = value.tolist()

    if isinstance(value, Mapping):
        return {
            str(name): _plain(entry, f"{key}.{name}" if key else str(name), depth + 1)
            for name, entry in value.items()
            if entry is not None
        }
    if isinstance(value, list | tuple):
        return [_plain(entry, f"{key}[{place}]", depth + 1) for place, entry in enumerate(value, 1)]
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str) or (isinstance(value, int) and abs(value) < 2**63):
        return value
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        is_payoff = callable(value) and key.startswith("functional")
        hint = "; wrap a function in levymc.Functional" if is_payoff else ""
        raise ValueError(f"{key} = {value!r}: must be a number, text, a list or a dict{hint}") from None
    # JSON has no NaN. As text, it is refused with its key like any other bad value.
    return number if math.isfinite(number) else str(number)
