"""The built-in functionals, as typed objects. Each has the keys of its `[functional]` table.

Options need a market, act on the price S and are discounted. The others act on X and are not. For a
functional written in Python, see `levymc.Functional`.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ._table import Table

__all__ = [
    "Asian",
    "Barrier",
    "Builtin",
    "Crossing",
    "Digital",
    "European",
    "Expression",
    "Infimum",
    "Integral",
    "Lookback",
    "MaxDrawdown",
    "Range",
    "Supremum",
    "Terminal",
]

_Option = Literal["call", "put"]


@dataclass(frozen=True, repr=False, kw_only=True)
class Builtin(Table):
    """The base of all built-in functionals, for annotations.

    Those that depend on the path take `monitoring`: "continuous" (the default), or a count n for the dates
    T/n, 2T/n, ..., T. Those that may need a grid take `grid_exponent`: p refines it as cutoff^-p.

    Attributes:
        name: What the result calls it.
        rmse: A target of its own, which replaces the run's.
        relative: The same, as a share of its value. With `rmse` too, the looser holds.
    """

    name: str | None = None
    rmse: float | None = None
    relative: float | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class _Monitored(Builtin):
    monitoring: int | Literal["continuous"] | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class _OnGrid(_Monitored):
    grid_exponent: float | None = None


@dataclass(frozen=True, repr=False)
class Terminal(Builtin):
    """X(T)."""

    _type = "terminal"


@dataclass(frozen=True, repr=False)
class Supremum(_Monitored):
    """sup X."""

    _type = "supremum"


@dataclass(frozen=True, repr=False)
class Infimum(_Monitored):
    """inf X."""

    _type = "infimum"


@dataclass(frozen=True, repr=False)
class Range(_Monitored):
    """sup X - inf X."""

    _type = "range"


@dataclass(frozen=True, repr=False)
class MaxDrawdown(_OnGrid):
    """The largest fall of X from an earlier value."""

    _type = "max-drawdown"


@dataclass(frozen=True, repr=False)
class Integral(_Monitored):
    """The integral of X over [0, T]."""

    _type = "integral"


@dataclass(frozen=True, repr=False)
class Crossing(_Monitored):
    """1 if sup X > level >= 0, or inf X < level < 0. Its mean is a ruin probability."""

    _type = "crossing"
    level: float


@dataclass(frozen=True, repr=False)
class Expression(_OnGrid):
    """A formula over x_end, x_max, x_min and x_integral.

    With a market it may also use s_end, s_max, s_min, s_mean and discount.
    """

    _type = "expression"
    formula: str


@dataclass(frozen=True, repr=False)
class European(Builtin):
    """A call or a put on S(T)."""

    _type = "european"
    option: _Option
    strike: float


@dataclass(frozen=True, repr=False)
class Digital(Builtin):
    """Pays 1 if the call or the put ends in the money."""

    _type = "digital"
    option: _Option
    strike: float


@dataclass(frozen=True, repr=False)
class Asian(_OnGrid):
    """A call or a put on the average of S, which is arithmetic by default.

    `include_start` makes an average over dates count S(0).
    """

    _type = "asian"
    option: _Option
    strike: float
    _: KW_ONLY
    average: Literal["arithmetic", "geometric"] | None = None
    include_start: bool | None = None


@dataclass(frozen=True, repr=False)
class Lookback(_Monitored):
    """A call or a put on an extreme of S, which counts S(0). Without a strike, the strike floats."""

    _type = "lookback"
    option: _Option
    strike: float | None = None


@dataclass(frozen=True, repr=False)
class Barrier(_Monitored):
    """A call or a put that is knocked out or in when S reaches `lower`, `upper`, or either of the two."""

    _type = "barrier"
    option: _Option
    strike: float
    knock: Literal["out", "in"]
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
