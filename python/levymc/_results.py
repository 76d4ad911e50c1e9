"""The results of jobs. Their attributes are the keys of the program's JSON; what is unknown is NaN."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ._records import Record, Result


@dataclass(frozen=True, kw_only=True)
class LevelRow(Record):
    """One level of one functional.

    Attributes:
        level: Its place in the ladder, from 0.
        cutoff: The fine path keeps the jumps above this size; 0 if it keeps all.
        samples: The number of paths, or of pairs of paths; 0 under "fourier", which draws none.
        mean: The mean of g(fine) - g(coarse), or on level 0 of g(fine).
        variance: The variance of the same. In an estimate, level 0's is what control variates leave.
        fine_mean: The mean of g(fine).
        fine_variance: The variance of g(fine).
        kurtosis: The kurtosis of g(fine) - g(coarse).
        consistency: Above 1, the mean disagrees with the fine means of this level and the one before.
        cost: The work of one sample.
        cells: The number of cells k that the coupler works on.
        grid: The steps of the refining grid, or 0 if none is needed.
    """

    level: int
    cutoff: float
    samples: int
    mean: float
    variance: float
    fine_mean: float
    fine_variance: float
    kurtosis: float
    consistency: float
    cost: float
    cells: int
    grid: int


@dataclass(frozen=True, kw_only=True)
class Rates(Record):
    """Per level, means fall by 2^alpha, variances fall by 2^beta, and costs grow by 2^gamma."""

    alpha: float
    beta: float
    gamma: float


@dataclass(frozen=True, kw_only=True)
class Greek(Record):
    """A partial derivative of a functional's mean.

    Attributes:
        method: The method that did it, which need not be its functional's.
        estimate: The estimate of the derivative.
        rmse: The root-mean-square error that the run believes it reached, with the bias of differencing.
        interval: A 95% interval that allows for the bias.
        target_rmse: The RMSE that its target allows at this estimate.
        reached: Whether it reached its target with an error bar that can be trusted.
        samples: The paths that it took, on all levels. Delta and gamma share theirs.
    """

    method: str
    estimate: float
    rmse: float
    interval: tuple[float, float]
    target_rmse: float
    reached: bool
    samples: int


@dataclass(frozen=True, kw_only=True)
class Outcome(Record):
    """The estimate of one functional.

    Attributes:
        name: The functional's name.
        method: The method that did it.
        estimate: The estimate of its mean.
        rmse: The root-mean-square error that the run believes it reached.
        std_error: The sampling error, with a margin for what the samples may have missed.
        bias: The size of the bias.
        interval: A 95% interval that allows for the bias, within the values that the functional can take.
        target_rmse: The RMSE that its target allows at this estimate; NaN for `levels`.
        reached: Whether it reached its target with an error bar that can be trusted, whatever the
            others did. None in a result from a release that did not record it.
        implied_volatility: Black's volatility at the estimate, for a European option; otherwise NaN.
        rates: The fitted rates per level.
        levels: The terms that add up to the estimate.
        extrapolation: The part of the last level's mean that stands for the levels beyond it.
        greeks: Those that were asked for, by name.
    """

    name: str
    method: str = "coupled"
    estimate: float
    rmse: float
    std_error: float
    bias: float
    interval: tuple[float, float]
    target_rmse: float = math.nan
    reached: bool | None = None
    implied_volatility: float = math.nan
    rates: Rates
    levels: list[LevelRow]
    extrapolation: float = 0.0
    greeks: dict[str, Greek] = field(default_factory=dict, hash=False)

    def _greek_columns(self) -> Iterator[tuple[str, float]]:
        for name, greek in self.greeks.items():
            yield name, greek.estimate
            yield f"{name}_rmse", greek.rmse
            yield f"{name}_reached", greek.reached


@dataclass(frozen=True, kw_only=True)
class Decision(Record):
    """One decision of the planner. It is written for people, and may change between versions.

    Attributes:
        functionals: The names of the first few functionals that it is about.
        step: Such as "method", "controls" or "coupler".
        choice: What was chosen or found.
        numbers: The numbers behind it, by name.
        work: That of the surveys and pilots that it took, in the unit of `Estimate.cost`.
    """

    functionals: str
    step: str
    choice: str
    numbers: dict[str, float] = field(hash=False)
    work: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Estimate(Result):
    """What `estimate` and `levels` return. Its table has a row for each functional, with any Greeks
    in place of the rates.

    `estimate`, `rmse`, `std_error`, `bias`, `interval`, `rates`, `levels` and `greeks` are the first
    functional's.

    Attributes:
        seed: The seed that gives these numbers again.
        method: The method used, or the distinct ones of its functionals, as in "fourier, sticks".
        coupler: The coupler used; "none" unless some functional's method is "coupled".
        converged: Whether every functional reached the target with an error bar that can be trusted.
        stop: Why sampling stopped, such as "converged", "time-limit" or "interrupted".
        target_rmse: The RMSE asked of the run; NaN if none was.
        target_relative: The relative RMSE asked of the run; NaN if none was.
        importance_sampling: Whether the paths were weighted, because rare events carry the variance.
        cost: A count of the work in the samples, the same on every run with this seed.
        seconds: The time taken.
        warnings: What to know before relying on the result.
        results: One for each functional, in order.
        explanation: The planner's decisions in order, if `explain` asked for them.
    """

    seed: int
    method: str = "coupled"
    coupler: str
    converged: bool
    stop: str
    target_rmse: float
    target_relative: float = math.nan
    importance_sampling: bool = False
    cost: float
    seconds: float
    warnings: list[str]
    results: list[Outcome]
    explanation: list[Decision] = field(default_factory=list)

    @property
    def estimate(self) -> float:
        """The estimate of the first functional's mean."""
        return self.results[0].estimate

    @property
    def rmse(self) -> float:
        """The root-mean-square error that the run believes it reached."""
        return self.results[0].rmse

    @property
    def std_error(self) -> float:
        """The sampling error."""
        return self.results[0].std_error

    @property
    def bias(self) -> float:
        """The size of the bias."""
        return self.results[0].bias

    @property
    def interval(self) -> tuple[float, float]:
        """A 95% interval that allows for the bias."""
        return self.results[0].interval

    @property
    def rates(self) -> Rates:
        """The fitted rates per level."""
        return self.results[0].rates

    @property
    def levels(self) -> list[LevelRow]:
        """The terms that add up to the estimate. `pandas.DataFrame` takes the list as it is."""
        return self.results[0].levels

    @property
    def greeks(self) -> dict[str, Greek]:
        """The Greeks that were asked for, by name."""
        return self.results[0].greeks

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {key: getattr(outcome, key) for key in ("name", "estimate", "rmse", "std_error", "bias")}
            | dict(zip(("low", "high"), outcome.interval, strict=True))
            # Greeks and rates have names in common.
            | (dict(outcome._greek_columns()) or outcome.rates._data())
            | {"method": outcome.method, "reached": outcome.reached}
            | {"implied_volatility": outcome.implied_volatility}
            for outcome in self.results
        ]


@dataclass(frozen=True, kw_only=True)
class ComparedRun(Record):
    """One coupler at one target.

    Attributes:
        coupler: The coupler, or "plain" for Monte Carlo on a single level.
        rmse: The target.
        estimate: The first functional's estimate; NaN if the run is only predicted.
        cost: The work, as in `Estimate.cost`.
        seconds: The time, set-up included.
        predicted: Whether the run was too long to make, so that its cost and time are predicted.
    """

    coupler: str
    rmse: float
    estimate: float
    cost: float
    seconds: float
    predicted: bool


@dataclass(frozen=True, kw_only=True)
class Exponent(Record):
    """A coupler's cost grows as RMSE to the minus this power.

    The rates are per halving of the cutoff or, if all the jumps are kept, of the grid's step.

    Attributes:
        coupler: The coupler.
        fitted: 2 + max(0, gamma - beta) / alpha, by Giles's theorem; NaN if it could not be measured.
        std_error: Its standard error.
        paper: The paper's asymptotic bound; NaN where it has none.
        alpha: The bias falls as 2^-alpha.
        beta: The variance of a correction falls as 2^-beta.
        gamma: The cost of a sample grows as 2^gamma.
    """

    coupler: str
    fitted: float
    std_error: float = math.nan
    paper: float
    alpha: float = math.nan
    beta: float = math.nan
    gamma: float = math.nan


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """What `compare` returns. Its table is `runs`.

    Attributes:
        seed: The seed of every run.
        interrupted: Whether Ctrl-C or the limit on time stopped it. A warning then says what is left out.
        runs: By coupler, and then by target.
        exponents: One for each coupler.
        functional: The functional that the exponents are of.
        cutoffs: Those between which its rates were measured; none if all the jumps are kept.
        warnings: What to know before relying on the result.
    """

    seed: int
    interrupted: bool
    runs: list[ComparedRun]
    exponents: list[Exponent]
    functional: str = ""
    cutoffs: list[float] = field(default_factory=list)
    warnings: list[str]

    def _rows(self) -> list[dict[str, Any]]:
        return [run._data() for run in self.runs]


@dataclass(frozen=True, kw_only=True)
class CouplingRow(Record):
    """The distances for one k.

    Attributes:
        k: The number of cells on each level, such as "128" or "64x16".
        rms_distance: The root mean square of the largest distance on the grid.
        std_error: Its standard error.
        endpoint_rms: The root mean square of the distance at the horizon.
    """

    k: str
    rms_distance: float
    std_error: float
    endpoint_rms: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CouplingStudy(Result):
    """What `couple` returns, for X scaled to mean 0 and variance 1 at the horizon. Its table is `rows`.

    Attributes:
        seed: The seed that gives these numbers again.
        coupler: The coupler used.
        mu4: The fourth moment of the scaled Lévy measure. The smaller, the nearer X is to Brownian.
        best: The k with the smallest distance.
        corollary_k: The k of the paper's Corollary 3.3. It is a rate, and usually too small.
        paths: The pairs of paths drawn.
        grid: The steps at which they are compared.
        interrupted: Whether it was stopped before all the pairs were drawn.
        warnings: What to know before relying on the result.
        rows: One for each k.
    """

    seed: int
    coupler: str
    mu4: float
    best: str
    corollary_k: float
    paths: int
    grid: int
    interrupted: bool
    warnings: list[str]
    rows: list[CouplingRow]

    def _rows(self) -> list[dict[str, Any]]:
        return [row._data() for row in self.rows]


@dataclass(frozen=True, kw_only=True)
class Ruin(Record):
    """Probabilities that the claims exceed the capital and the premiums at some time.

    Attributes:
        brownian: Under the Brownian model, exactly.
        compound_poisson: Under the compound Poisson model, by simulation.
        compound_poisson_rmse: The error of that.
        worst_case: The largest under any model within the radius of the Brownian one.
    """

    brownian: float
    compound_poisson: float
    compound_poisson_rmse: float
    worst_case: float


@dataclass(frozen=True, kw_only=True)
class RuinAtCapital(Record):
    """One point of the curve of ruin against capital."""

    capital: float
    ruin: Ruin


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ModelRisk(Result):
    """What `model_risk` returns. Its table has one row.

    Attributes:
        seed: The seed that gives these numbers again.
        claims: The number of claims.
        mean_claim: Their mean.
        claims_per_year: Their rate.
        horizon: The horizon in years.
        loading: The premium's loading.
        capital: The starting capital.
        mu4: As in `CouplingStudy`.
        k: The number of cells that coupled the two models best.
        radius: The root-mean-square largest distance between the coupled models, in the claims' unit.
        radius_std_error: Its standard error.
        relative_radius: The radius over the standard deviation of the total at the horizon.
        ruin: The probabilities of ruin within the horizon.
        interrupted: Whether it was stopped early. What it had not finished is NaN or empty.
        warnings: What to know before relying on the result.
        search: The relative distances from which k was chosen.
        curve: The probabilities of ruin from a range of capitals, which has the insurer's own.
    """

    seed: int
    claims: int
    mean_claim: float
    claims_per_year: float
    horizon: float
    loading: float
    capital: float
    mu4: float
    k: str
    radius: float
    radius_std_error: float
    relative_radius: float
    ruin: Ruin
    interrupted: bool
    warnings: list[str]
    search: list[CouplingRow]
    curve: list[RuinAtCapital] = field(default_factory=list)

    def _rows(self) -> list[dict[str, Any]]:
        figures = {key: value for key, value in self._data().items() if not isinstance(value, list | dict)}
        return [figures | {f"ruin_{key}": value for key, value in self.ruin._data().items()}]
