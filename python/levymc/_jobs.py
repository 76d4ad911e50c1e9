"""The program's commands, as functions."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor

from numpy.typing import ArrayLike

from . import _native
from ._arguments import count, flag, given_texts, number, optional_number, several, text
from ._claims import claims_input
from ._cluster import Tasks
from ._problem import ProblemLike, load
from ._results import Comparison, CouplingStudy, Estimate, ModelRisk
from ._run import ProgressLike, Run
from ._trades import Trades, with_trades


def estimate(
    problem: ProblemLike,
    rmse: float | None = None,
    *,
    relative: float | None = None,
    greeks: str | Iterable[str] | None = None,
    greek_relative: float = 0.01,
    seed: int | None = None,
    method: str = "auto",
    coupler: str = "auto",
    endpoint: str = "fourier",
    max_seconds: float | None = None,
    max_cost: float | None = None,
    max_levels: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: ProgressLike = None,
    explain: bool = False,
    trades: Trades | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Estimate:
    """Estimates the mean of every functional to a root-mean-square error.

    Falling short of the target is no error: it gives a `ResultWarning`, and `converged` is false.

    >>> problem = {"model": {"type": "brownian", "sigma": 1}, "functional": {"type": "supremum"}}
    >>> round(estimate(problem, rmse=1e-3, seed=1).estimate, 1)
    0.8

    Args:
        problem: The path of a TOML or JSON problem file, a dict of the same structure, or a `Problem`.
        rmse: The target. A functional's own `rmse` and `relative` replace this and the next.
        relative: The target as a share of the value: 0.01 for 1%. With `rmse` too, the looser holds.
        greeks: Derivatives of every functional's mean to estimate too: "delta", "gamma", "rho", "theta",
            keys of the model, or "model" for all its keys. They are in each result's `greeks`. A `System` has
            "delta.a" for each asset a, and "z.c" for the key c of a driver z.
        greek_relative: Their target as a share of their size. A Greek near zero has an absolute one.
        seed: Fixes every number in the result but the times. By default it is drawn, and reported.
        method: "coupled", "increments", "sticks", "fourier", or "auto" for the fastest that can do each
            functional. A `coupler`, an `endpoint` or `max_levels` makes "auto" mean "coupled".
        coupler: "independent", "reordering", "comonotonic", "dyadic", or "auto" for the fastest.
        endpoint: How reordering couples the endpoints: "fourier", "empirical", "batch" or "independent".
        max_seconds: Stops after about this long, with the best estimate so far.
        max_cost: Limits the counted work, in which 1e9 is one to three seconds of a core.
        max_levels: Uses at most this many levels.
        checkpoint: Saves the run to this file about once a second, and resumes from it if it exists.
        threads: The threads that sample; by default one for each core. It does not change the numbers.
        executor: Samples there instead, with the same numbers. For Dask, pass `client.get_executor()`.
        progress: Whether to show a progress line on standard error; by default, on a terminal and in a
            notebook. Or a function, which gets a `Progress` several times a second.
        explain: Whether to list the planner's decisions in the result's `explanation`. It changes none.
        trades: More functionals, one a row, with keys as column names: a table of pandas, polars or
            pyarrow, a list of dicts, or the path of a CSV or .xlsx file. An empty cell is an absent key. An
            index that is named as a key counts as a column.
        decimal, date_order, delimiter, encoding, sheet: What a file of trades leaves open, as in
            `model_risk`.

    Raises:
        ValueError: The input is bad, or the method cannot do a functional.
        Interrupted: Ctrl-C, SIGTERM or SIGHUP stopped the run. The exception holds the result so far.
        ExecutorLost: The executor dropped the run's tasks. The exception holds the result so far.
        CheckpointError: The checkpoint could not be saved. The exception holds the result.
    """
    loaded = load(problem)
    reading = given_texts(
        decimal=decimal, date_order=date_order, delimiter=delimiter, encoding=encoding, sheet=sheet
    )
    loaded = loaded._replace(native=with_trades(loaded.native, trades, reading))
    rmse, relative = optional_number("rmse", rmse), optional_number("relative", relative)
    run = Run(
        seed,
        threads,
        progress,
        max_seconds,
        method=method,
        coupler=coupler,
        endpoint=endpoint,
        max_cost=max_cost,
        max_levels=max_levels,
        checkpoint=checkpoint,
        greeks=greeks,
        greek_relative=greek_relative,
        explain=explain,
    )
    if checkpoint is not None and any(adapter.anonymous for adapter in loaded.adapters):
        raise ValueError("name is missing: a checkpoint knows a Python functional only by its name")
    if checkpoint is not None and any(code.anonymous for code in loaded.code):
        raise ValueError(
            "a checkpoint knows a coefficient only by its function's name, so use `def`, not `lambda`"
        )
    tasks = None if executor is None else Tasks(executor, loaded, run)
    try:
        return run.call(Estimate, _native.estimate, loaded.native, rmse, relative, tasks)
    finally:
        if tasks is not None:
            tasks.cancel()


def levels(
    problem: ProblemLike,
    samples: int,
    *,
    cutoffs: Iterable[float] | None = None,
    seed: int | None = None,
    coupler: str = "auto",
    endpoint: str = "fourier",
    threads: int | None = None,
    progress: ProgressLike = None,
) -> Estimate:
    """Draws plain samples on each level of a ladder, to show how means and variances fall.

    The other arguments are those of `estimate`.

    Args:
        samples: The number on each level.
        cutoffs: Falling jump cutoffs, one for each level. By default they halve from a size that suits
            the model.
    """
    run = Run(seed, threads, progress, coupler=coupler, endpoint=endpoint)
    ladder = [number("cutoffs", cutoff) for cutoff in several(cutoffs)]
    return run.call(Estimate, _native.levels, load(problem).native, count("samples", samples), ladder)


def compare(
    problem: ProblemLike,
    rmse: float | Iterable[float],
    *,
    couplers: str | Iterable[str] | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: ProgressLike = None,
) -> Comparison:
    """Runs each coupler to each target, and measures the exponent of its cost.

    A run of more than a few seconds is predicted and not made. Functionals may not have targets of their own.
    The other arguments are those of `estimate`.

    Args:
        rmse: The targets.
        couplers: Any couplers, and "plain" for Monte Carlo on one level. By default, all but "auto".
        max_seconds: Stops the whole comparison after about this long. A warning says what is left out.
    """
    run = Run(seed, threads, progress, max_seconds)
    targets = [number("rmse", target) for target in several(rmse)]
    names = [text("couplers", name) for name in several(couplers)]
    return run.call(Comparison, _native.compare, load(problem).native, targets, names)


def couple(
    problem: ProblemLike,
    *,
    k: int | str | Iterable[int | str] | None = None,
    paths: int = 1000,
    grid: int = 4096,
    seed: int | None = None,
    coupler: str = "reordering",
    endpoint: str = "fourier",
    max_seconds: float | None = None,
    threads: int | None = None,
    progress: ProgressLike = None,
) -> CouplingStudy:
    """Measures how closely a Brownian motion can follow the whole process. No functional is needed.

    The other arguments are those of `estimate`.

    Args:
        k: Numbers of cells that divide the grid, such as 128, or "64x16" for reordering on two levels.
            By default, every power of two.
        paths: The number of pairs of paths.
        grid: The number of steps at which they are compared.
        max_seconds: Stops after about this long, with the pairs so far.
    """
    run = Run(seed, threads, progress, max_seconds, coupler=coupler, endpoint=endpoint)
    cells, paths, grid = [str(one) for one in several(k)], count("paths", paths), count("grid", grid)
    plotted = min(paths, _native.PLOTTED_PAIRS)
    return run.call(CouplingStudy, _native.couple, load(problem).native, cells, paths, grid, plotted)


def model_risk(
    claims: str | os.PathLike[str] | ArrayLike,
    *,
    horizon: float,
    loading: float,
    capital: float,
    claims_per_year: float | None = None,
    column: str | None = None,
    date_column: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_zeros: bool = False,
    seed: int | None = None,
    max_seconds: float | None = None,
    threads: int | None = None,
    progress: ProgressLike = None,
) -> ModelRisk:
    """Bounds an insurer's ruin probability over all models as near to the Brownian one as the claims' own.

    The other arguments are those of `estimate`.

    Args:
        claims: The path of a CSV or .xlsx file, or an array of claim sizes.
        horizon: In years.
        loading: The premium is 1 + loading times the expected claims.
        capital: At the start, in the claims' unit.
        claims_per_year: The rate of claims, unless `date_column` gives it.
        column: The file's column of amounts.
        date_column: The file's column of dates.
        decimal: "point" or "comma", if the file leaves it open.
        date_order: "dmy", "mdy" or "ymd", if the file leaves it open.
        delimiter: The character between columns, if the file leaves it open.
        encoding: The file's code page, such as "windows-1251".
        sheet: The workbook's sheet, if several have the columns.
        skip_zeros: Leaves out the amounts that are 0, as in a table with one row for each policy.
        max_seconds: Stops after about this long, with the parts that are finished.
    """
    run = Run(seed, threads, progress, max_seconds)
    if date_column is not None and claims_per_year is not None:
        raise ValueError("date_column and claims_per_year both give the rate of claims: pass only one")
    given = given_texts(column=column, date_column=date_column, decimal=decimal, date_order=date_order)
    given |= given_texts(delimiter=delimiter, encoding=encoding, sheet=sheet)
    return run.call(
        ModelRisk,
        _native.model_risk,
        claims_input(claims, given, flag("skip_zeros", skip_zeros)),
        number("horizon", horizon),
        number("loading", loading),
        number("capital", capital),
        optional_number("claims_per_year", claims_per_year),
    )
