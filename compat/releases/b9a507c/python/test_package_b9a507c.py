"""A user of the Python package as of b9a507c: every public name, keyword and attribute."""

import dataclasses
import inspect
import json
import math
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import levymc
from levymc import functionals, models

RELEASE = Path(__file__).resolve().parents[1]
CLAIMS = RELEASE / "problems/claims.csv"
READING = {"decimal": "comma", "delimiter": ";", "encoding": "windows-1252"}

SUPREMUM = levymc.Problem(models.CGMY(0.05, 1, 1, 1.5), functionals.Supremum())
# By Spitzer's identity and Fourier inversion.
SUPREMUM_VALUE = 0.271802329
COMMON = {"seed": 1, "threads": 2, "progress": False}

ERROR_BAR = {"estimate": float, "rmse": float, "std_error": float, "bias": float, "interval": tuple}
OUTCOME = ERROR_BAR | {"rates": levymc.Rates, "levels": [levymc.LevelRow]}
EVERY_RESULT = {"seed": int, "warnings": [str]}


def floats(names):
    return dict.fromkeys(names.split(), float)


# The type of each attribute. A list stands for a list of that type.
ATTRIBUTES = {
    levymc.Estimate: EVERY_RESULT
    | OUTCOME
    | floats("target_rmse cost seconds")
    | {"coupler": str, "converged": bool, "stop": str, "results": [levymc.Outcome]},
    levymc.Outcome: OUTCOME | {"name": str},
    levymc.Rates: floats("alpha beta gamma"),
    levymc.LevelRow: floats("cutoff mean variance fine_mean fine_variance kurtosis consistency cost")
    | {"level": int, "samples": int, "cells": int, "grid": int},
    levymc.Comparison: EVERY_RESULT
    | {"interrupted": bool, "runs": [levymc.ComparedRun], "exponents": [levymc.Exponent]},
    levymc.ComparedRun: floats("rmse estimate cost seconds") | {"coupler": str, "predicted": bool},
    levymc.Exponent: floats("fitted paper") | {"coupler": str},
    levymc.CouplingStudy: EVERY_RESULT
    | floats("mu4 corollary_k")
    | {"coupler": str, "best": str, "paths": int, "grid": int, "interrupted": bool}
    | {"rows": [levymc.CouplingRow]},
    levymc.CouplingRow: floats("rms_distance std_error endpoint_rms") | {"k": str},
    levymc.ModelRisk: EVERY_RESULT
    | floats("mean_claim claims_per_year horizon loading capital mu4 radius radius_std_error relative_radius")
    | {"claims": int, "k": str, "ruin": levymc.Ruin, "interrupted": bool, "search": [levymc.CouplingRow]},
    levymc.Ruin: floats("brownian compound_poisson compound_poisson_rmse worst_case"),
    levymc.Progress: floats("fraction seconds_left estimate rmse"),
}

COLUMNS = {
    levymc.Estimate: "name estimate rmse std_error bias low high alpha beta gamma",
    levymc.Comparison: "coupler rmse estimate cost seconds predicted",
    levymc.CouplingStudy: "k rms_distance std_error endpoint_rms",
    levymc.ModelRisk: "seed claims mean_claim claims_per_year horizon loading capital mu4 k radius "
    "radius_std_error relative_radius interrupted ruin_brownian ruin_compound_poisson "
    "ruin_compound_poisson_rmse ruin_worst_case",
}

# The arguments, in order. Those after the star are passed by name, and those with a "?" may be left out.
SIGNATURES = {
    levymc.Functional: "function * needs? name? monitoring? dates? barriers?",
    levymc.Market: "spot rate dividend?",
    levymc.Problem: "model functional? * horizon? market?",
    levymc.compare: "problem rmse * couplers? seed? threads? progress?",
    levymc.couple: "problem * k? paths? grid? seed? coupler? endpoint? threads? progress?",
    levymc.estimate: "problem rmse * seed? coupler? endpoint? max_seconds? max_cost? max_levels? "
    "checkpoint? threads? executor? progress?",
    levymc.levels: "problem samples * cutoffs? seed? coupler? endpoint? threads? progress?",
    levymc.model_risk: "claims * horizon loading capital claims_per_year? column? date_column? "
    "decimal? date_order? delimiter? encoding? seed? threads? progress?",
    levymc.reorder: "increments k? * end? seed?",
    levymc.sample_coupled_paths: "problem * paths steps k? seed? coupler? endpoint? threads? progress?",
    levymc.sample_paths: "problem * paths steps cutoff? seed?",
    models.CGMY: "c g m y * mean? drift? diffusion?",
    models.NIG: "alpha beta delta * mean? drift? diffusion?",
    models.Brownian: "sigma * mean? drift?",
    models.CompoundPoisson: "intensity jumps * mean? drift? diffusion?",
    models.ConstantJumps: "size",
    models.EmpiricalJumps: "file column * decimal? delimiter? encoding?",
    models.ExponentialJumps: "mean",
    models.Gamma: "shape rate * mean? drift? diffusion?",
    models.Kou: "sigma intensity p_up eta_up eta_down * mean? drift?",
    models.LognormalJumps: "mu sigma",
    models.Meixner: "alpha beta delta * mean? drift? diffusion?",
    models.Merton: "sigma intensity jump_mean jump_std * mean? drift?",
    models.Model: "* mean? drift?",
    models.TemperedStable: "c_up alpha_up lambda_up c_down alpha_down lambda_down * mean? drift? diffusion?",
    models.TruncatedStable: "alpha c_up c_down min_jump max_jump * mean? drift? diffusion?",
    models.VarianceGamma: "sigma nu theta * mean? drift? diffusion?",
    functionals.Asian: "option strike * name? monitoring? grid_exponent? average? include_start?",
    functionals.Barrier: "option strike knock * name? monitoring? lower? upper?",
    functionals.Builtin: "* name?",
    functionals.Crossing: "level * name? monitoring?",
    functionals.Digital: "option strike * name?",
    functionals.European: "option strike * name?",
    functionals.Expression: "formula * name? monitoring? grid_exponent?",
    functionals.Infimum: "* name? monitoring?",
    functionals.Integral: "* name? monitoring?",
    functionals.Lookback: "option strike? * name? monitoring?",
    functionals.MaxDrawdown: "* name? monitoring? grid_exponent?",
    functionals.Range: "* name? monitoring?",
    functionals.Supremum: "* name? monitoring?",
    functionals.Terminal: "* name?",
}


def assert_type(value, kind):
    if isinstance(kind, list):
        assert isinstance(value, list)
        for item in value:
            assert_type(item, kind[0])
        return
    assert isinstance(value, kind)
    for name, inner in ATTRIBUTES.get(kind, {}).items():
        assert_type(getattr(value, name), inner)


def assert_result(result, kind):
    for one in (result, pickle.loads(pickle.dumps(result))):
        assert_type(one, kind)
        assert set(COLUMNS[kind].split()) <= set(one.to_dict())
        assert json.loads(one.to_json())["seed"] == one.seed
        assert "<html" in one.to_html()


def assert_near(outcome, exact):
    assert abs(outcome.estimate - exact) <= 4 * outcome.rmse + 1e-9


def test_names():
    for module, names in [
        (
            levymc,
            "CheckpointError ComparedRun Comparison CouplingRow CouplingStudy Estimate Exponent "
            "Functional Interrupted LevelRow Market ModelRisk Outcome Paths Problem Progress Rates "
            "ResultWarning Ruin compare couple estimate functionals levels model_risk models reorder "
            "sample_coupled_paths sample_paths",
        ),
        (
            models,
            "CGMY NIG Brownian CompoundPoisson ConstantJumps EmpiricalJumps ExponentialJumps Gamma "
            "Kou LognormalJumps Meixner Merton Model TemperedStable TruncatedStable VarianceGamma",
        ),
        (
            functionals,
            "Asian Barrier Builtin Crossing Digital European Expression Infimum Integral Lookback "
            "MaxDrawdown Range Supremum Terminal",
        ),
    ]:
        assert set(names.split()) <= set(module.__all__)
        assert all(hasattr(module, name) for name in names.split())
    assert isinstance(levymc.__version__, str)
    assert issubclass(levymc.Interrupted, KeyboardInterrupt)
    assert issubclass(levymc.CheckpointError, OSError)
    assert issubclass(levymc.ResultWarning, UserWarning)


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__name__)
def test_arguments(function):
    by_place, _, by_name = SIGNATURES[function].partition("*")
    names = [word.rstrip("?") for word in f"{by_place} {by_name}".split()]
    required = [word for word in f"{by_place} {by_name}".split() if not word.endswith("?")]
    signature = inspect.signature(function)
    signature.bind(**dict.fromkeys(names))
    signature.bind(**dict.fromkeys(required))
    places = names[: len(by_place.split())]
    assert dict(signature.bind_partial(*places).arguments) == {name: name for name in places}


def test_records_are_built_and_tabulated_by_keyword():
    for kind in ATTRIBUTES.keys() - COLUMNS.keys():
        values = dict.fromkeys(ATTRIBUTES[kind], 1)
        assert values.items() <= dataclasses.asdict(kind(**values)).items()
        assert kind(**values) == kind(**values)


def test_estimate(tmp_path):
    limits = {"max_seconds": 600, "max_cost": 1e12, "max_levels": 20, "checkpoint": tmp_path / "run.json"}
    result = levymc.estimate(SUPREMUM, 2e-3, coupler="reordering", endpoint="empirical", **limits, **COMMON)
    assert_result(result, levymc.Estimate)
    assert (result.converged, result.stop, result.coupler) == (True, "converged", "reordering")
    assert (result.seed, result.target_rmse, result.results[0].name) == (1, 2e-3, "supremum")
    assert_near(result, SUPREMUM_VALUE)
    low, high = result.interval
    assert low < result.estimate < high
    assert limits["checkpoint"].is_file()


def test_problems_come_in_every_form():
    table = {
        "model": {"type": "cgmy", "c": 0.05, "g": 1, "m": 1, "y": 1.5},
        "functional": {"type": "supremum"},
    }
    file = RELEASE / "problems/coupled.toml"
    for problem in (table, levymc.Problem(**table), file, str(file)):
        assert_near(levymc.estimate(problem, rmse=3e-3, seed=1), SUPREMUM_VALUE)


def test_an_executor_gives_the_same_numbers():
    with ThreadPoolExecutor(2) as executor:
        there = levymc.estimate(SUPREMUM, 3e-3, seed=1, executor=executor)
    assert there.estimate == levymc.estimate(SUPREMUM, 3e-3, seed=1).estimate


def test_falling_short_is_a_warning():
    with pytest.warns(levymc.ResultWarning):
        result = levymc.estimate(SUPREMUM, 1e-4, coupler="dyadic", max_cost=1e6, seed=1)
    assert (result.converged, result.stop) == (False, "cost-limit")


def test_bad_input_is_a_value_error():
    with pytest.raises(ValueError, match="rmse"):
        levymc.estimate(SUPREMUM, -1)


def test_an_interrupted_job_keeps_its_result():
    seen = []

    def interrupt(progress):
        seen.append(progress)
        if len(seen) == 1:
            signal.raise_signal(signal.SIGINT)

    # A shell ignores the signal in the jobs that it starts in the background.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(levymc.Interrupted) as caught:
            levymc.estimate(SUPREMUM, 1e-5, coupler="dyadic", seed=1, max_seconds=60, progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, before)
    assert_type(seen[0], levymc.Progress)
    assert caught.value.result.stop == "interrupted"


def test_a_lost_checkpoint_keeps_its_result(tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()

    def moving_the_folder(paths):
        if (folder / "run.json").exists():
            folder.rename(tmp_path / "moved")
        return paths.supremum

    problem = levymc.Problem(SUPREMUM.model, levymc.Functional(moving_the_folder, needs=["supremum"]))
    with pytest.raises(levymc.CheckpointError) as caught:
        levymc.estimate(problem, 1e-3, seed=1, coupler="dyadic", threads=1, checkpoint=folder / "run.json")
    assert_type(caught.value.result, levymc.Estimate)


def test_levels():
    result = levymc.levels(SUPREMUM, 400, cutoffs=[0.2, 0.1], coupler="dyadic", endpoint="fourier", **COMMON)
    assert_result(result, levymc.Estimate)
    assert [(row.cutoff, row.samples) for row in result.levels] == [(0.2, 400), (0.1, 400)]
    assert math.isnan(result.target_rmse)


def test_compare():
    result = levymc.compare(SUPREMUM, [1e-2, 5e-3], couplers=["comonotonic", "plain"], **COMMON)
    assert_result(result, levymc.Comparison)
    assert [run.coupler for run in result.runs] == ["comonotonic", "comonotonic", "plain", "plain"]
    assert_near(levymc.compare(SUPREMUM, 5e-3, couplers="dyadic", seed=1).runs[0], SUPREMUM_VALUE)


def test_couple():
    problem = levymc.Problem(models.Gamma(100, 10))
    coupling = {"coupler": "reordering", "endpoint": "batch"}
    result = levymc.couple(problem, k=[4, "4x2"], paths=64, grid=16, **coupling, **COMMON)
    assert_result(result, levymc.CouplingStudy)
    assert ([row.k for row in result.rows], result.paths, result.grid) == (["4", "4x2"], 64, 16)
    result = levymc.couple(problem, k=4, seed=1)
    assert (result.coupler, result.paths, result.grid) == ("reordering", 1000, 4096)


def test_model_risk():
    insurer = {"horizon": 1, "loading": 0.1, "capital": 3}
    columns = {"column": "amount", "date_column": "date", "date_order": "dmy"}
    result = levymc.model_risk(CLAIMS, **insurer, **columns, **READING, **COMMON)
    assert_result(result, levymc.ModelRisk)
    assert result.claims == 60
    result = levymc.model_risk(np.arange(1, 40) / 10, claims_per_year=5, **insurer, seed=1)
    assert (result.mean_claim, result.claims_per_year) == pytest.approx((2, 5))


def test_arrays():
    paths = levymc.sample_paths(SUPREMUM, paths=3, steps=8, cutoff=0.05, seed=1)
    assert (paths.shape, paths.dtype) == ((3, 9), np.float64)
    levy, brownian = levymc.sample_coupled_paths(
        levymc.Problem(models.Gamma(100, 10)),
        paths=3,
        steps=8,
        k=4,
        coupler="reordering",
        endpoint="fourier",
        **COMMON,
    )
    assert levy.shape == brownian.shape == (3, 9)
    reordered = levymc.reorder([0.3, -0.8, 0.1, 0.6], 4, end=0.2, seed=1)
    assert (reordered.argsort().tolist(), reordered.sum()) == ([1, 2, 0, 3], pytest.approx(0.2))


def test_functionals_in_python_read_a_brownian_path():
    def end(paths):
        assert isinstance(paths, levymc.Paths)
        assert len(paths) == len(paths.end)
        return paths.end**2

    half_normal = math.sqrt(2 / math.pi)
    cases = [
        (levymc.Functional(end, name="square"), 1),
        (levymc.Functional(lambda paths: paths.supremum, needs="supremum"), half_normal),
        (levymc.Functional(lambda paths: paths.infimum, needs=["infimum"], monitoring=1), -half_normal / 2),
        (levymc.Functional(lambda paths: paths.integral**2, needs=["integral"]), 1 / 3),
        (levymc.Functional(lambda paths: paths.mean_exp, needs=["mean_exp"]), 2 * math.expm1(0.5)),
        (levymc.Functional(lambda paths: paths.drawdown, needs=["drawdown"]), math.sqrt(math.pi / 2)),
        (levymc.Functional(lambda paths: paths.survival, barriers=(-math.inf, 1)), math.erf(0.5**0.5)),
        (levymc.Functional(lambda paths: paths.at_dates.prod(axis=1), dates=2), 0.5),
    ]
    result = levymc.estimate(levymc.Problem(models.Brownian(1), [case[0] for case in cases]), 1e-2, seed=1)
    assert result.results[0].name == cases[0][0].name == "square"
    for outcome, (_, exact) in zip(result.results, cases, strict=True):
        assert_near(outcome, exact)


def assert_as_stored(problem, name):
    """The typed problem has the values of the problem file of this name."""
    stored = json.loads((RELEASE / f"results/{name}.json").read_bytes())["results"]
    for found, outcome in zip(levymc.estimate(problem, 2e-3, seed=2).results, stored, strict=True):
        assert abs(found.estimate - outcome["estimate"]) <= 4 * math.hypot(found.rmse, outcome["rmse"])


MODELS = {
    "tempered-stable": models.TemperedStable(0.1, 0.7, 6, 0.2, 1.1, 3, diffusion=0.1),
    "truncated-stable": models.TruncatedStable(1.5, 0.06, 0.04, 0.03, 0.2, mean=0.1),
    "variance-gamma": models.VarianceGamma(0.2, 0.3, -0.14),
    "nig": models.NIG(15, -5, 0.5),
    "meixner": models.Meixner(0.4, -1.5, 0.35),
    "gamma": models.Gamma(2, 5, drift=-0.5),
    "merton": models.Merton(0.12, 0.8, -0.2, 0.1),
    "kou": models.Kou(0.15, 3, 0.2, 25, 10),
    "constant-jumps": models.CompoundPoisson(3, models.ConstantJumps(-0.1)),
    "lognormal-jumps": models.CompoundPoisson(3, models.LognormalJumps(-2, 0.5)),
    "empirical-jumps": models.CompoundPoisson(3, models.EmpiricalJumps(CLAIMS, "amount", **READING)),
}


@pytest.mark.parametrize("name", MODELS)
def test_models(name):
    assert isinstance(MODELS[name], models.Model)
    assert_as_stored(levymc.Problem(MODELS[name], functionals.Supremum()), name)


def test_a_ruin_problem():
    model = models.CompoundPoisson(1, models.ExponentialJumps(1), drift=-1.1)
    assert_as_stored(levymc.Problem(model, functionals.Crossing(10), horizon=100), "exact")


FORMULA = (
    "discount * max(s_max - s_min - 0.3, 0) + min(s_end, s_mean) / 2 + abs(x_end)^2"
    " + sqrt(exp(x_min)) * (x_max >= 0.1) - log(2) * x_integral**2"
)
EVERY_FUNCTIONAL = levymc.Problem(
    models.Brownian(0.25),
    [
        functionals.Terminal(name="end"),
        functionals.Supremum(monitoring="continuous"),
        functionals.Infimum(monitoring=4),
        functionals.Range(),
        functionals.MaxDrawdown(grid_exponent=1.5),
        functionals.Integral(),
        functionals.Crossing(-0.2),
        functionals.Expression(FORMULA, monitoring=4),
        functionals.European("call", 1.05),
        functionals.Digital("put", 0.95),
        functionals.Asian("call", 1, average="arithmetic", monitoring=4, include_start=True),
        functionals.Asian("put", 1, average="geometric"),
        functionals.Lookback("put"),
        functionals.Lookback("call", 1.1),
        functionals.Barrier("call", 1, "in", upper=1.2),
        functionals.Barrier("put", 1, "out", lower=0.8, upper=1.2, monitoring=4),
    ],
    market=levymc.Market(1, 0.05, 0.02),
)


def test_built_in_functionals():
    assert all(isinstance(functional, functionals.Builtin) for functional in EVERY_FUNCTIONAL.functional)
    assert_as_stored(EVERY_FUNCTIONAL, "functionals")


def test_defaults():
    assert (SUPREMUM.horizon, SUPREMUM.market, levymc.Market(100, 0.05).dividend) == (1, None, 0)


def test_typed_objects_keep_their_arguments_as_attributes():
    for kind, signature in SIGNATURES.items():
        if isinstance(kind, type):
            names = signature.replace("*", " ").replace("?", " ").split()
            made = kind(**{name: name for name in names})
            assert [getattr(made, name) for name in names] == names
            assert dataclasses.replace(made) == made
