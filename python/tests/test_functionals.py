"""Functionals written in Python."""

import math
import re

import numpy as np
import pytest
from common import (
    BROWNIAN,
    CGMY,
    LOOKBACK_PUT_VALUE,
    PYTHON_LOOKBACK,
    SKEWED_MARKET,
    assert_near,
    normal_cdf,
    numbers,
)

import levymc
from levymc import Functional, functionals


def estimate(functional, rmse=1e-2, model=BROWNIAN, **options):
    return levymc.estimate({"model": model, "functional": functional}, rmse, seed=1, **options)


def test_a_vectorised_payoff_gives_the_built_in_lookbacks_price():
    both = [PYTHON_LOOKBACK["functional"], functionals.Lookback("put")]
    python, built_in = levymc.estimate(
        SKEWED_MARKET | {"functional": both}, 0.02, method="coupled", seed=1
    ).results
    assert (python.name, built_in.name) == ("lookback_put", "lookback put")
    assert_near(python, LOOKBACK_PUT_VALUE)
    # They are taken on the same paths. Only the built-in one is known to have no step, so its fit differs.
    sampled = [outcome.estimate - outcome.extrapolation for outcome in (python, built_in)]
    assert sampled[0] == pytest.approx(sampled[1], rel=1e-9)


def test_threads_do_not_change_the_bits():
    one, three = (levymc.estimate(PYTHON_LOOKBACK, 0.05, seed=1, threads=count) for count in (1, 3))
    assert numbers(one) == numbers(three)
    assert_near(one, LOOKBACK_PUT_VALUE)


@pytest.mark.parametrize(
    ("functional", "exact"),
    [
        (Functional(lambda paths: paths.end > 1), normal_cdf(-1)),
        (Functional(lambda paths: paths.infimum, needs="infimum"), -math.sqrt(2 / math.pi)),
        (Functional(lambda paths: paths.integral**2, needs=["integral"]), 1 / 3),
        (Functional(lambda paths: paths.mean_exp, needs=["mean_exp"]), 2 * (math.exp(0.5) - 1)),
        (Functional(lambda paths: paths.drawdown, needs=["drawdown"]), math.sqrt(math.pi / 2)),
        (Functional(lambda paths: paths.supremum, needs=["supremum"], monitoring=1), 1 / math.sqrt(math.tau)),
        (Functional(lambda paths: paths.survival, barriers=(-math.inf, 1)), 2 * normal_cdf(1) - 1),
        (Functional(lambda paths: paths.at_dates[:, 0] * paths.at_dates[:, 2], dates=4), 1 / 4),
    ],
)
@pytest.mark.parametrize("method", ["auto", "coupled"])
def test_summaries_of_a_brownian_motion(functional, exact, method):
    assert_near(estimate(functional, 5e-3, method=method), exact)


@pytest.mark.parametrize("method", ["auto", "coupled"])
def test_it_is_called_on_batches(method):
    sizes = []

    def positive_part(paths):
        sizes.append(len(paths))
        return np.maximum(paths.end, 0)

    estimate(Functional(positive_part), 5e-4, CGMY, method=method)
    assert max(sizes) > 1000


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("good_calls", [0, 60])
@pytest.mark.parametrize("method", ["auto", "coupled"])
def test_its_own_exception_reaches_the_caller(threads, good_calls, method):
    error, calls = LookupError("mine"), []

    def failing(paths):
        calls.append(None)
        if len(calls) > good_calls:
            raise error
        return paths.at_dates.max(axis=1)

    with pytest.raises(LookupError) as caught:
        estimate(Functional(failing, dates=12), 1e-6, CGMY, method=method, max_seconds=60, threads=threads)
    assert caught.value is error
    assert caught.traceback[-1].name == "failing"


def test_an_exit_on_the_extreme_paths_is_not_lost():
    exits = [SystemExit(5)]

    def leaving(paths):
        if exits:
            raise exits.pop()
        return paths.end

    with pytest.raises(SystemExit):
        estimate(Functional(leaving))


def test_the_extreme_paths_raise_no_warnings(recwarn):
    def logistic(paths):
        return 1 / (1 + np.exp(10 * paths.end))

    def refusing(paths):
        assert np.all(np.abs(paths.end) < 50)
        return np.cos(paths.end)

    first, second = estimate([Functional(logistic), Functional(refusing)]).results
    assert all(warning.category is levymc.ResultWarning for warning in recwarn)
    assert_near(first, 0.5)
    assert_near(second, math.exp(-0.5))


def test_an_infinite_mean_is_refused():
    with pytest.raises(ValueError, match="mean is infinite"):
        estimate(Functional(lambda paths: np.exp(2 * paths.end)), model=CGMY)


def test_a_summary_must_be_asked_for():
    with pytest.raises(AttributeError, match=re.escape('needs=["supremum"]')):
        estimate(Functional(lambda paths: paths.supremum))


@pytest.mark.parametrize(
    ("functional", "message"),
    [
        (Functional(lambda paths: paths.end.max()), "shape ()"),
        (Functional(lambda paths: paths.end[1:]), "one value for each path"),
        (Functional(lambda paths: paths.end[:, None]), "one value for each path"),
        (Functional(lambda paths: None), "real numbers"),
        (Functional(lambda paths: paths.end * 1j), "real numbers"),
        (Functional(lambda paths: np.ma.log(paths.end)), "real numbers"),
        (Functional(lambda paths: np.log(paths.end + 3), name="log"), "`log` gave NaN"),
        (Functional(np.abs, needs=["maximum"]), "needs = maximum"),
        (Functional(np.abs, dates=10**6), "dates = 1000000"),
        (Functional(np.abs, barriers=(1, 0)), "lower < upper"),
        (Functional(np.abs, barriers=1), "must be a pair"),
        (Functional(3), "must be callable"),
    ],
)
def test_a_bad_functional_is_explained(functional, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        estimate(functional)


def test_a_checkpoint_knows_it_by_name(tmp_path):
    def run(**naming):
        return estimate(Functional(lambda paths: np.abs(paths.end), **naming), checkpoint=tmp_path / "run")

    with pytest.raises(ValueError, match="name is missing"):
        run()
    assert numbers(run(name="size")) == numbers(run(name="size"))
    with pytest.raises(ValueError, match="the functional differs"):
        run(name="other")
