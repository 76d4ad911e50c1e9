"""Lévy densities written in Python."""

import math
import multiprocessing
import pickle
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from common import LOOKBACK_PUT_VALUE, SKEWED_MARKET, assert_mean, assert_near, numbers
from distributed import Client
from test_executors import local_cluster

import levymc
from levymc import Problem, functionals, models
from levymc.models import Density

MARKET = levymc.Market(spot=100, rate=0.05, dividend=0.02)
CALLS = functionals.European("call", [70, 100, 140])


def cgmy(x):
    return 0.05 * np.exp(-np.where(x > 0, 10, 5) * abs(x)) / abs(x) ** 2.5


def bessel_k1(z):
    """The integral of e^(-z cosh t) cosh t, on which the trapezoid rule converges very fast."""
    reach = np.arccosh(1 + 50 / z)
    total = sum(np.exp(-z * np.cosh(t := reach * step / 600)) * np.cosh(t) for step in range(601))
    return (total - np.exp(-z) / 2) * reach / 600


def nig(x):
    return 0.5 * 15 / math.pi * np.exp(-5 * x) * bessel_k1(15 * abs(x)) / abs(x)


def normal(x, mean, deviation):
    return np.exp(-(((x - mean) / deviation) ** 2) / 2) / (deviation * math.sqrt(math.tau))


def kou(x):
    return 3 * np.where(x > 0, 0.3 * 20 * np.exp(-20 * x), 0.7 * 10 * np.exp(10 * x))


def truncated(x):
    return np.where(x > 0, 0.02, 0.05) * ((abs(x) > 0.003) & (abs(x) < 0.7)) / abs(x) ** 2.2


TWINS = {
    "cgmy": (Density(cgmy), models.CGMY(0.05, 5, 10, 1.5)),
    "nig": (Density(nig), models.NIG(15, -5, 0.5)),
    "merton": (
        Density(lambda x: 2 * normal(x, -0.1, 0.15), diffusion=0.2),
        models.Merton(0.2, 2, -0.1, 0.15),
    ),
    "kou": (Density(kou, diffusion=0.1), models.Kou(0.1, 3, 0.3, 20, 10)),
    "meixner": (
        Density(lambda x: 0.8 * np.exp(-2 * x) / (x * np.sinh(math.pi * x / 0.25))),
        models.Meixner(0.25, -0.5, 0.8),
    ),
    "one side": (Density(lambda x: (x > 0) * 4 * np.exp(-12 * x) / x), models.Gamma(4, 12)),
    "steps": (
        Density(truncated, diffusion=0.05),
        models.TruncatedStable(1.2, 0.02, 0.05, 0.003, 0.7, diffusion=0.05),
    ),
    "narrow": (
        Density(lambda x: normal(x, -0.3, 1e-4), diffusion=0.2),
        models.Merton(0.2, 1, -0.3, 1e-4),
    ),
    "landmark": (
        Density(lambda x: normal(x, -0.3, 1e-6), landmarks=[-0.3], diffusion=0.2),
        models.Merton(0.2, 1, -0.3, 1e-6),
    ),
    "atom": (
        Density(np.zeros_like, atoms={-0.2: 1.5}, diffusion=0.2),
        models.CompoundPoisson(1.5, models.ConstantJumps(-0.2), diffusion=0.2),
    ),
    "slow tail": (
        Density(
            lambda x: math.log(0.01) - np.where(x > 0, 1.01, 5) * abs(x) - 1.5 * np.log(abs(x)),
            log=True,
            diffusion=0.2,
        ),
        models.CGMY(0.01, 5, 1.01, 0.5, diffusion=0.2),
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_it_gives_the_built_in_models_prices_without_sampling(name):
    own, built_in = (
        levymc.estimate(Problem(model, CALLS, market=MARKET), 1e-7, method="fourier") for model in TWINS[name]
    )
    assert own.converged
    assert own.problem["model"]["type"] == "custom"
    assert own.drift.mean == pytest.approx(built_in.drift.mean, rel=1e-9)
    for one, other in zip(own.results, built_in.results, strict=True):
        assert abs(one.estimate - other.estimate) <= 4 * math.hypot(one.rmse, other.rmse)


@pytest.mark.parametrize("method", ["coupled", "sticks"])
def test_a_lookback_has_its_exact_price(method):
    problem = SKEWED_MARKET | {"model": Density(cgmy), "functional": functionals.Lookback("put")}
    assert_near(levymc.estimate(problem, 0.05, method=method, seed=1), LOOKBACK_PUT_VALUE)


@pytest.mark.parametrize("method", ["coupled", "increments"])
@pytest.mark.parametrize("name", ["nig", "kou", "steps", "one side"])
def test_a_sampled_asian_has_the_built_in_models_price(name, method):
    asian = functionals.Asian("call", 100, average="geometric", monitoring=4)
    own, built_in = (Problem(model, asian, market=MARKET) for model in TWINS[name])
    exact = levymc.estimate(built_in, 1e-6, method="fourier").estimate
    assert_near(levymc.estimate(own, 0.03, method=method, seed=1), exact)


@pytest.mark.parametrize(
    ("density", "mean"),
    [
        (lambda x: np.maximum(0.3 - abs(x - 0.1), 0), 0.1 * 0.09),
        (lambda x: np.sqrt(np.maximum(x * (0.6 - x), 0)), 0.3 * math.pi * 0.09 / 2),
        (lambda x: np.exp(-abs(x)) + normal(x, 0.3, 1e-4), 0.3),
        (lambda x: np.where(x > 0, (1 + abs(x)) ** -5, 0), 1 / 12),
        (lambda x: np.interp(x, np.linspace(0.1, 0.9, 81), np.arange(81) % 2), 0.5 * 0.4),
    ],
)
def test_kinks_bumps_and_power_tails_are_integrated(density, mean):
    result = levymc.estimate(Problem(Density(density, drift=0), functionals.Terminal()), 0.01, seed=1)
    assert result.drift.mean == pytest.approx(mean, rel=1e-9)


def test_a_noisy_density_gets_a_looser_table():
    single = Density(lambda x: ((x > 0) * np.exp(-abs(x))).astype(np.float32), drift=0)
    result = levymc.estimate(Problem(single, functionals.Terminal()), 0.01, seed=1)
    assert result.drift.mean == pytest.approx(1, rel=1e-6)


def pareto(shape, scale):
    return lambda x: np.where(x > 0, 5 * shape / scale * (1 + abs(x) / scale) ** (-shape - 1), 0)


@pytest.mark.parametrize(("shape", "scale"), [(1.5, 1), (2, 1), (2.1, 1), (2.2, 3e4), (3.5, 1)])
def test_pareto_claims_are_those_of_the_built_in_law(shape, scale):
    built_in = models.CompoundPoisson(5, models.ParetoJumps(shape, scale), drift=-8 * scale)
    ours, theirs = (
        levymc.estimate(Problem(model, functionals.Crossing(10 * scale)), relative=0.01, seed=1)
        for model in (Density(pareto(shape, scale), drift=-8 * scale), built_in)
    )
    assert ours.converged
    assert abs(ours.estimate - theirs.estimate) <= 4 * math.hypot(ours.rmse, theirs.rmse)
    total = Problem(Density(pareto(shape, scale), drift=0), functionals.Terminal())
    assert_near(levymc.estimate(total, relative=0.01, seed=1), 5 * scale / (shape - 1))


def test_what_a_pareto_tail_makes_infinite_is_refused():
    with pytest.raises(ValueError, match="the mean of the jumps is infinite"):
        levymc.estimate(Problem(Density(pareto(0.9, 1)), functionals.Terminal()), 0.1)
    with pytest.raises(ValueError, match=r"tail falls as the power 2\.5"):
        levymc.estimate(Problem(Density(pareto(2.5, 1)), functionals.Expression("x_end^3")), 0.1)


def test_its_paths_have_the_mean_and_the_variance():
    ends = levymc.sample_paths(Problem(Density(kou, mean=0.5)), paths=20_000, steps=1, seed=1)[:, -1]
    assert_mean(ends, 0.5)
    assert_mean((ends - 0.5) ** 2, 3 * (0.3 * 2 / 20**2 + 0.7 * 2 / 10**2))


def test_it_is_called_a_few_times_and_runs_give_the_same_bits(tmp_path):
    calls = []

    def counted(x):
        calls.append(x.shape)
        return cgmy(x)

    def run(function, **options):
        problem = Problem(Density(function), functionals.Supremum())
        return numbers(levymc.estimate(problem, 2e-3, method="coupled", seed=1, **options))

    expected = run(counted, threads=1)
    assert len(calls) < 30
    assert run(cgmy, threads=3) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert run(counted, executor=pool) == expected
    with local_cluster(n_workers=1) as cluster, Client(cluster) as client:
        assert run(counted, executor=client.get_executor()) == expected
    for _ in range(2):
        assert run(cgmy, checkpoint=tmp_path / "run") == expected
    with pytest.raises(ValueError, match="the model differs"):
        run(kou, checkpoint=tmp_path / "run")


def test_a_problem_and_its_result_are_pickled():
    problem = Problem(Density(cgmy), CALLS, market=MARKET)
    result = pickle.loads(pickle.dumps(levymc.estimate(problem, 1e-4, seed=1)))
    assert numbers(levymc.estimate(pickle.loads(pickle.dumps(problem)), 1e-4, seed=1)) == numbers(result)
    with pytest.raises(ValueError, match="put the original in its place"):
        levymc.estimate(result.problem, 1e-4)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Density(lambda x: np.exp(-x * x) / x), "at x = -0.999"),
        (Density(lambda x: np.sqrt(1 - x * x)), "is nan at x = -1.00"),
        (Density(lambda x: np.full_like(x, np.nan)), "is nan"),
        (Density(lambda x: 1.0), "returned the shape ()"),
        (Density(lambda x: None), "real numbers"),
        (Density(np.zeros_like), "give `landmarks`"),
        (Density(lambda x: abs(x) ** -2.5), "variance of the jumps is infinite"),
        (Density(lambda x: np.exp(-abs(x)) / abs(x) ** 3), "variance of the jumps is infinite"),
        (Density(lambda x: np.exp(-abs(x)) / abs(x - 0.31234)), "cannot be integrated near x = 0.31234"),
        (Density(lambda x: (1 - np.exp(-abs(x))) * cgmy(x)), "too rough or noisy"),
        (Density(lambda x: np.exp(-abs(x) / 2)), "the forward is infinite"),
        (Density(cgmy, tail_rates=(5, 1)), "the forward is infinite"),
        (Density(cgmy, tail_rates=5), "model.tail_rates = 5"),
        (Density(cgmy, atoms={0.1: -1}), "model.atoms"),
        (Density(cgmy, diffusion=-1), "model.diffusion = -1"),
        (Density(cgmy, mean=0), "at most one of"),
        (Density(3), "must be callable"),
        (cgmy, "wrap a function in levymc.models.Density"),
    ],
)
def test_a_bad_density_is_explained(model, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        levymc.estimate(Problem(model, CALLS, market=MARKET), 0.01)


def test_its_own_exception_reaches_the_caller():
    with pytest.raises(TypeError) as caught:
        levymc.estimate(Problem(Density(math.exp), functionals.Supremum()), 0.01)
    assert "called with a NumPy array" in caught.value.__notes__[0]
