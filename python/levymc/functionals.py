"""The built-in functionals, as typed objects. Each has the keys of its `[functional]` table.

Options need a market, act on the price S and are discounted. The others act on X and are not. For a
functional written in Python, see `levymc.Functional`.

A time is a number of years, or a date if the problem has `today`. Several strikes, levels or probabilities
stand for one functional each, in order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from ._arguments import Numbers
from ._table import Table
from ._times import Time, Times

__all__ = [
    "Asian",
    "Barrier",
    "Builtin",
    "Contract",
    "Crossing",
    "Digital",
    "European",
    "Event",
    "Expression",
    "Infimum",
    "Integral",
    "Lookback",
    "MaxDrawdown",
    "Range",
    "Supremum",
    "Terminal",
    "Touch",
]

_Option = Literal["call", "put"]
_Knock = Literal["out", "in"]
_Paid = Literal["hit", "expiry"]


@dataclass(frozen=True, repr=False, kw_only=True)
class Builtin(Table):
    """The base of all built-in functionals, for annotations.

    Those that depend on the path take `monitoring`: "continuous" (the default), a count n for the dates
    T/n, 2T/n, ..., T, or a list of times. Their `window`, (from, to), limits it to that span, which a count
    then divides. Those that may need a grid take `grid_exponent`: p refines it as cutoff^-p.

    Attributes:
        name: What the result calls it.
        on: In a `levymc.System`, a formula of its assets and states, whose path is both S and X.
        maturity: T, when it ends and pays. By default it is the problem's horizon, and it may be later.
        statistic: "mean" (the default), or "quantile" or "shortfall" with a `probability`.
        probability: p. The quantile is the least q with P(value <= q) >= p, and the shortfall is
            q + E max(value - q, 0) / (1 - p).
        rmse: A target of its own, which replaces the run's.
        relative: The same, as a share of its value. With `rmse` too, the looser holds.
    """

    name: str | None = None
    on: str | None = None
    maturity: Time | None = None
    statistic: Literal["mean", "quantile", "shortfall"] | None = None
    probability: float | Numbers | None = None
    rmse: float | None = None
    relative: float | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class _Monitored(Builtin):
    monitoring: int | Literal["continuous"] | Times | None = None
    window: Times | None = None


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
    level: float | Numbers


@dataclass(frozen=True, repr=False)
class Expression(_OnGrid):
    """A formula over x_end, x_max, x_min and x_integral.

    With a market it may also use s_end, s_max, s_min, s_mean and discount. With a `level`, it may use
    crossed, crossing_time and overshoot, of the passage that `Crossing` describes.
    """

    _type = "expression"
    formula: str
    _: KW_ONLY
    level: float | Numbers | None = None


@dataclass(frozen=True, repr=False)
class European(Builtin):
    """A call or a put on S(T)."""

    _type = "european"
    option: _Option
    strike: float | Numbers


@dataclass(frozen=True, repr=False)
class Digital(Builtin):
    """Pays 1 if the call or the put ends in the money."""

    _type = "digital"
    option: _Option
    strike: float | Numbers


@dataclass(frozen=True, repr=False)
class Asian(_OnGrid):
    """A call or a put on the average of S, which is arithmetic by default.

    Without a strike, the average is the strike. An average over dates also counts `past_fixings`, and with
    `include_start`, S(0).
    """

    _type = "asian"
    option: _Option
    strike: float | Numbers | None = None
    _: KW_ONLY
    average: Literal["arithmetic", "geometric"] | None = None
    include_start: bool | None = None
    past_fixings: Numbers | None = None


@dataclass(frozen=True, repr=False)
class Lookback(_Monitored):
    """A call or a put on an extreme of S, which counts S(0). Without a strike, the strike floats.

    `extreme_so_far` is the highest or lowest price before today.
    """

    _type = "lookback"
    option: _Option
    strike: float | Numbers | None = None
    _: KW_ONLY
    extreme_so_far: float | None = None


@dataclass(frozen=True, repr=False)
class Barrier(_Monitored):
    """A call or a put that is knocked out or in when S reaches `lower`, `upper`, or either of the two.

    A knock-out pays its `rebate` at the hit, unless `rebate_paid` is "expiry". A knock-in pays it at expiry
    if there was no hit. A spot at or past a barrier has reached it, unless `monitoring` lists later times.
    """

    _type = "barrier"
    option: _Option
    strike: float | Numbers
    knock: _Knock
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    rebate: float | None = None
    rebate_paid: _Paid | None = None


@dataclass(frozen=True, repr=False)
class Touch(_Monitored):
    """Pays 1 if S reaches `lower` or `upper` ("in"), or if it reaches neither ("out").

    It pays at expiry, unless `paid` is "hit".
    """

    _type = "touch"
    knock: _Knock
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    paid: _Paid | None = None


@dataclass(frozen=True, repr=False)
class Event(Table):
    """What a `Contract` does on some dates.

    Attributes:
        dates: A list of times, or a count n for T/n, 2T/n, ..., T.
        script: Statements, `name = formula` or `pay formula`, parted by new lines or ";". Formulas read the
            state, t, s, x, and the continuous extremes so far: s_min, s_max, x_min and x_max.
    """

    dates: int | Times
    script: str


@dataclass(frozen=True, repr=False)
class Contract(Builtin):
    """The sum of what its events pay, each discounted from its date.

    Attributes:
        event: One event or several. Those on one date run in this order.
        state: The names that scripts share, with their values at the start.
    """

    _type = "contract"
    event: Event | Mapping[str, Any] | Sequence[Event | Mapping[str, Any]]
    _: KW_ONLY
    state: Mapping[str, float] | None = None
