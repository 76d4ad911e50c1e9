"""The jobs, against exact values and against the program."""

import math
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from common import (
    CLAIMS_FILE,
    SUPREMUM,
    SUPREMUM_FILE,
    SUPREMUM_VALUE,
    assert_near,
    normal_cdf,
    numbers,
)

import levymc

INSURER = {"horizon": 1, "loading": 0.1, "capital": 1e5}


@pytest.mark.parametrize("method", ["auto", "coupled", "sticks"])
def test_the_main_job_reaches_its_target(method):
    result = levymc.estimate(SUPREMUM_FILE, rmse=3e-4, method=method, seed=1)
    assert method in ("auto", result.method)
    assert result.converged
    assert result.rmse <= 3e-4
    assert_near(result, SUPREMUM_VALUE)
    assert result.estimate == pytest.approx(sum(row.mean for row in result.levels))
    assert result.interval[0] < result.estimate < result.interval[1]


@pytest.mark.parametrize(
    ("command", "job"),
    [
        ("estimate --rmse 1e-3", lambda **common: levymc.estimate(SUPREMUM, 1e-3, **common)),
        (
            "estimate --rmse 2e-3 --coupler reordering --endpoint batch",
            lambda **common: levymc.estimate(
                SUPREMUM, 2e-3, coupler="reordering", endpoint="batch", **common
            ),
        ),
        (
            "levels --samples 1e3 --cutoffs 0.25,0.125",
            lambda **common: levymc.levels(SUPREMUM, 1e3, cutoffs=np.array([0.25, 0.125]), **common),
        ),
        (
            "compare --rmse 1e-2,5e-3 --couplers plain,reordering",
            lambda **common: levymc.compare(
                SUPREMUM, [1e-2, 5e-3], couplers=["plain", "reordering"], **common
            ),
        ),
        (
            "couple --k 16,8x4 --paths 50 --grid 256",
            lambda **common: levymc.couple(SUPREMUM, k=[16, "8x4"], paths=50, grid=256, **common),
        ),
    ],
)
def test_python_gives_the_programs_bits(program, command, job):
    printed = program(*command.split(), SUPREMUM_FILE, "--seed", 7, "--json").stdout
    assert numbers(job(seed=7, threads=1)) == numbers(job(seed=7, threads=3)) == numbers(printed)


def test_model_risk_takes_a_file_or_an_array(program):
    flags = [f"--{key}={value}" for key, value in INSURER.items()]
    printed = program(
        "model-risk", CLAIMS_FILE, "--column=amount", "--date-column=date", "--seed=1", "--json", *flags
    )
    risk = levymc.model_risk(CLAIMS_FILE, column="amount", date_column="date", seed=1, **INSURER)
    sizes = np.loadtxt(CLAIMS_FILE, delimiter=",", skiprows=1, usecols=1)
    from_array = levymc.model_risk(sizes, claims_per_year=risk.claims_per_year, seed=1, **INSURER)
    assert numbers(risk) == numbers(printed.stdout) == numbers(from_array) | {"problem": risk.problem}
    assert from_array.problem["model"]["jumps"]["checksum"] == risk.problem["model"]["jumps"]["checksum"]

    deviation = math.sqrt(risk.claims_per_year * np.mean(sizes**2))
    level, drift = 1e5 / deviation, -0.1 * risk.claims_per_year * sizes.mean() / deviation
    exact = normal_cdf(drift - level) + math.exp(2 * drift * level) * normal_cdf(-drift - level)
    assert risk.ruin.brownian == pytest.approx(exact)


def test_a_drawn_seed_is_reported():
    first = levymc.estimate(SUPREMUM, 1e-2)
    assert numbers(levymc.estimate(SUPREMUM, 1e-2, seed=first.seed)) == numbers(first)


def drawn_seed():
    return levymc.levels(SUPREMUM, 1e3, cutoffs=[0.5], threads=1).seed


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_processes_draw_their_own_seeds():
    seeds = {drawn_seed()}
    for _ in range(2):
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            seeds.add(pool.submit(drawn_seed).result())
    assert len(seeds) == 3


def test_a_missed_target_is_a_warning_at_the_callers_line():
    with pytest.warns(levymc.ResultWarning, match="target was not reached") as caught:
        result = levymc.estimate(SUPREMUM, 1e-7, method="coupled", seed=1, max_seconds=0.1)
    assert (result.converged, result.stop) == (False, "time-limit")
    assert caught[0].filename == __file__
    assert "warning: the target was not reached" in str(result)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: levymc.estimate(SUPREMUM, -1), "rmse = -1: must be positive"),
        (lambda: levymc.estimate(SUPREMUM, math.nan), "rmse = NaN"),
        (lambda: levymc.estimate(SUPREMUM, "small"), "rmse = 'small': must be a number"),
        (lambda: levymc.estimate(SUPREMUM, 1, seed=-1), "seed = -1"),
        (lambda: levymc.estimate(SUPREMUM, 1, seed=2**64), "seed = 18446744073709551616"),
        (lambda: levymc.estimate(SUPREMUM, 1, threads=1.5), "threads = 1.5"),
        (lambda: levymc.estimate(SUPREMUM, 1, threads=5000), "threads = 5000"),
        (lambda: levymc.estimate(SUPREMUM, 1, method="best"), "method = best"),
        (lambda: levymc.estimate(SUPREMUM, 1, method=None), "method = None"),
        (lambda: levymc.estimate(SUPREMUM, 1, method="fourier"), "cannot do `supremum`"),
        (lambda: levymc.estimate(SUPREMUM, 1, method="sticks", coupler="dyadic"), "coupler = dyadic"),
        (lambda: levymc.estimate(SUPREMUM, 1, coupler="best"), "coupler = best"),
        (lambda: levymc.estimate(SUPREMUM, 1, endpoint="last"), "endpoint = last"),
        (lambda: levymc.estimate(SUPREMUM, 1, max_seconds=0), "max_seconds = 0"),
        (lambda: levymc.levels(SUPREMUM, math.inf), "samples = inf"),
        (lambda: levymc.levels(SUPREMUM, 10, cutoffs=[0.1, 0.2]), "cutoffs = 0.2"),
        (lambda: levymc.compare(SUPREMUM, []), "needs at least one target"),
        (lambda: levymc.couple(SUPREMUM, k=3), "k = 3"),
        (lambda: levymc.model_risk(CLAIMS_FILE, **INSURER), "column is missing"),
        (lambda: levymc.model_risk(CLAIMS_FILE, column="amount", decimal="x", **INSURER), "decimal = x"),
        (lambda: levymc.model_risk([1, 2], **INSURER), "claims_per_year is missing"),
        (lambda: levymc.model_risk([1, 2], column="amount", **INSURER), "column: applies only"),
        (lambda: levymc.model_risk([1, math.nan], claims_per_year=1, **INSURER), "claims[1] = NaN"),
        (lambda: levymc.model_risk([[1, 2]], claims_per_year=1, **INSURER), "one dimension"),
    ],
)
def test_bad_arguments_are_named(job, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        job()
