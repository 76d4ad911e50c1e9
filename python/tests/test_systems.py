"""Several assets, equations with Python coefficients, and Greeks."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from common import assert_mean, assert_near, black_scholes_call, normal_cdf, numbers

import levymc
from levymc import functionals, models

NIG = models.NIG(15, -5, 0.5)
NIG_VARIANCE = 0.5 * 15**2 / 200**1.5


def reversion(t, y):
    return -2 * y


def reverting(drift=reversion, noise=1.0):
    return levymc.System({"z": NIG}, states={"y": levymc.State(1.0, drift=drift, noise={"z": noise})})


@pytest.mark.parametrize("drift", ["-2 * y", reversion])
def test_formulas_and_functions_have_the_exact_moments(drift):
    square = levymc.Functional(lambda paths: paths.end**2)
    problem = levymc.Problem(reverting(drift, lambda t, y: 3), [functionals.Terminal(), square])
    mean, square = levymc.estimate(problem, rmse=1e-3, seed=1).results
    assert_near(mean, math.exp(-2))
    assert_near(square, math.exp(-4) + 9 * NIG_VARIANCE * (1 - math.exp(-4)) / 4)


def test_a_dict_takes_functions_too_and_a_result_survives_a_pickle():
    state = {"name": "y", "start": 1, "drift": reversion, "noise": {"z": 1}}
    driver = {"name": "z", "type": "nig", "alpha": 15, "beta": -5, "delta": 0.5}
    result = levymc.estimate(
        {"driver": [driver], "state": [state], "functional": {"type": "terminal"}}, 1e-2, seed=1
    )
    assert numbers(result) == numbers(
        levymc.estimate(levymc.Problem(reverting(), functionals.Terminal()), 1e-2, seed=1)
    )
    assert result.problem["state"][0]["drift"] == {"type": "custom", "name": "reversion"}
    assert numbers(pickle.loads(pickle.dumps(result))) == numbers(result)


def test_a_function_that_fails_is_heard():
    def broken(t, y):
        raise ZeroDivisionError("no drift today")

    with pytest.raises(ZeroDivisionError, match="no drift today"):
        levymc.estimate(levymc.Problem(reverting(broken), functionals.Terminal()), 0.1)
    with pytest.raises(ValueError, match=r"state\.y\.drift returned the shape"):
        levymc.estimate(levymc.Problem(reverting(lambda t, y: y[:1]), functionals.Terminal()), 0.1)


def test_a_function_with_its_states_out_of_order_is_refused():
    states = {"a": levymc.State(0, drift=lambda t, b, a: a), "b": levymc.State(1, noise={"z": 1})}
    problem = levymc.Problem(levymc.System({"z": NIG}, states=states), functionals.Terminal(on="a"))
    with pytest.raises(ValueError, match=r"must take \(t, a, b\)"):
        levymc.estimate(problem, 0.1)


def test_a_checkpoint_needs_named_functions_and_a_density_is_no_driver(tmp_path):
    problem = levymc.Problem(reverting(lambda t, y: -y), functionals.Terminal())
    with pytest.raises(ValueError, match="lambda"):
        levymc.estimate(problem, 0.1, checkpoint=tmp_path / "run.json")
    system = levymc.System({"z": models.Density(lambda x: np.exp(-abs(x)))}, states={"y": levymc.State(0)})
    with pytest.raises(ValueError, match="Density cannot be a driver"):
        levymc.estimate(levymc.Problem(system, functionals.Terminal()), 0.1)


def test_paths_are_sampled_on_any_formula():
    paths = levymc.sample_paths(levymc.Problem(reverting()), paths=2000, steps=2, on="2 * y", seed=1)
    assert paths.shape == (2000, 3)
    assert (paths[:, 0] == 2).all()
    assert_mean(paths[:, 1], 2 * math.exp(-1))


def test_an_asset_on_curves_has_its_price_and_delta_with_any_executor():
    asset = levymc.Asset(100, {"w": 0.2}, dividend={0.5: 0.0, 1.0: 0.0})
    system = levymc.System({"w": models.Brownian(1)}, assets={"a": asset}, rate={0.5: 0.01, 1.0: 0.05})
    problem = levymc.Problem(system, functionals.European("call", 100, on="a"))
    result = levymc.estimate(problem, 0.01, greeks="delta", seed=1)
    assert_near(result, black_scholes_call(100, 1))
    assert_near(result.greeks["delta.a"], normal_cdf(0.35))
    with ThreadPoolExecutor(2) as pool:
        assert numbers(levymc.estimate(problem, 0.01, greeks="delta", seed=1, executor=pool)) == numbers(
            result
        )


def test_greeks_are_in_the_result_its_table_and_its_pickle():
    payoff = levymc.Functional(lambda paths: math.exp(-0.05) * np.maximum(100 * np.exp(paths.end) - 100, 0))
    problem = levymc.Problem(models.Brownian(0.2), payoff, market=levymc.Market(100, 0.05))
    result = levymc.estimate(problem, 0.05, greeks=["delta", "gamma,sigma"], greek_relative=0.02, seed=1)
    density = math.exp(-(0.35**2) / 2) / math.sqrt(2 * math.pi)
    for name, exact in {"delta": normal_cdf(0.35), "gamma": density / 20, "sigma": 100 * density}.items():
        assert_near(result.greeks[name], exact)
        assert result.to_dict()[name] == [result.greeks[name].estimate]
        assert result.to_dict()[f"{name}_reached"] == [True]
    assert pickle.loads(pickle.dumps(result.results[0])).greeks == result.greeks
    with pytest.raises(ValueError, match="vega"):
        levymc.estimate(problem, 0.05, greeks="vega")


def test_a_density_has_no_keys_for_greeks():
    model = models.Density(lambda x: np.exp(-10 * abs(x)))
    with pytest.raises(ValueError, match=r"greeks = model: .* no keys"):
        levymc.estimate(levymc.Problem(model, functionals.Terminal()), 0.1, greeks="model")


def test_a_coefficient_is_called_on_many_paths_at_once():
    sizes = []

    def noise(t, y):
        sizes.append(len(y))
        return 1 + np.sin(y) / 2

    problem = levymc.Problem(reverting("-y", noise), functionals.Supremum())
    levymc.levels(problem, samples=512, cutoffs=[0.01, 0.001], seed=1, threads=1)
    assert np.median(sizes) >= 256
