"""Quantiles, shortfalls and laws of claims."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from statistics import NormalDist

import numpy as np
import pytest
from common import BROWNIAN, assert_near, numbers

import levymc
from levymc import functionals, models


def loss(paths):
    return -paths.end


def test_a_python_functional_has_a_quantile_curve_here_and_on_workers():
    probabilities = np.array([0.5, 0.99, 0.9999])
    own = levymc.Functional(loss, statistic="quantile", probability=probabilities)
    problem = levymc.Problem(BROWNIAN, [own, functionals.Terminal(statistic="shortfall", probability=0.5)])
    run = levymc.estimate(problem, 0.01, seed=1)
    assert [outcome.name for outcome in run.results][:3] == ["loss 0.5", "loss 0.99", "loss 0.9999"]
    exact = [*map(NormalDist().inv_cdf, probabilities), math.sqrt(2 / math.pi)]
    for outcome, value in zip(run.results, exact, strict=True):
        assert_near(outcome, value)
    with ProcessPoolExecutor(2) as pool:
        assert numbers(levymc.estimate(problem, 0.01, seed=1, executor=pool)) == numbers(run)
    assert "return period" in pickle.loads(pickle.dumps(run)).to_html()


@pytest.mark.parametrize(
    ("jumps", "mean"),
    [
        (models.GammaJumps(2, 4), 0.5),
        (models.ParetoJumps(0.5, 1, limit=3), 2),
        (models.WeibullJumps(1, 2, deductible=1), 2 * math.exp(-0.5)),
        (models.EmpiricalJumps(values=np.array([1, 2, 9]), deductible=1.5, limit=4), 1.5),
    ],
)
def test_claims_have_their_means(jumps, mean):
    problem = levymc.Problem(models.CompoundPoisson(1, jumps, drift=0), functionals.Terminal())
    assert_near(levymc.estimate(problem, 0.005, seed=1), mean)


def test_a_pooled_portfolio_gives_the_same_numbers_on_workers():
    sizes = np.random.default_rng(1).lognormal(size=5000)
    model = models.CompoundPoisson(1e7, models.EmpiricalJumps(values=sizes), mean=0)
    problem = levymc.Problem(model, functionals.Terminal(statistic="quantile", probability=0.5))
    run = levymc.estimate(problem, 100, seed=1)
    # The median is below the mean by a sixth of the third cumulant over the second.
    assert_near(run, -np.mean(sizes**3) / np.mean(sizes**2) / 6)
    with ProcessPoolExecutor(2) as pool:
        assert numbers(levymc.estimate(problem, 100, seed=1, executor=pool)) == numbers(run)
