"""Several assets and stochastic differential equations."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, Column, real_array
from ._functional import Caller
from ._plain import normalised
from ._table import Table
from ._times import Time
from .models import Density, Model

Curve: TypeAlias = float | Mapping[Any, float] | Sequence[Sequence[Time]] | Column
_Coefficient: TypeAlias = float | str | Callable[..., ArrayLike]
_FLOAT = np.dtype(np.float64)


@dataclass(frozen=True, repr=False)
class Asset(Table):
    """The price spot x exp(sum of loading x driver), with the drift that gives it its forward.

    Attributes:
        spot: Its price now.
        loadings: A number for each of its drivers, by name.
        dividend: A yield, or a curve as for `Market`.
    """

    spot: float
    loadings: Mapping[str, float]
    _: KW_ONLY
    dividend: Curve | None = None


@dataclass(frozen=True, repr=False)
class State(Table):
    """Y with dY = drift dt + sum of noise d(driver), in Ito's sense, with the values just before a jump.

    A coefficient is a number, a formula of `t` and the states' names, or a function. That is called as
    `function(t, *states)`, with an array for the time and for each of the system's states in order, and an
    entry for each path. What `Functional` says of threads, extreme paths and checkpoints holds for it too.

    Attributes:
        start: Y(0).
        drift: A coefficient; 0 by default.
        noise: A coefficient for each of its drivers, by name.
    """

    start: float
    _: KW_ONLY
    drift: _Coefficient | None = None
    noise: Mapping[str, _Coefficient] | None = None


@dataclass(frozen=True, repr=False)
class System(Table):
    """Independent Lévy processes, and the assets and states that they drive. It is a `Problem`'s model.

    >>> from levymc import Problem, estimate, functionals, models
    >>> reverting = State(1.0, drift=lambda t, y: -y, noise={"z": 0.2})
    >>> system = System({"z": models.NIG(15, -5, 0.5)}, states={"y": reverting})
    >>> round(estimate(Problem(system, functionals.Terminal()), rmse=1e-3, seed=1).estimate, 2)
    0.37

    Attributes:
        drivers: One of `levymc.models` for each name, other than `Density`. Each keeps its own drift.
        assets: An `Asset` for each name.
        states: A `State` for each name.
        rate: The interest rate or a curve, which assets and options need. It stands for the market.
    """

    drivers: Mapping[str, Model | Mapping[str, Any]]
    _: KW_ONLY
    assets: Mapping[str, Asset | Mapping[str, Any]] | None = None
    states: Mapping[str, State | Mapping[str, Any]] | None = None
    rate: Curve | None = None

    def _tables(self) -> dict[str, Any]:
        """As a problem file has them."""
        named = {"driver": self.drivers, "asset": self.assets, "state": self.states}
        tables: dict[str, Any] = {
            key: _listed(key, parts) for key, parts in named.items() if parts is not None
        }
        return tables if self.rate is None else tables | {"market": {"rate": self.rate}}


def _listed(key: str, parts: object) -> list[dict[str, Any]]:
    if not isinstance(parts, Mapping):
        raise ValueError(f"{key}s = {parts!r}: must be a dict, by name")
    for name, part in parts.items():
        if isinstance(part, Density):
            raise ValueError(
                f"{key}s[{name!r}]: a Density cannot be a driver; use one of the built-in models"
            )
        if not isinstance(part, Table | Mapping):
            raise ValueError(f"{key}s[{name!r}] = {part!r}: must be one of levymc's objects, or a dict")
    return [{"name": name} | _entries(part) for name, part in parts.items()]


def _entries(part: Table | Mapping[str, Any]) -> dict[str, Any]:
    return part._entries() if isinstance(part, Table) else dict(part)


class Code(Caller):
    """A coefficient that is a function, as the native module reads it."""

    def __init__(self, key: str, function: Callable[..., ArrayLike]) -> None:
        super().__init__(function)
        self.name: str = getattr(function, "__name__", "<lambda>")
        self.anonymous = self.name == "<lambda>"
        self._key = key

    def evaluate(self, *columns: Array) -> Array:
        try:
            returned = self.call(*columns)
        except Exception as error:
            error.add_note(f"in the function for {self._key}, which takes arrays: t, and then each state")
            raise
        shape = columns[0].shape
        # It is called several times in each step, and the checks below take longer than most functions do.
        if type(returned) is np.ndarray and returned.shape == shape and returned.dtype == _FLOAT:
            return np.ascontiguousarray(returned)
        values = real_array(f"what the function for {self._key} returns", returned)
        if values.shape not in ((), shape):
            raise ValueError(
                f"the function for {self._key} returned the shape {values.shape}, not {shape}: "
                "it must return one value for each path"
            )
        return np.ascontiguousarray(np.broadcast_to(values, shape))


def without_code(states: object, code: list[Code]) -> object:
    """A problem's `state`, with a placeholder for each function, which is added to `code`."""

    listed = states if isinstance(states, list | tuple) else [states]
    names = [table.get("name") if isinstance(table, Mapping) else None for table in listed]

    def placed(key: str, value: object) -> object:
        if not callable(value):
            return value
        _check_order(key, value, names)
        code.append(Code(key, value))
        return {"type": "custom", "code": len(code) - 1}

    def state(table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        entries = {normalised(str(key)): value for key, value in table.items()}
        prefix, noise = f"state.{entries.get('name')}", entries.get("noise")
        entries["drift"] = placed(f"{prefix}.drift", entries.get("drift"))
        if isinstance(noise, Mapping):
            entries["noise"] = {
                name: placed(f"{prefix}.noise.{name}", value) for name, value in noise.items()
            }
        return entries

    return [state(table) for table in listed] if listed is states else state(states)


def _check_order(key: str, function: Callable[..., object], names: Sequence[object]) -> None:
    """States are passed by position, so a parameter with another's name would get the wrong one."""
    try:
        parameters = list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return
    arguments = ["t", *names]
    if any(given in arguments and given != due for given, due in zip(parameters, arguments, strict=False)):
        raise ValueError(
            f"the function for {key} must take ({', '.join(map(str, arguments))}), in that order"
        )
