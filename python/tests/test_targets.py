"""Relative targets and rare events."""

import math
import pickle

import pytest
from common import BROWNIAN, assert_near, normal_cdf

import levymc
from levymc import Functional, functionals


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("method", ["auto", "coupled"])
def test_a_rare_event_in_python_reaches_one_percent(unit, method):
    rare = Functional(lambda paths: unit * (paths.supremum > 5.5 * unit), needs="supremum")
    problem = {"model": BROWNIAN | {"sigma": unit}, "functional": rare}
    result = levymc.estimate(problem, relative=0.01, method=method, seed=1)
    assert result.converged
    assert result.importance_sampling
    assert result.target_relative == 0.01
    assert math.isnan(result.target_rmse)
    assert_near(result, 2 * unit * normal_cdf(-5.5))
    assert pickle.loads(pickle.dumps(result)).importance_sampling


def test_functionals_have_targets_of_their_own():
    own = [functionals.Supremum(rmse=2e-3), Functional(lambda paths: 1e6 * paths.end**2, relative=0.01)]
    first, second = levymc.estimate({"model": BROWNIAN, "functional": own}, seed=1).results
    assert first.rmse <= first.target_rmse == 2e-3
    assert second.rmse <= second.target_rmse == pytest.approx(1e4, rel=0.05)
    assert_near(second, 1e6)


def test_a_missing_or_bad_target_is_named():
    problem = {"model": BROWNIAN, "functional": {"type": "terminal"}}
    with pytest.raises(ValueError, match="a target is missing"):
        levymc.estimate(problem)
    with pytest.raises(ValueError, match="relative = 5"):
        levymc.estimate(problem, relative=5)


def test_zero_has_no_relative_error():
    problem = {"model": BROWNIAN, "functional": {"type": "expression", "formula": "x_end^3"}}
    with pytest.warns(levymc.ResultWarning, match="cannot be told from 0"):
        assert levymc.estimate(problem, relative=0.01, seed=1).stop == "near-zero"
