"""How results are shown, tabulated and pickled."""

import copy
import dataclasses
import html
import json
import math
import pickle
from pathlib import Path

import pandas as pd
import pytest
from common import MIXED, SUPREMUM, numbers

import levymc

JOBS = {
    "estimate": lambda: levymc.estimate(SUPREMUM, 1e-2, seed=1),
    "mixed": lambda: levymc.estimate(MIXED, 0.02, seed=1),
    "levels": lambda: levymc.levels(SUPREMUM, 1000, cutoffs=[0.5, 0.25], seed=1),
    "compare": lambda: levymc.compare(SUPREMUM, 1e-2, couplers="reordering", seed=1),
    "couple": lambda: levymc.couple(SUPREMUM, paths=2, grid=64, seed=1),
    "model_risk": lambda: levymc.model_risk(
        [1, 2], claims_per_year=50, horizon=1, loading=0.1, capital=60, seed=1
    ),
}


@pytest.fixture(scope="module", params=JOBS)
def result(request):
    return JOBS[request.param]()


def assert_mirrors(value, data):
    if isinstance(value, dict):
        assert value == data
    elif isinstance(data, dict):
        assert {key.name for key in dataclasses.fields(value)} == set(data) - {"format"}
        for key in set(data) - {"format"}:
            assert_mirrors(getattr(value, key), data[key])
    elif isinstance(data, list):
        for item, entry in zip(value, data, strict=True):
            assert_mirrors(item, entry)
    else:
        assert math.isnan(value) if data is None else value == data


def test_attributes_are_the_keys_of_the_json(result):
    assert_mirrors(result, json.loads(result.to_json()))


def test_it_prints_and_shows_its_report(result):
    assert "seed 1" in repr(result).lower()
    assert "<html" in result.to_html()
    assert html.escape(result.to_html()) in result._repr_html_()


def test_it_names_its_problem_even_when_pickled(result):
    twin = pickle.loads(pickle.dumps(result))
    assert (twin.version, twin.problem) == (levymc.__version__, result.problem)
    for shown in (repr(twin), twin.to_html()):
        assert f"Model: {result.problem['model']['type']}" in shown
        assert "Drift: " in shown


def test_its_problem_runs_again_with_the_same_bits():
    model = levymc.models.CompoundPoisson(3, levymc.models.EmpiricalJumps(values=[1, 2.5]))
    functionals = [levymc.functionals.Supremum(), levymc.functionals.Crossing(4, relative=0.05)]
    first = levymc.estimate(levymc.Problem(model, functionals), 0.1, seed=1)
    assert (first.drift.mean, first.drift.slope) == (0, pytest.approx(-5.25))
    assert first.problem["functional"][1]["relative"] == 0.05
    assert numbers(levymc.estimate(first.problem, 0.1, seed=1)) == numbers(first)


def test_a_python_functional_must_be_put_back():
    own = levymc.Functional(lambda paths: paths.end**2, name="square")
    first = levymc.estimate(SUPREMUM | {"functional": own}, 0.1, seed=1)
    assert "Functional: custom (name = square)" in repr(first)
    with pytest.raises(ValueError, match="stands for code"):
        levymc.estimate(first.problem, 0.1)
    assert numbers(levymc.estimate(first.problem | {"functional": own}, 0.1, seed=1)) == numbers(first)


def test_pandas_takes_its_table(result):
    frame = pd.DataFrame(result.to_dict())
    assert len(frame) > 0
    assert not any(isinstance(cell, list | tuple | dict) for cell in frame.iloc[0])


def test_each_functional_names_its_method():
    result, methods = JOBS["mixed"](), ["fourier", "coupled", "increments", "sticks"]
    assert (result.method, result.to_dict()["method"]) == (", ".join(methods), methods)


def test_pandas_takes_the_levels():
    result = JOBS["estimate"]()
    assert pd.DataFrame(result.levels)["mean"].sum() == pytest.approx(result.estimate)


def test_it_pickles(result):
    for twin in [pickle.loads(pickle.dumps(result)), copy.deepcopy(result)]:
        assert (type(twin), repr(twin), twin.to_html()) == (type(result), repr(result), result.to_html())
        assert_mirrors(twin, json.loads(result.to_json()))


def test_a_pickle_of_the_first_release_opens():
    # Never rewrite this file: it stands for the pickles that users have kept.
    result, outcome = pickle.loads((Path(__file__).parent / "data/format-1.pickle").read_bytes())
    assert (result.seed, result.converged, outcome.name) == (1, True, "supremum")
    assert result.estimate == outcome.estimate == pytest.approx(math.sqrt(2 / math.pi), abs=4 * result.rmse)
    assert result.levels[0].samples == outcome.levels[0].samples > 0
    assert "supremum" in str(result)
    assert result.method == result.results[0].method == outcome.method == "coupled"
    assert (result.version, result.problem, math.isnan(result.drift.mean)) == ("", {}, True)


def test_a_pickle_from_a_later_release_is_refused():
    with pytest.raises(ValueError, match="later levymc"):
        object.__new__(levymc.Estimate).__setstate__({"format": 2})
