"""Lévy processes, as typed objects. Each has the keys of its `[model]` table in a problem file."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from ._arguments import Array, Column, Numbers
from ._table import Table

__all__ = [
    "CGMY",
    "NIG",
    "Brownian",
    "CompoundPoisson",
    "ConstantJumps",
    "Density",
    "EmpiricalJumps",
    "ExponentialJumps",
    "Gamma",
    "GammaJumps",
    "Jumps",
    "Kou",
    "LognormalJumps",
    "Meixner",
    "Merton",
    "Model",
    "ParetoJumps",
    "TemperedStable",
    "TruncatedStable",
    "VarianceGamma",
    "WeibullJumps",
]


@dataclass(frozen=True, repr=False, kw_only=True)
class Model(Table):
    """The base of all models, for annotations.

    At most one of `mean`, `drift` and the problem's market sets the drift. With none, X has mean 0.

    Attributes:
        mean: E X(1).
        drift: The slope apart from the jumps, which must have finite variation.
    """

    mean: float | None = None
    drift: float | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class _PureJump(Model):
    diffusion: float | None = None


@dataclass(frozen=True, repr=False)
class CGMY(_PureJump):
    """The Lévy density c e^(-m x) / x^(1+y) for x > 0, with g for m on x < 0; any y < 2.

    `diffusion` adds a Brownian motion with that volatility, as it does in every model without one.
    """

    _type = "cgmy"
    c: float
    g: float
    m: float
    y: float


@dataclass(frozen=True, repr=False)
class TemperedStable(_PureJump):
    """The Lévy density c e^(-lambda |x|) / |x|^(1+alpha), with three values a side. A side's c may be 0."""

    _type = "tempered-stable"
    c_up: float
    alpha_up: float
    lambda_up: float
    c_down: float
    alpha_down: float
    lambda_down: float


@dataclass(frozen=True, repr=False)
class TruncatedStable(_PureJump):
    """The Lévy density c / |x|^(1+alpha) between the two sizes. `min_jump` may be 0."""

    _type = "truncated-stable"
    alpha: float
    c_up: float
    c_down: float
    min_jump: float
    max_jump: float


@dataclass(frozen=True, repr=False)
class VarianceGamma(_PureJump):
    """theta G + sigma W(G), for a gamma process G with mean 1 and variance nu at time 1."""

    _type = "variance-gamma"
    sigma: float
    nu: float
    theta: float


@dataclass(frozen=True, repr=False)
class NIG(_PureJump):
    """The normal inverse Gaussian process in Barndorff-Nielsen's form, with |beta| < alpha."""

    _type = "nig"
    alpha: float
    beta: float
    delta: float


@dataclass(frozen=True, repr=False)
class Meixner(_PureJump):
    """The Lévy density delta e^(beta x / alpha) / (x sinh(pi x / alpha)), with |beta| < pi."""

    _type = "meixner"
    alpha: float
    beta: float
    delta: float


@dataclass(frozen=True, repr=False)
class Gamma(_PureJump):
    """The Lévy density shape e^(-rate x) / x for x > 0."""

    _type = "gamma"
    shape: float
    rate: float


@dataclass(frozen=True, repr=False)
class Density(_PureJump):
    """Jumps with a Lévy density of your own: with a finite variance, or finitely many with a finite mean.

    >>> import numpy as np
    >>> cgmy = Density(lambda x: 0.05 * np.exp(-5 * abs(x)) / abs(x) ** 2.5, diffusion=0.1)

    The function is called before a job starts, to make a table that is accurate to about 1e-12, and never
    while it runs. NumPy's floating-point warnings are off meanwhile. A result has the model's type as
    "custom".

    Attributes:
        function: Takes an array of sizes, of either sign and never 0. For each, it returns the expected
            number of jumps per unit of time and of size.
        log: Whether the function returns the logarithm of that. This helps if the upper tail falls barely
            faster than e^-x, as the forward then depends on sizes at which the density underflows.
        landmarks: Sizes in or around a peak that is narrower than 0.2% of its distance from 0, which could
            otherwise be missed.
        atoms: Point masses, as {size: expected number per unit of time} or as such pairs.
        tail_rates: (g, m), such that E e^(theta X) is finite for -g < theta < m. By default they are read
            off the far tails.
    """

    function: Callable[[Array], ArrayLike]
    _: KW_ONLY
    log: bool | None = None
    landmarks: Numbers | None = None
    atoms: Mapping[float, float] | Sequence[tuple[float, float]] | Column | None = None
    tail_rates: tuple[float, float] | None = None


@dataclass(frozen=True, repr=False)
class Brownian(Model):
    """A Brownian motion with volatility `sigma`."""

    _type = "brownian"
    sigma: float


@dataclass(frozen=True, repr=False)
class Merton(Model):
    """A Brownian motion and normal jumps."""

    _type = "merton"
    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float


@dataclass(frozen=True, repr=False)
class Kou(Model):
    """A Brownian motion and exponential jumps with rates eta, upward with probability `p_up`."""

    _type = "kou"
    sigma: float
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Jumps(Table):
    """The base of the laws of jumps. A positive jump Y becomes min(max(Y - deductible, 0), limit)."""

    deductible: float | None = None
    limit: float | None = None


@dataclass(frozen=True, repr=False)
class ExponentialJumps(Jumps):
    """Upward jumps with this mean."""

    _type = "exponential"
    mean: float


@dataclass(frozen=True, repr=False)
class ConstantJumps(Jumps):
    """Jumps of one size, of either sign."""

    _type = "constant"
    size: float


@dataclass(frozen=True, repr=False)
class LognormalJumps(Jumps):
    """Jumps e^N, for a normal N with mean `mu` and standard deviation `sigma`."""

    _type = "lognormal"
    mu: float
    sigma: float


@dataclass(frozen=True, repr=False)
class GammaJumps(Jumps):
    """Gamma jumps, with the mean shape / rate."""

    _type = "gamma"
    shape: float
    rate: float


@dataclass(frozen=True, repr=False)
class ParetoJumps(Jumps):
    """Jumps with P(Y > y) = (1 + y / scale)^-shape. A shape up to 1 needs a `limit`."""

    _type = "pareto"
    shape: float
    scale: float


@dataclass(frozen=True, repr=False)
class WeibullJumps(Jumps):
    """Jumps with P(Y > y) = exp(-(y / scale)^shape)."""

    _type = "weibull"
    shape: float
    scale: float


@dataclass(frozen=True, repr=False)
class EmpiricalJumps(Jumps):
    """Jumps drawn from a column of a CSV or .xlsx file, or from `values`.

    The file's settings are those of `levymc.model_risk`. Given a result's `count` and `checksum`, claims
    that have changed since are refused.
    """

    _type = "empirical"
    file: str | os.PathLike[str] | None = None
    column: str | None = None
    _: KW_ONLY
    date_column: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_zeros: bool | None = None
    values: Numbers | None = None
    count: int | None = None
    checksum: str | None = None


@dataclass(frozen=True, repr=False)
class CompoundPoisson(_PureJump):
    """Jumps of the given law, `intensity` of them per unit of time."""

    _type = "compound-poisson"
    intensity: float
    jumps: Jumps
