"""What Python functionals read at times of their own, of a passage, and of the whole path."""

import math
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from common import BROWNIAN, CGMY, SUPREMUM_VALUE, assert_near, normal_cdf, numbers

import levymc
from levymc import Functional

TODAY, MIDDLE, END = date(2027, 1, 15), date(2027, 3, 29), date(2028, 1, 15)
CLAIMS = {"type": "compound-poisson", "intensity": 2, "jumps": {"type": "exponential", "mean": 1}, "drift": 0}


def estimate(functional, rmse=1e-2, model=BROWNIAN, **options):
    return levymc.estimate(
        {"today": TODAY, "model": model, "functional": functional}, rmse, seed=1, **options
    )


def product(paths):
    return paths.at_dates.prod(axis=1)


def supremum(paths):
    return paths.supremum


@pytest.mark.parametrize(
    ("functional", "exact"),
    [
        (Functional(product, dates=[0.3, 0.35]), 0.3),
        (Functional(product, dates=pd.DatetimeIndex([MIDDLE, END])), 0.2),
        (Functional(product, dates=np.array([1.5, 2]), maturity=3), 1.5),
        (Functional(lambda paths: product(paths) ** 2, dates="2027-03-29"), 0.2),
        (Functional(lambda paths: paths.end**2, maturity=MIDDLE), 0.2),
        (Functional(supremum, needs="supremum", monitoring=[MIDDLE]), math.sqrt(0.2 / math.tau)),
        (
            Functional(supremum, needs="supremum", monitoring=np.array([0.5, 1]), window=(0.1, 1)),
            math.sqrt(0.5 / math.tau),
        ),
        (Functional(supremum, needs="supremum", window=(MIDDLE, END)), math.sqrt(0.8 * 2 / math.pi)),
        (Functional(lambda paths: paths.crossed, level=-1), 2 * normal_cdf(-1)),
        # By Wald's identity, it is the mean square of the stopped path.
        (
            Functional(lambda paths: paths.crossing_time, level=1),
            4 * normal_cdf(1) - 3 + 2 * math.exp(-0.5) / math.sqrt(math.tau),
        ),
    ],
)
@pytest.mark.parametrize("method", ["auto", "coupled"])
def test_times_and_passages_of_a_brownian_motion(functional, exact, method):
    assert_near(estimate(functional, method=method), exact)


def test_an_exponential_jump_overshoots_by_its_mean():
    assert_near(
        estimate(Functional(lambda paths: paths.overshoot - paths.crossed, level=1.5), model=CLAIMS), 0
    )


def highest_point(paths):
    return paths.points[1].max(axis=1)


def integral_of_square(paths):
    t, x = paths.points
    return (np.diff(t) * (x[:, :-1] ** 2 + x[:, 1:] ** 2) / 2).sum(axis=1)


def squared_jumps(paths):
    t, x = paths.points
    return (np.diff(x) ** 2 * (np.diff(t) == 0)).sum(axis=1)


@pytest.mark.parametrize(
    ("function", "model", "exact"),
    [
        (highest_point, BROWNIAN, math.sqrt(2 / math.pi)),
        (highest_point, CGMY, SUPREMUM_VALUE),
        (integral_of_square, CGMY, 0.1 * math.sqrt(math.pi) / 2),
        (squared_jumps, CLAIMS | {"intensity": 0.1}, 0.2),
    ],
)
def test_the_grids_bias_is_within_the_error(function, model, exact):
    result = estimate(Functional(function, needs=["points"]), model=model)
    assert result.converged
    assert_near(result, exact)


def time_below_zero(paths):
    t, x = paths.points
    below = (x < 0).astype(float)
    return (np.diff(t) * (below[:, :-1] + below[:, 1:]) / 2).sum(axis=1)


def dividends(paths):
    """Those of a surplus that starts at 1, is paid out above 2 and ends at 0, discounted at 0.1."""
    t, x = paths.points
    paid = np.maximum(np.maximum.accumulate(x, axis=1) - 1, 0)
    alive = np.minimum.accumulate(1 + x - paid, axis=1) > 0
    return (np.exp(-0.1 * t[:, 1:]) * np.diff(paid) * alive[:, 1:]).sum(axis=1)


@pytest.mark.parametrize(
    ("function", "horizon", "exact"), [(time_below_zero, 1000, 0.5), (dividends, 80, 6.637)]
)
def test_what_happens_early_in_a_long_horizon_counts(function, horizon, exact):
    functional = Functional(function, needs=["points"])
    problem = {"horizon": horizon, "model": BROWNIAN | {"mean": 1}, "functional": functional}
    result = levymc.estimate(problem, relative=0.1, seed=1)
    assert result.converged
    assert_near(result, exact)


def test_rows_are_padded_bounded_and_in_step_with_the_summaries():
    shapes = []

    def mismatch(paths):
        t, x = paths.points
        shapes.append(x.shape)
        is_sound = (t[:, 0] == 0) & (x[:, 0] == 0) & np.isclose(t[:, -1], 2) & (np.diff(t) >= 0).all(axis=1)
        is_sound &= np.isclose(x[:, -1], paths.end) & np.isclose(paths.at_dates[:, -1], paths.end)
        return np.where(is_sound, 0.0, 1.0)

    functional = Functional(mismatch, needs="points", dates=[0.3, 2], maturity=2, grid_exponent=2)
    market = levymc.Market(100, {0.5: 0.01, 2: 0.08})
    problem = levymc.Problem(CGMY | {"m": 5}, functional, market=market)
    result = levymc.levels(problem, 1000, cutoffs=[0.1, 0.01, 0.003], seed=1)
    assert [level.fine_mean for level in result.levels] == [0, 0, 0]
    assert max(columns for _, columns in shapes) > 1000
    assert all(rows * columns <= 2**16 or rows == 1 for rows, columns in shapes)


def test_threads_and_executors_do_not_change_the_bits():
    functionals = [Functional(highest_point, needs="points"), Functional(product, dates=[MIDDLE, END])]
    expected = numbers(estimate(functionals, model=CGMY, threads=1))
    assert numbers(estimate(functionals, model=CGMY, threads=3)) == expected
    with ThreadPoolExecutor(2) as pool:
        assert numbers(estimate(functionals, model=CGMY, executor=pool)) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dates": [0.5, 0.2]}, "dates = 0.2: is out of order"),
        ({"dates": [2]}, "dates = 2: is after the maturity"),
        ({"dates": []}, "the number of dates must be from 1"),
        ({"dates": 0.5}, "dates = 0.5: must be a whole number"),
        ({"dates": [date(2026, 1, 1)]}, "dates = 2026-01-01: is in the past"),
        ({"dates": [datetime(2027, 6, 1, 12)]}, "has a time of day"),
        ({"dates": ["1 June"]}, "or a date such as"),
        ({"monitoring": [date(2029, 1, 1)]}, "functional.monitoring = 2029-01-01: is after the maturity"),
        ({"window": 0.5}, "must be two times"),
        ({"maturity": TODAY}, "is today or in the past"),
        ({"level": [1, 2]}, "level = [1, 2]: must be a number"),
        ({"grid_exponent": 9}, "grid_exponent = 9"),
    ],
)
def test_a_bad_request_is_explained(keys, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        estimate(Functional(np.abs, **keys))


def test_a_date_needs_today():
    with pytest.raises(ValueError, match="needs the problem's `today`"):
        levymc.estimate({"model": BROWNIAN, "functional": Functional(product, dates=[END])}, 0.1)


def test_the_whole_path_must_be_asked_for():
    with pytest.raises(
        AttributeError, match=re.escape('`points` was not computed: give the Functional needs=["points"]')
    ):
        estimate(Functional(highest_point))
